"""Each sentence of an opening is right where its number is negative, zero, tied or unknown."""

import re
from math import nan

import pandas as pd
import pytest

import hcvjax
from hcvjax.report import brief, choice, levers, spending, transmission, value, words
from hcvjax.report.lookup import Lookup, Summary

STRATEGIES = {
    "worse": {"start_probability": 0, "tests_per_person_year": 0},
    "idle": {},
    "safer": {"clinic_risk_reduction": 0.5},
    "twin": {"clinic_risk_reduction": 0.5},
}


@pytest.fixture(scope="module")
def result():
    return hcvjax.run(
        "setting=pakistan", "replications=4", "study.explain=false", strategies=STRATEGIES
    )


def lookup_of(result, *names, **columns):
    """Return some of the strategies, with these columns of value.csv set for all of them."""
    scenarios = [x for x in result._scenarios if x.policy.treatment in ("current", *names)]
    tables = result.tables | {"value": result.tables["value"].assign(**columns)}
    return Lookup(tables, scenarios, "2023 USD", 1000, 1e6), scenarios[1]


def estimate(name, mean, low, high):
    """Return the columns of one number, whose interval and range are the same."""
    ends = {"ci_low": low, "ci_high": high, "ui_low": low, "ui_high": high}
    return {name: mean} | {f"{name}_{end}": x for end, x in ends.items()}


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((300, 200, 400), "300 (200 to 400) fewer deaths"),
        ((-300, -400, -200), "300 (200 to 400) more deaths"),
        ((110, -70, 270), "110 fewer deaths (from 70 more to 270 fewer)"),
        (
            (-2e6, -1.1e11, 9.9e10),
            "2 million more deaths (from 110 billion more to 99 billion fewer)",
        ),
        ((0, 0, 0), "no fewer or more deaths"),
        ((5, nan, nan), "5 fewer deaths"),
        ((nan, nan, nan), "an unknown amount fewer or more deaths"),
    ],
)
def test_a_change_has_a_word_for_each_sign_and_no_minus(numbers, text):
    mean, low, high = numbers
    assert words.signed((mean, 0, low, high), "fewer", "more", "deaths", is_range=True) == text


@pytest.mark.parametrize(
    ("ask", "programme", "care", "headline", "beside"),
    [
        (358e6, 337e6, 282e6, "US$358 million over", "Liver care costs US$280 million more"),
        # Savings in care, and after the programme, never lessen the ask.
        (358e6, 100e6, -900e6, "US$358 million over", "Liver care costs US$900 million less"),
        (-5e6, -5e6, 0.0, "no extra spending over", "Liver care costs the same"),
    ],
)
def test_the_ask_leads_and_care_stands_beside_it(result, ask, programme, care, headline, beside):
    numbers = {"ask": ask, "extra_programme_spending": programme, "extra_care_spending": care}
    columns = {k: v for name, x in numbers.items() for k, v in estimate(name, x, x, x).items()}
    answer = brief.of(*lookup_of(result, "safer", **columns))
    assert headline in answer[0] and answer[1].startswith("The ask")
    assert any(x.startswith(beside) for x in answer)


def test_the_whole_change_is_the_budget_tables_total(result):
    total = result.tables["budget"].query("category == 'total'").groupby("scenario")["change"].sum()
    table = result.tables["value"].set_index("scenario")
    assert table["budget_change"].to_dict() == pytest.approx(total.to_dict())
    parts = table["extra_programme_spending"] + table["extra_care_spending"]
    assert parts.to_dict() == pytest.approx(total.to_dict())


@pytest.mark.parametrize(
    ("dalys", "draws", "cell"),
    [
        ((-4.3e6, -5e6, -3.6e6), 0, "a loss of health"),
        ((-4.3e6, -9e6, 1e6), 200, "a loss on average"),
        ((-10, -30, 10), 0, "no clear gain"),
        ((10, -10, 30), 0, "no clear gain"),
        ((0, 0, 0), 0, "no change in health"),
        ((-10, nan, nan), 0, "a loss of health"),
    ],
)
def test_a_loss_is_called_a_loss(result, dalys, draws, cell):
    found = lookup_of(result, "safer", draws=draws, **estimate("dalys", *dalys))
    assert spending.cost_per_daly(*found).value == cell


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        (("worse", "idle"), "Keep current care, the best value of 3 .* is not cost-effective"),
        (("idle",), "Keep current care: “idle” would take no extra spending .* changes nothing"),
        (("safer",), "Invest .* in “safer”: it is cost-effective"),
        (("safer", "twin"), "Invest .* in “safer”: .* It ties with “twin”"),
        (("worse", "safer"), "For .* “worse” is not cost-effective; “safer” is better value"),
    ],
)
def test_current_care_can_be_best_and_a_tie_is_a_tie(result, names, pattern):
    assert re.match(pattern, " ".join(brief.of(*lookup_of(result, *names))))


def test_a_lead_within_chance_is_no_clear_lead(result):
    lookup, scenario = lookup_of(result, "safer", "twin")
    rows = result.replications.copy()
    rows.loc[rows["scenario"] == "twin", "nmb"] += [1, -1, 2, -2.1]
    lookup.tables["replications"] = rows
    assert choice.how_sure(lookup, scenario).endswith("Its lead over “twin” could be chance.")


def test_current_care_alone_gives_its_burden(result):
    lookup, _ = lookup_of(result, "safer")
    base = result.replications.query("treatment == 'current'")
    figures = {x.label: x.value for x in brief.of(lookup, lookup.scenarios[0]).figures}
    for label, name in (("New infections", "new_infections"), ("Liver deaths", "liver_deaths")):
        number, _, millions = figures[label].partition(" ")
        shown = float(number.replace(",", "")) * (1e6 if millions else 1)
        mean = (base[name] * base["real_people_per_simulated"]).mean()
        assert shown == pytest.approx(mean, rel=0.05)


@pytest.mark.parametrize(
    ("name", "people"),
    [("worse", "Lives lost: "), ("idle", "Lives saved: 0 "), ("safer", "Lives saved: ")],
)
def test_a_worse_and_an_idle_strategy_are_called_so(result, name, people):
    line = brief.of(*lookup_of(result, name))[2]
    assert line.startswith(people) and "\N{MINUS SIGN}" not in line


@pytest.mark.parametrize(
    ("share", "draws", "text"),
    [
        (1, 8, "all 8 draws"),
        (0, 8, "none of 8 draws"),
        (0.875, 8, "7 of 8 draws"),
        (0.86, 200, "86% of 200 draws"),
        (0.995, 200, "over 99% of 200 draws"),
    ],
)
def test_a_share_of_few_draws_is_a_count(share, draws, text):
    assert words.in_draws(share, draws) == text


def test_a_sliver_of_a_death_is_none(result):
    lookup, scenario = lookup_of(result, "safer")
    sliver = -0.0098 / lookup.scale(scenario)
    is_deaths = result.summary["outcome"] == "liver_deaths_averted"
    lookup, _ = lookup_of(result, "safer")
    lookup.tables["summary"] = result.summary.copy()
    lookup.tables["summary"].loc[is_deaths, ["mean", "ci_low", "ci_high"]] = sliver
    assert str(lookup.averted(scenario, "liver_deaths")) == "0"


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0.38, "would miss 38% of its gain"),
        (-0.12, "would overstate its gain in health by 12%"),
        (0.0, "would find the same gain"),
        (nan, "no clear gain in health"),
    ],
)
def test_ignoring_transmission_can_miss_or_overstate(result, share, text):
    lookup, scenario = lookup_of(result, "safer")
    row = {"scenario": "safer", "outcome": "dalys", "share_missed": share, "ci_low": nan}
    lookup.tables["transmission"] = pd.DataFrame([row | {"ci_high": nan}])
    assert text in transmission.answer(lookup, scenario)
    losing, _ = lookup_of(result, "safer", dalys=-1.0)
    losing.tables["transmission"] = lookup.tables["transmission"]
    assert transmission.answer(losing, scenario) == ""


@pytest.mark.parametrize(
    ("mean", "low", "high", "text"),
    [
        (5, -2, 9, "5 (from saving money to 9)"),
        (-1, -2, 9, "saves money (up to a cost of 9)"),
        (5, 2, nan, "5 (2 or more)"),
        (5, -2, nan, "5 (too wide to give)"),
    ],
)
def test_a_range_of_costs_for_each_daly_has_no_negative_or_endless_cost(mean, low, high, text):
    assert str(spending.cost_per_over_draws(Summary(mean, 0, low, high))) == text


def test_a_saving_is_never_a_negative_cost_for_each_daly(result):
    for high, text in ((-1.0, "saves money"), (5.0, "may save money"), (nan, "saves money")):
        lookup, scenario = lookup_of(result, "safer", **estimate("net_cost", -3, -9, high))
        assert str(spending.cost_per(lookup.value_row(scenario), "daly")) == text


def test_one_replication_is_not_called_no_difference(result):
    lookup, scenario = lookup_of(result, "safer")
    lookup.tables["summary"] = result.summary.assign(ci_low=nan, ci_high=nan)
    assert "it is cost-effective" in value.worth(lookup, scenario)


@pytest.mark.parametrize(
    ("dalys", "text"),
    [
        ([5, 5], "about 50% from safer clinics and about 50% from opioid therapy."),
        ([12, -2], "about 120% from safer clinics."),
        ([0, 0], ""),
        ([-3, 1], ""),
    ],
)
def test_a_gain_is_credited_only_if_there_is_one(result, dalys, text):
    lookup, scenario = lookup_of(result, "safer")
    names = ["clinic_risk_reduction", "opioid_therapy_coverage"]
    parts = {
        "scenario": "safer",
        "change": names,
        "dalys": dalys,
        "is_better_without": [False, True],
    }
    lookup.tables["contributions"] = pd.DataFrame(parts)
    found = levers.answer(lookup, scenario)
    assert text in found and bool(found) == bool(text)


def test_the_gold_tier_judges_the_same_shares_against_lower_targets(result):
    goals = result.tables["goals"].query("scenario == 'safer'").set_index("goal")
    gold = goals.loc[["gold_tier_diagnosed", "gold_tier_treated"]]
    assert gold["target"].tolist() == [0.8, 0.7]
    assert (
        gold["mean"].tolist() == goals.loc[["diagnosed", "treated_of_diagnosed"], "mean"].tolist()
    )
