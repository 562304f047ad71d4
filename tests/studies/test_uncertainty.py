"""Inputs with intervals are drawn, and reports say how sure each answer is."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import norm

import hcvjax
from benchmarks import coverage
from hcvjax import HcvjaxError, cli
from hcvjax.countries.fit import deaths_of
from hcvjax.countries.weighing import TOTAL, WEIGHED
from hcvjax.economics._information import worth_of_each
from hcvjax.economics._shrinkage import shrunk
from hcvjax.engine.runner import Engine
from hcvjax.inputs.python_data import PythonData
from hcvjax.report import words
from hcvjax.running.job import load
from hcvjax.running.single import plan
from hcvjax.schema.keys import with_values
from hcvjax.setup.experiment import Case, ListedDraws, first_attempts
from hcvjax.studies.draws.sampler import Sampler
from tests.helpers import QUICK, each_draw, job, standard_errors_apart, values_of

PRICE = "costs.per_course"
SHORT = ("country=Nigeria", "strategy=screen_adults", "horizon_year=2032")


def draws_of(config, count=200):
    return values_of(Sampler(config), count)


def test_every_interval_holds_95_percent_of_its_draws_around_its_value():
    config = job("country=Nigeria").config
    drawn = draws_of(config)
    sampler = Sampler(config)
    for key, (low, high) in config.setting.intervals.items():
        # These mix several sets of quantiles, and so are less even: by 2 standard errors at most.
        slack = 0.07 if key in (*WEIGHED, TOTAL, "figures.deaths") else 0.011
        ends = low or 1e-12, sampler.intervals.centres[key], high  # Draws below 0 are put at 0.
        shares = [(drawn[key] < x).mean() for x in ends]
        assert shares == pytest.approx([0.025, 0.5, 0.975], abs=slack), key


def test_only_related_inputs_are_correlated():
    drawn = draws_of(job("country=Nigeria").config).rank()
    unrelated = ["figures.infected", "figures.injectors", PRICE, "injecting.duration_years"]
    correlations = drawn[unrelated].corr().to_numpy() - np.eye(4)
    assert abs(correlations).max() < 4 / 200**0.5  # 4 standard errors
    assert drawn["figures.infected"].corr(drawn["figures.new_infections"]) > 0.4


@pytest.mark.parametrize("count", [40, 100, 250])
def test_any_number_of_draws_covers_each_input_evenly(count):
    config = job("country=Nigeria", f"replications={count}").config
    (experiment,) = plan(job("country=Nigeria"))
    low, high = config.setting.intervals[PRICE]
    for sampler in (Sampler(config), experiment.draw.for_so_many(count)):
        prices = values_of(sampler, count)[PRICE]
        # Each block of a Latin hypercube is out by under one draw, below any quantile.
        below = [(prices < x).sum() for x in (low, config.setting.costs.per_course, high)]
        assert below == pytest.approx(np.multiply([0.025, 0.5, 0.975], count), abs=1)
        assert prices.mean() == pytest.approx(draws_of(experiment.config)[PRICE].mean(), rel=0.1)


def test_an_interval_is_the_same_in_a_file_from_python_and_on_the_command_line():
    Path("a.yaml").write_text(f"costs: {{per_course: 90}}\nintervals:\n  {PRICE}: [80, 100]")
    data = {"costs": {"per_course": 90}, "intervals": {"costs": {"per_course": [80, 100]}}}
    settings = [
        load("country=Nigeria", "setting_file=a.yaml").config.setting,
        load("country=Nigeria", data=PythonData(data)).config.setting,
        load(
            "country=Nigeria", f"setting.intervals.{PRICE}=[80,100]", f"setting.{PRICE}=90"
        ).config.setting,
    ]
    assert settings[0] == settings[1] == settings[2] and settings[0].intervals[PRICE] == (80, 100)
    typed = load("country=Nigeria", "setting_file=a.yaml", f"setting.intervals.{PRICE}=[85,95]")
    assert typed.config.setting.intervals[PRICE] == (85, 95)


def test_one_interval_moves_no_other_input_and_null_holds_an_input_still():
    ours = draws_of(job("country=Nigeria").config, 20)
    narrow = draws_of(load("country=Nigeria", f"setting.intervals.{PRICE}=[55,65]").config, 20)
    assert list(ours.columns[(ours != narrow).any()]) == [PRICE]
    still = ("disease.clearance_probability", PRICE)
    held = load("country=Nigeria", *(f"setting.intervals.{x}=null" for x in still)).config
    assert set(ours) - set(draws_of(held, 1)) == set(still)


@pytest.mark.parametrize(
    "given",
    [
        "setting.intervals.figures.infected=[1.3e6,1.4e6]",
        "setting.survey.rna_prevalence=0.006045"
        " setting.intervals.survey.rna_prevalence=[0.0058,0.0063]",
    ],
)
def test_a_surer_number_infected_narrows_the_counts_that_follow_it(given):
    ours = job("country=Nigeria").config.setting.intervals
    own = load("country=Nigeria", *given.split()).config.setting.intervals
    assert own["figures.infected"] == pytest.approx((1.3e6, 1.4e6), rel=0.01)
    low, high = own["figures.new_infections"]
    assert ours["figures.new_infections"][0] < low < high < ours["figures.new_infections"][1]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (f"{PRICE}=[100,200]", "100 to 200 leaves out the value, 60; widen"),
        (f"{PRICE}=[90,40]", "does not rise"),
        (f"{PRICE}=[60,60]", "write null to hold"),
        ("figures.infected=[4e5,9e8]", "more than all the 223,150,"),
        (f"{PRICE}=40", "give its two ends"),
        (f"{PRICE}=[-5,90]", "out of range"),
        ("costs.per_cours=[40,90]", "did you mean per_course"),
        ("care.start_probability=[10,30]", "write 0.1 for 10%"),
        ("people.size=[1,9000000]", "no single number"),
        ("utilities.by_age=[0.5,1]", "no single number"),
        ("utilities.by_age.0=[0.5,1]", "no single number"),
        ("utilities.undiagnosed=[0.5,1]", "has no value"),
    ],
)
def test_a_bad_interval_gets_one_line(given, message):
    with pytest.raises(HcvjaxError, match=message):
        load("country=Nigeria", f"setting.intervals.{given}")


def test_the_users_price_is_the_price_of_every_draw():
    drawn = Sampler(load("country=Nigeria", f"setting.{PRICE}=600").config)
    assert {x.config.setting.costs.per_course for x in each_draw(drawn, 3)} == {600}


def test_a_templates_interval_follows_a_typed_count():
    cli.main(["--template", "a.yaml", "country=Kenya"])
    ours = load("setting_file=a.yaml").config.setting
    typed = load("setting_file=a.yaml", "setting.figures.infected=150000")
    low, high = ours.intervals["figures.infected"]
    factor = 150_000 / ours.figures.infected
    assert typed.config.setting.intervals["figures.infected"] == pytest.approx(
        (low * factor, high * factor), rel=1e-3
    )


def test_more_new_infections_than_the_infected_allow_are_refused():
    with pytest.raises(HcvjaxError, match="lower it, or raise"):
        load("country=Kenya", "setting.figures.new_infections=5000000")


def test_only_a_study_that_can_draw_does_and_a_psa_must():
    assert job().config.uncertainty == "chance" and job().config.replications == 30
    assert load("uncertainty=inputs").config.replications == 200
    assert load("country=Nigeria", "uncertainty=chance").config.replications == 30
    tornado = load("country=Nigeria", "study=tornado", "uncertainty=inputs")
    assert not tornado.config.draws_inputs and "ignores uncertainty=inputs" in tornado.warnings[0]
    with pytest.raises(HcvjaxError, match="always draws"):
        load("study=psa", "uncertainty=chance")


@pytest.mark.slow
def test_a_psa_and_uncertain_inputs_are_one_mechanism():
    common = *QUICK, "replications=10", f"setting.intervals.{PRICE}=[9000,30000]"
    plain = hcvjax.run(*common, "uncertainty=inputs")
    psa = hcvjax.run(
        *common, "study=psa", "study.treatments=[annual]", "study.noise_replications=2"
    )
    for name in ("parameters", "summary", "value", "evppi"):
        pd.testing.assert_frame_equal(plain.tables[name], psa.tables[name])
    nmb = plain.summary.query("outcome == 'nmb'").iloc[-1]
    each = plain.replications.query("scenario == @nmb.scenario")["nmb"]
    assert [nmb["ui_low"], nmb["ui_high"]] == pytest.approx(each.quantile([0.025, 0.975]))
    assert nmb["ci_high"] - nmb["mean"] == pytest.approx(2.262 * each.std() / 10**0.5, rel=1e-3)


@pytest.mark.parametrize(("events", "cancelling"), [(3, 0), (10, 0), (4, 3)])
def test_draws_without_chance_are_spread_as_their_true_values_are(events, cancelling):
    """The truth follows 3 of 60 inputs, and a hidden one. The bound is a quarter of each end."""
    random = np.random.default_rng(0)
    known = random.normal(size=(200, 60))
    logs = known[:, :3] @ [0.4, 0.25, 0.15] + 0.1 * random.normal(size=200)
    truth = np.broadcast_to(events * np.exp(logs)[:, None], (20, 200, 8))
    seen = random.poisson(truth * (1 + cancelling / events)) - random.poisson(
        truth * cancelling / events
    )
    one_event = np.full(truth.shape, 1 + 2 * cancelling / events)
    found = shrunk(seen.astype(float), one_event, np.ones(truth.shape), known)

    def misses(values):
        ends, true_ends = (np.quantile(x, [0.025, 0.975], axis=1) for x in (values, truth))
        return (abs(ends / true_ends - 1) > 0.25).any(axis=0).mean()

    assert misses(found) < misses(seen) / 4
    assert found.mean(axis=1) == pytest.approx(seen.mean(axis=1))
    steady = shrunk(truth, 1e-6 * one_event, np.ones(truth.shape), known)
    assert steady == pytest.approx(truth, rel=0.01)  # Very many events leave a draw as it is.


def test_the_inputs_that_decide_are_found_among_many_that_do_not():
    """Tolerance 4 standard errors, from the spread over 20 seeds."""
    worths = []
    false = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        inputs = random.normal(size=(200, 40))
        gain = 2 * inputs[:, 0] + inputs[:, 1] + 0.5 * random.standard_t(3, 200)
        named = {str(k): inputs[:, [k]] for k in range(40)}
        found = worth_of_each(np.column_stack([0 * gain, gain - gain.mean()]), named)
        worths.append([found[x][0] for x in "01"])
        false += sum(x > 0 for x, _ in found.values()) - 2
    for sample, slope in zip(np.transpose(worths), (2, 1), strict=True):
        assert standard_errors_apart(sample, slope * norm.pdf(0)) < 4
    assert false <= 6  # One in ten runs may let a false input pass.


@pytest.mark.parametrize(
    ("found", "text"),
    [
        ((178_432, 41_277, 1_234_567), "180,000 (41,000 to 1.2 million)"),
        ((999_000, -3.2, 5e6), "1 million (0 to 5 million)"),
        ((1002.4, 990.1, 1013.2), "1,002 (990 to 1,013)"),
        ((3.8, 0, 0), "about 4"),
    ],
)
def test_a_number_is_rounded_to_what_its_range_supports(found, text):
    assert words.estimate((found[0], 0, *found[1:]), is_range=True) == text


@pytest.fixture(scope="module")
def nigeria(tmp_path_factory):
    return hcvjax.run(*SHORT, f"hydra.run.dir={tmp_path_factory.mktemp('nigeria')}")


@pytest.mark.slow
def test_the_tables_the_report_and_the_workbook_show_the_range(nigeria):
    row = nigeria.summary.query("outcome == 'liver_deaths_averted'").iloc[-1]
    assert row["ui_high"] > 5 * row["ui_low"] and row["ci_high"] < 1.3 * row["ci_low"]
    scale = nigeria.replications["real_people_per_simulated"]
    assert scale.to_numpy() == pytest.approx(scale[0])
    real = [row[x] * scale[0] for x in ("mean", "sd", "ui_low", "ui_high")]
    assert f"Lives saved: {words.estimate(tuple(real), is_range=True)} " in nigeria.answer[2]
    assert any(x.startswith(("Measure", "No one input")) for x in nigeria.answer)
    value = nigeria.tables["value"]
    assert value["probability_best"].sum() == pytest.approx(1)
    assert value["probability_best"].iloc[1] == value["probability_worth_it"].iloc[1]
    assert nigeria.tables["goals"]["probability_met"].between(0, 1).all()
    sheet = openpyxl.load_workbook(nigeria.folder / "results.xlsx")["Value for money"]
    cells = dict(zip(*list(sheet.values)[2::2], strict=True))
    high = cells["DALYs averted, 95% range of the draws: high"]
    assert high == float(f"{value['dalys_ui_high'].iloc[1]:.3g}")
    [[asked]] = [x.series for x in nigeria.brief.charts[0].panels]
    assert asked.high[0] > 2 * asked.low[0]
    # Levels are lines, and a paired difference has a band of its own.
    figures = nigeria.plot("epidemic", "changes")
    assert [len(x.axes[0].collections) for x in figures.values()] == [0, 1]
    years = nigeria.tables["real"].pivot(index="year", columns="treatment")
    paired = years["liver_deaths"].sub(years["liver_deaths", "current"], axis=0)
    assert years["liver_deaths_change"].to_numpy() == pytest.approx(paired.to_numpy(), abs=1e-6)


@pytest.mark.slow
def test_the_range_of_a_years_deaths_is_that_of_their_closed_form(nigeria):
    """A draw has about ten deaths in that year. Each end may be out by a quarter."""
    first = nigeria.trajectories.query("calendar_year == 2022").iloc[0]
    ends = first[["liver_deaths_ui_low", "liver_deaths_ui_high"]] / first["liver_deaths"]
    true = deaths_of(Sampler(job(*SHORT).config).setting_of(first_attempts(range(200))))
    assert list(ends) == pytest.approx(np.quantile(true, [0.025, 0.975]) / true.mean(), rel=0.25)


@pytest.mark.slow
def test_each_draw_is_fitted_to_what_it_drew(nigeria):
    """Tolerance 4 standard errors, over the draws whose deaths are within reach."""
    drawn = nigeria.tables["parameters"]
    first = hcvjax.run(
        *SHORT[:2], "start_year=2022", "programme_years=1", "horizon_year=null"
    ).replications.iloc[:200]
    simulated = first["new_infections"] * first["real_people_per_simulated"]
    lasting = 1 - drawn["disease.clearance_probability"]
    assert standard_errors_apart(simulated * lasting / drawn["figures.new_infections"], 1) < 4
    assert np.corrcoef(simulated, drawn["figures.new_infections"])[0, 1] > 0.9


@pytest.mark.slow
def test_a_draws_own_size_changes_no_mean():
    """Tolerance 4.5 standard errors, for every outcome and every year's column."""
    common = "country=Ukraine", "strategy=combined", "horizon_year=null", "replications=32"
    (plain,) = load(*common, "uncertainty=chance").study.plan(
        load(*common, "uncertainty=chance").config
    )
    smaller = with_values(
        plain.config, {"setting.people.size": plain.config.setting.people.size // 2}
    )
    halved = replace(plain, draw=ListedDraws([Case(smaller, plain.policies)] * 32))
    whole, half = (Engine().simulate(x) for x in (plain, halved))
    assert half.real_people_per_simulated == pytest.approx(whole.real_people_per_simulated)
    for part in ("standard", "years", "budget"):
        for name in getattr(whole, part).dtype.names:
            left, right = (
                getattr(x, part)[name][:, 1].reshape(32, -1)[:, -1] for x in (whole, half)
            )
            error = left.std(ddof=1) / 32**0.5 + 0.002 * abs(left.mean())
            assert standard_errors_apart(right, left.mean(), error) < 4.5, name


@pytest.mark.slow
def test_at_its_highest_price_a_strategy_has_no_net_benefit():
    rich = *SHORT, "setting.willingness_to_pay_per_qaly=3000", "replications=20"
    price = hcvjax.run(*rich).tables["value"]["highest_price_per_course"].iloc[1]
    again = hcvjax.run(*rich, f"setting.{PRICE}={price}", f"setting.intervals.{PRICE}=null")
    row = again.tables["value"].iloc[1]
    assert abs(row["net_benefit"]) < 1e-6 * row["extra_programme_spending"]


@pytest.mark.slow
def test_the_users_own_intervals_narrow_the_answer(nigeria):
    known = {"infected": [1.3e6, 1.4e6], "deaths": [5000, 6300]}
    own = hcvjax.run(*SHORT, setting={"intervals": {"figures": known}})
    before, after = (
        x.tables["value"].iloc[1][["dalys_ui_low", "dalys_ui_high"]].diff().iloc[1]
        for x in (nigeria, own)
    )
    assert after < 0.6 * before


@pytest.mark.slow
def test_egypts_goals_count_the_millions_that_it_has_treated():
    goals = hcvjax.run("country=Egypt", "strategy=current", "replications=40").tables["goals"]
    assert (
        goals.set_index("goal").loc[["diagnosed", "treated_of_diagnosed"], "verdict"] == "met"
    ).all()


@pytest.mark.slow
def test_the_ranges_hold_a_simulated_truth_and_the_means_intervals_do_not():
    """60 draws hold 92% in their range. Tolerance 3 standard errors of 20 trials."""
    trials = [coverage.holds(x, "replications=60", "horizon_year=null") for x in range(20)]
    ranges, intervals = (pd.DataFrame([x[kind] for x in trials]) for kind in ("ui", "ci"))
    assert ranges.mean().min() >= 0.92 - 3 * (0.92 * 0.08 / 20) ** 0.5
    assert intervals.mean(axis=None) < 0.4
