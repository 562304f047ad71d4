"""Strategies as a user meets them: keys, files, tables, sweeps and studies."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hcvjax
from hcvjax import HcvjaxError
from hcvjax.outcomes import goals
from hcvjax.outcomes.who import GOALS
from hcvjax.running.job import load
from hcvjax.schema.policy import strategies
from hcvjax.setup.timetable import Timetable
from tests.helpers import QUICK, ROOT

PAKISTAN = ("setting=pakistan", "replications=4")
PRICES = (
    "setting.screening={cost_per_antibody_test:300,cost_per_rna_test:4000,cost_per_drive_year:1e9}",
    "setting.costs={per_safer_visit:5,per_needle_programme_year:9000,per_opioid_therapy_year:5e4}",
)


@cache
def combined():
    return hcvjax.run(*PAKISTAN, *PRICES, "strategy=combined", "start_year=2027")


def with_file(text, *overrides):
    Path("plans.yaml").write_text(text, encoding="utf-8")
    return ("strategy_file=plans.yaml", *(overrides or PAKISTAN))


def test_tests_courses_and_costs_add_up_across_every_table():
    own = {
        x: table.query("treatment == 'combined'")
        for x, table in combined().tables.items()
        if "treatment" in table
    }
    mean = own["summary"].set_index("outcome")["mean"]
    years, real = (own[x].query("year > 0").set_index("year") for x in ("trajectories", "real"))
    budget = own["budget"].pivot(index="year", columns="category", values="cost")
    scale = mean["real_people_per_simulated"]
    assert scale == 220e6 / 40_000 and not budget.loc[0].any()
    for name in ("antibody_tests", "rna_tests", "treatments"):
        assert years[name].sum() == pytest.approx(mean[name]) and mean[name] > 0
        assert real[name].to_numpy() == pytest.approx(scale * years[name])
    budget = budget.loc[1:]
    drives = 1e9 * np.where(budget.index <= 5, 2, 1)
    tests = 300 * real["antibody_tests"] + 4000 * real["rna_tests"]
    assert budget["screening"].to_numpy() == pytest.approx(tests + drives)
    assert budget["antivirals"].to_numpy() == pytest.approx(16_800 * real["treatments"])
    clinics = 5 * 0.5 * 3.914 * own["real"]["population"].rolling(2).mean().to_numpy()[1:]
    injectors = (0.6 * 9000 + 0.4 * 5e4) * scale * years["injector_years"]
    assert budget["prevention"].to_numpy() == pytest.approx(clinics + injectors, rel=1e-3)
    for name in budget.columns.drop("total"):
        assert budget[name].to_numpy() == pytest.approx(scale * years[f"cost_{name}"])
    programme = ["antivirals", "screening", "prevention"]
    assert budget[programme].to_numpy().sum() == pytest.approx(mean["programme_spending"])
    a_person = sum(mean[f"population_cost_{name}"] for name in programme)
    assert a_person * mean["people"] * scale == pytest.approx(mean["programme_spending"], rel=1e-3)
    value = own["value"].iloc[0]
    assert value["dalys"] == pytest.approx(scale * mean["dalys_averted_discounted"])
    assert value["cost_per_daly"] == pytest.approx(value["net_cost"] / value["dalys"])
    assert (real.filter(regex="^cascade_[a-z]+$").diff(axis=1).iloc[:, 1:] <= 0).all(axis=None)


def test_rows_and_goals_carry_their_calendar_years():
    rows = combined().trajectories.query("treatment == 'current'").set_index("year")
    assert rows.loc[[-11, -10, 1, 10], "calendar_year"].tolist() == [2015, 2016, 2027, 2036]
    table = combined().tables["goals"].query("treatment == 'combined'").set_index("goal")
    assert list(table.index) == list(GOALS) and set(table["goal_year"]) == {2030}
    ours = (
        combined().trajectories.query("treatment == 'combined' and calendar_year == 2030").iloc[0]
    )
    fall = table.loc["fall_in_infections"]
    assert fall["baseline_year"] == 2016
    assert fall["mean"] == pytest.approx(1 - ours["infections"] / rows.loc[-10, "infections"])
    chronic = (1 - 0.26) * ours["infections"]  # WHO does not count the infections that clear.
    assert table.loc["infections_per_100000", "mean"] == pytest.approx(
        1e5 * chronic / ours["population"]
    )
    assert table.loc["diagnosed", "mean"] == pytest.approx(
        ours["cascade_diagnosed"] / ours["cascade_infected"]
    )


@pytest.mark.parametrize(
    ("events", "exposure", "verdict", "first"),
    [
        ([900, 300, 100], 100, "met", 1),
        ([900, 900, 900], 100, "not met", np.nan),
        ([900, 900, 499], 100, "unclear", 2),
        ([0, 0, 0], 0.1, "too few to tell", np.nan),
    ],
)
def test_a_goal_is_judged_on_pooled_counts(events, exposure, verdict, first):
    events = np.tile(np.array(events, float), (4, 1, 1))
    counts = goals._Counts(events, np.full_like(events, exposure))
    found = goals._judged(GOALS["infections_per_100000"], counts, None, 2)
    assert found["verdict"] == verdict and np.array_equal(found["first_year_met"], [first], True)


@pytest.mark.slow
def test_the_break_even_year_is_where_the_added_budget_turns_to_a_saving():
    cheap = "setting.costs.per_course=150000", "programme_years=25"
    result = hcvjax.run(*PAKISTAN, "strategy.return_per_year=2", *cheap)
    total = result.tables["budget"].query("treatment == 'custom' and category == 'total'")
    owed = total.set_index("calendar_year")["change"].cumsum()
    year = result.tables["value"]["break_even_year"].iloc[1]
    assert owed[year - 1] > 0 and (owed.loc[year:] <= 0).all()
    assert f"<td>in {year:.0f}</td>" in result.to_html("Value for money")


@pytest.mark.slow
def test_a_file_of_oddly_named_strategies_makes_a_page_and_opens_again():
    text = "strategies:\n  None: {start_probability: 50%}  # our plan\n  <b>2.5%:\n  '007': {}\n"
    result = hcvjax.run(*with_file(text), "strategy=safer_clinics", "hydra.run.dir=out")
    again = hcvjax.load("out")
    names = ["current", "None", "<b>2.5%", "007", "safer_clinics"]
    assert again.summary["treatment"].unique().tolist() == names
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, check_dtype=False)
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<b>" not in page and "our plan" in page and not re.search(r">nan|nan<", page)
    assert {"cascade", "budget", "injectors"} <= {x.stem for x in Path("out/figures").iterdir()}
    with pytest.raises(HcvjaxError, match=r"holds another run .*start_probability"):
        hcvjax.run(
            *with_file(text.replace("50%", "60%")), "strategy=safer_clinics", "hydra.run.dir=out"
        )


def test_current_care_runs_alone():
    result = hcvjax.run(*PAKISTAN, "strategy=current", "hydra.run.dir=out")
    assert (
        set(result.summary["treatment"]) == {"current"} and "Under current care" in result.answer[0]
    )


@pytest.mark.slow
def test_a_sweep_of_levers_shares_one_status_quo_and_frontier():
    sweep = "-m", "strategy.start_probability=0.2,0.8", "strategy.tests_per_person_year=0.1"
    result = hcvjax.run(*PAKISTAN, *sweep, "hydra.sweep.dir=out")
    labels = {"current (status quo)", "start_probability=0.2", "start_probability=0.8"}
    assert set(result.tables["frontier"]["scenario"]) == labels
    alone = hcvjax.run(*PAKISTAN, "strategy.start_probability=0.8", sweep[-1]).summary
    swept = result.summary.query("scenario != 'start_probability=0.2'")
    assert np.array_equal(swept["mean"], alone["mean"], equal_nan=True)


@pytest.mark.slow
def test_the_psa_draws_a_strategys_prices_effects_and_levers():
    arguments = (
        *PAKISTAN,
        "strategy=combined",
        "study=psa",
        "replications=12",
        "study.noise_replications=2",
    )
    visits_alone = "setting.costs={per_needle_programme_year:0,per_opioid_therapy_year:0}"
    result = hcvjax.run(*arguments, visits_alone)
    drawn = result.tables["parameters"]
    assert {"costs.per_safer_visit", "injecting.opioid_therapy_risk_ratio"} <= set(drawn)
    assert list(result.tables["costs"]) == ["status_quo", "combined"]
    rows = result.replications.query("treatment == 'combined'")
    visit = drawn["costs.per_safer_visit"] * drawn["levers.clinic_risk_reduction"]
    assert np.corrcoef(visit, rows["population_cost_prevention"])[0, 1] > 0.9


@pytest.mark.slow
def test_the_tornado_moves_every_strategys_levers():
    shipped = load("study=tornado").study.ranges
    dropped = [f"study.ranges.{x}=null" for x in shipped if x not in ("safer_clinics", "returning")]
    text = "strategies:\n  a: {clinic_risk_reduction: {2020: 0.9}}\n  b: {return_per_year: 1}"
    table = hcvjax.run(*with_file(text), "study=tornado", *dropped).tables["tornado"]
    nmb = table.pivot(index=["strategy", "parameter"], columns="end", values="mean")
    assert (nmb["high"] > nmb["low"]).tolist() == [False, True, True, False]


@pytest.mark.slow
def test_a_strategy_after_a_burn_in_needs_no_calendar():
    result = hcvjax.run(
        *QUICK, "replications=2", "strategy.direct_share_per_year=0.3", "hydra.run.dir=out"
    )
    assert not result.trajectories.query("year <= 0")["treatments"].any()
    assert "over years 1\N{EN DASH}10" in result.answer[1]


def test_a_strategy_is_laid_over_the_settings_care_from_its_start():
    config = load(
        "setting=pakistan",
        "start_year=2018",
        "setting.care={start_probability:0.3,return_per_year:0,drives:{a:{share_per_year:0.1,from_age_years:40},b:{share_per_year:0.5}}}",
        "strategy={return_per_year:{2019:0.2,2021:0.6},drives:{a:{share_per_year:0.4},b:null}}",
    ).config
    timetable = Timetable(config, strategies(config)[1], 7)
    assert timetable.of("return_per_year") == pytest.approx([0, 0, 0, 0.2, 0.4, 0.6, 0.6])
    assert (timetable.of("start_probability") == 0.3).all()
    a, b = timetable.drives().values()
    assert a.share == pytest.approx([0.1, 0.1, 0.4, 0.4, 0, 0, 0]) and set(a.from_age_years) == {40}
    assert b.share.tolist() == [0.5, 0.5, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            "strategy.start_probability=80",
            "strategy.start_probability: 80 is not a fraction.*write 0.8",
        ),
        (
            "strategy.clinic_risk_reduction={2027:1.2}",
            "clinic_risk_reduction: 1.2 is not a fraction",
        ),
        ("strategy.clinic_risk_reduction=[0.1,0.2]", "neither a number nor a path"),
        ("start_year=2010", "2010 is before the survey of 2016"),
        ("strategy.return_per_year={2010:0.1}", "2010 is before the survey of 2016"),
        ("setting=paper strategy.return_per_year={2027:0.1}", "a burn-in has no calendar"),
        ("setting=paper start_year=2027", "a burn-in has no calendar"),
        ("setting.survey.year=null start_year=2027", "give setting.survey.year"),
        (
            "strategy.drives.a={share_per_year:0.1,from_age_years:50,to_age_years:50}",
            "nobody is aged",
        ),
        ("strategy.drives.a.from_age_years=50", "share_per_year is missing"),
        ("strategy.drives.a.shar_per_year=0.1", "did you mean share_per_year"),
        ("strategy.start_probabilty=0.1", "did you mean start_probability"),
        ("strategy.direct_priority=[old]", "'cirrhosis' or 'injectors'"),
        ("strategy=screen", "no such choice.*strategy_file"),
        ("strategy=combined treatment=twice", "rounds or strategies, not both"),
        ("strategy=combined treatment=annual", "rounds or strategies, not both"),
        ("strategy=combined treatment.uptake=0.3", "rounds or strategies, not both"),
        ("strategy=combined study=timing", "rounds or strategies, not both"),
        ("strategy=current study=psa", "needs something to compare"),
        ("strategy=combined economics.accounting=published", "use standard"),
        ("setting=paper strategy=screen_adults", "nobody to find; start from a survey"),
        ("setting=paper setting.people.size=auto", "auto needs a survey"),
        ("strategy_file=missing.yaml", "missing.yaml"),
    ],
)
def test_bad_input_gets_one_line(overrides, message):
    with pytest.raises(HcvjaxError, match=message):
        hcvjax.run("setting=pakistan", *overrides.split())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n  start_probability: 0.5", "line 1: a does not belong here"),
        ("strategies:", "no strategy is named"),
        ("strategies:\n  a:\n    start_probability: 5", "line 3: strategies.a.start_probability"),
        ("strategies:\n  a: {}\n  a: {}", "line 3: this key is given twice"),
        ("strategies:\n  current: {retreat: true}", "line 2: .*the setting's own care"),
        ("strategies:\n  a:\n    drives:\n      b:", "line 4: .*this drive is empty"),
        (
            "strategies:\n  a:\n    return_per_year: {2027:0.1}",
            "line 3: .*a space after each colon",
        ),
        ("strategies:\n  a: {retreat: '${oc.env:HOME}'}", "plain data"),
        ("strategies:\n  a: !!python/object:os.system x", "tags"),
        ("format_version: 2\nstrategies:\n  a:", "upgrade hcvjax"),
    ],
)
def test_a_bad_strategy_file_gives_the_line(text, message):
    with pytest.raises(HcvjaxError, match=message):
        load(*with_file(text))


def test_free_levers_direct_treatment_and_everyone_in_care_are_warned_of():
    (free,) = load(
        "setting=pakistan", "strategy=safer_clinics", "setting.costs.per_safer_visit=0"
    ).warnings
    assert "per_safer_visit" in free and "test" not in free
    (work,) = load("setting=pakistan", "strategy=combined", *PRICES).warnings
    assert "per_extra_start and setting.costs.per_call_back" in work
    courses = "setting=pakistan", "strategy.direct_courses_per_year=1000"
    (direct,) = load(*courses).warnings
    assert "no cost of finding people" in direct
    assert not load(*courses, "setting.screening.direct_treatment_pays=true").warnings
    released = f"setting_file={ROOT / 'tests/running/format_1/setting.yaml'}"
    for base in ("setting=paper", "setting=pakistan"):
        assert "counted as diagnosed and in care" in " ".join(
            load(base, released, "setting.start=survey").warnings
        )


def test_a_survey_can_choose_its_own_size():
    assert (
        load("setting=pakistan", "setting.people.size=auto").config.setting.people.size == 200_000
    )
    rare = "setting.survey={injecting_prevalence:0,rna_prevalence:0.005}"
    assert (
        load("setting=pakistan", "setting.people.size=auto", rare).config.setting.people.size
        == 10**6
    )


def test_the_command_line_wins_over_files_and_presets():
    Path("region.yaml").write_text("care: {start_probability: {2016: 0.1, 2030: 0.5}}")
    file = with_file(
        "strategies:\n  a: {start_probability: 0.8, retreat: true}", "setting=pakistan"
    )
    config = load(
        *(*file, "setting_file=region.yaml", "setting.care.start_probability.2030=0.9"),
        *("strategies.a.start_probability=0.5", "strategy=combined", "strategy.drives.adults=null"),
        *("strategy.return_per_year={2020:1,2025:2}", "strategy.return_per_year={2022:3}"),
    ).config
    assert config.setting.care.start_probability == {2016: 0.1, 2030: 0.9}
    assert config.strategies["a"].stated() == {"start_probability": 0.5, "retreat": True}
    assert list(config.strategy.running_drives) == ["injectors"]
    assert config.strategy.return_per_year == {2022: 3}


@pytest.mark.slow
def test_a_sweep_never_ranks_rounds_against_strategies():
    result = hcvjax.run(*PAKISTAN, "-m", "strategy=none,safer_clinics")
    assert "not ranked against each" in result.answer[0] and "strategy=none" in result.answer[1]
