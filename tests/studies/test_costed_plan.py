"""The ask, the costed plan and the return agree with each other, and with sums done by hand."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import hcvjax
from hcvjax import HcvjaxError

pytestmark = pytest.mark.slow
CAMBODIA = "country=Cambodia", "programme_years=5", "replications=8", "study.explain=false"
STILL = *CAMBODIA, "uncertainty=chance"
NAME = "=1+1"
PLANS = {
    NAME: {"drives": {"adults": {"tests_per_year": 1e6, "from_age_years": 30}}},
    "call_back": {"return_per_year": 0.5, "clinic_risk_reduction": 0.3},
    "few": {"direct_courses_per_year": 1000},
    "many": {"direct_courses_per_year": 35_000},
}


@pytest.fixture(scope="module")
def drawn():
    in_riel = "setting.currency=KHR", "setting.exchange_rate=4100"
    return hcvjax.run(*CAMBODIA, *in_riel, strategies=PLANS)


@pytest.fixture(scope="module")
def still():
    return hcvjax.run(*STILL, strategies=PLANS)


def by_line(result, treatment, column):
    rows = result.tables["costed_plan"].query("treatment == @treatment")
    return rows.pivot(index="calendar_year", columns="line", values=column)


def value_of(result):
    return result.tables["value"].set_index("treatment")


def test_each_cost_is_its_quantity_times_the_printed_price_and_they_add_up_to_the_ask(drawn):
    plan, value = drawn.tables["costed_plan"], value_of(drawn)
    assert plan["cost"].to_numpy() == pytest.approx(plan["quantity"] * plan["unit_price"])
    assert (plan.groupby("line")["unit_price"].nunique() == 1).all()
    yearly = plan.groupby(["treatment", "calendar_year"])["extra_cost"].sum().unstack()
    assert list(yearly) == [*range(2027, 2032)]
    assert yearly.sum(axis=1).to_dict() == pytest.approx(value["ask"].to_dict())
    assert yearly.max(axis=1).to_dict() == pytest.approx(value["peak_yearly_ask"].to_dict())
    real = drawn.tables["real"].query("treatment == 'many' and 0 < year <= 5")
    assert real["yearly_ask"].to_numpy() == pytest.approx(yearly.loc["many"].to_numpy())
    courses = by_line(drawn, "many", "quantity")[["antivirals", "people_treated"]]
    assert courses.to_numpy() == pytest.approx(real[["treatments"] * 2].to_numpy())

    course = plan.query("line == 'antivirals'").iloc[0]
    assert course["unit_price"] == pytest.approx(
        drawn.tables["parameters"]["costs.per_course"].mean()
    )
    assert course["stated_unit_price"] == drawn.config["setting"]["costs"]["per_course"]


def test_the_budgets_categories_are_their_lines_with_the_overhead(still):
    plan = still.tables["costed_plan"].query("treatment == 'call_back'")
    lines = plan.groupby("category")["cost"].sum()
    budget = still.tables["budget"].query("treatment == 'call_back' and year <= 5")
    programme = ["antivirals", "screening", "prevention"]
    categories = budget.groupby("category")["cost"].sum()[programme]
    assert categories.to_numpy() == pytest.approx(1.15 * lines[programme].to_numpy())
    assert lines["overhead"] == pytest.approx(0.15 * lines[programme].sum())


def test_the_ask_is_gross_of_care_and_of_the_courses_that_later_years_are_spared(still):
    row = value_of(still).loc["many"]
    assert row["ask"] > row["extra_programme_spending"] > row["budget_change"]


def test_a_drive_gives_its_number_of_tests(still):
    tests = by_line(still, NAME, "extra_quantity")["antibody_tests"]
    assert tests.to_numpy() == pytest.approx(1e6, rel=0.03)  # It skips the known carriers.


def test_direct_courses_pay_to_find_people_once_the_diagnosed_are_used_up(still):
    few, many = (by_line(still, x, "extra_quantity") for x in ("few", "many"))
    usual = by_line(still, "current", "quantity")["antibody_tests"]
    assert (few["antibody_tests"].abs() < 0.01 * usual).all()
    # By the last year nobody diagnosed is left, and each patient takes a search among everyone.
    last = still.tables["real"].query("treatment == 'many' and year in (4, 5)")
    undiagnosed = (last["cascade_infected"] - last["cascade_diagnosed"]).mean()
    followed_up = 0.974 * still.config["setting"]["care"]["confirmation_probability"]
    to_find_one = last["population"].mean() / undiagnosed / followed_up
    found = many["antibody_tests"].iloc[-1] / to_find_one
    assert 0.7 * 35_000 < found < 35_000


def test_the_return_is_its_definition_and_stays_out_of_the_net_benefit(still):
    mean = still.summary.pivot(index="treatment", columns="outcome", values="mean")
    change = (mean - mean.loc["current"]).loc["call_back"]
    work = still.config["setting"]["work"]
    years = (
        -change.filter(like="working_years_lost").sum() * mean["real_people_per_simulated"].iloc[0]
    )
    row = value_of(still).loc["call_back"]
    gain = years * work["employed_share"] * work["gdp_per_worker"]
    assert row["productivity_gain"] == pytest.approx(gain) and gain > 0
    costs = change.filter(regex="^population_cost_.+_discounted")
    costs *= row["net_cost"] / costs.sum()
    invested = costs.filter(regex="antivirals|screening|prevention").sum()
    saved = invested - row["net_cost"]
    assert row["return_on_investment"] == pytest.approx((saved + gain) / invested, rel=1e-3)

    without = value_of(hcvjax.run(*STILL, "setting.work.gdp_per_worker=0", strategies=PLANS))
    assert without.filter(regex="productivity|return_on").isna().all(axis=None)
    assert without["net_benefit"].equals(value_of(still)["net_benefit"])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("country=Cambodia strategy.drives.all.tests_per_year=2e7", "more than the 18,"),
        (
            "country=Cambodia strategy.drives.a={tests_per_year:1e5,injectors_only:true}",
            "drives.a.tests_per_year: 100,000 is more than",
        ),
        ("country=Cambodia strategy.drives.a.tests_per_year=1e7", "all of its group by .* 2028"),
        ("country=Cambodia strategy.drives.a.tests_per_year=0.2", "less than one test"),
        ("setting.costs.programme_overhead_share=-0.1", "not a fraction from 0 to 1"),
        ("setting=pakistan economics.return_on_investment=true", "no figures for work"),
    ],
)
def test_an_impossible_plan_is_refused(overrides, message):
    with pytest.raises(HcvjaxError, match=message):
        hcvjax.run(*overrides.split())


def cells_of(path, **options):
    return list(openpyxl.load_workbook(path, **options).worksheets[0].iter_rows())


def asks_in(path):
    rows = cells_of(path, data_only=True)
    return sorted(x[7].value for x in rows if x[0].value == "The ask")


@pytest.fixture(scope="module")
def workbook(drawn, tmp_path_factory):
    return drawn.save(tmp_path_factory.mktemp("plan") / "run") / "results.xlsx"


@pytest.mark.other_versions
def test_the_workbook_opens_on_the_plan_and_a_name_is_no_formula(drawn, workbook):
    assert asks_in(workbook) == pytest.approx(sorted(value_of(drawn)["ask"][list(PLANS)]))
    rows = cells_of(workbook)
    assert "2023 KHR" in rows[0][0].value
    assert [x[0].data_type for x in rows if x[0].value == NAME] == ["s"]
    assert {y.data_type for x in rows if x[0].value == "The ask" for y in x[2:8]} == {"f"}


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_a_tenders_price_moves_the_totals_in_libreoffice(drawn, workbook):
    book = openpyxl.load_workbook(workbook)
    price = next(x[2] for x in book.worksheets[0].iter_rows() if x[0].value == "Antivirals")
    price.value -= 100_000
    book.save("tender.xlsx")
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    convert = "--headless", "--convert-to", "xlsx", "--outdir", "out", "tender.xlsx"
    subprocess.run(["soffice", profile, *convert], check=True, capture_output=True)
    overhead = by_line(drawn, NAME, "unit_price")["overhead"].iloc[0]
    courses = np.array([by_line(drawn, x, "extra_quantity")["antivirals"].sum() for x in PLANS])
    asks = value_of(drawn)["ask"][list(PLANS)] - 100_000 * courses * (1 + overhead)
    assert asks_in("out/tender.xlsx") == pytest.approx(sorted(asks))
