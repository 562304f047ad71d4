from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import hcvjax
from hcvjax import HcvjaxError
from hcvjax.countries import first_year, fit, stages
from hcvjax.engine import sizing
from hcvjax.engine.runner import Engine
from hcvjax.running.job import load
from hcvjax.schema.keys import with_values
from hcvjax.studies.evidence import page, places, programmes, scoring
from hcvjax.studies.evidence.claims import Claim, courses_needed, on_reaching, total
from hcvjax.studies.evidence.national import ENGLAND
from hcvjax.studies.evidence.study import TRIALS
from hcvjax.studies.evidence.treatment import Courses
from hcvjax.studies.evidence.trial import Range, RangeDraw, SourceKind
from tests.helpers import config_of, each_draw


def test_courses_needed_are_interpolated_and_may_be_out_of_reach():
    years = np.zeros((3, 3, 3), [("infections", float), ("liver_deaths", float)])
    years["infections"] = [[0, 100, 100], [0, 100, 30], [0, 100, 10]]
    years["liver_deaths"] = [[0, 100, 100], [0, 100, 60], [0, 100, 40]]
    policies = [SimpleNamespace(treatment=x) for x in ("current", "a", "b")]
    results = SimpleNamespace(years=years, experiment=SimpleNamespace(policies=policies))
    grid = {"a": 1000, "b": 2000}
    assert courses_needed(grid, ["infections"])(results) == pytest.approx([1500] * 3)
    assert np.isnan(courses_needed(grid, ["infections", "liver_deaths"])(results)).all()


def test_each_draw_is_read_where_it_reaches_the_target_or_at_the_nearest_policy():
    left = np.array([[0.8, 0.6, 0.2], [0.4, 0.3, 0.1], [0.9, 0.8, 0.7]])
    assert on_reaching(0.5, left, np.array([10, 20, 40])) == pytest.approx([25, 10, 40])


def run_of(trial, draws=0):
    """Return a trial's run with 1,000 injectors, in batches whose kernels other tests share."""
    job = load("study=evidence", "study.people=50000", "replications=16", f"study.draws={draws}")
    return job.study.run_of(job.config, trial)


def test_a_programme_has_the_rules_and_the_draws_of_a_country():
    country = config_of("country=Kenya").setting
    experiment, _, inputs = run_of(programmes.trial_of(places.OSLO), draws=8)
    own = experiment.config.setting
    for name in ("group_size", "duration_years", "stops_at_random", "extra_deaths_per_year"):
        assert getattr(own.injecting, name) == getattr(country.injecting, name)
    assert own.cure == country.cure
    ratios = inputs["figures.injector_incidence_ratio"]
    assert ratios.min() < 0.7 and ratios.max() > 1.4
    for ratio, case in zip(ratios, each_draw(experiment.draw, 8), strict=True):
        setting = case.config.setting
        level = with_values(setting, {"figures.injector_incidence_ratio": 1.0})
        level = programmes.starting_at(setting.survey.injector_rna_prevalence, level)
        sharing = setting.injecting.sharing_probability / level.injecting.sharing_probability
        assert sharing == pytest.approx(ratio)


def test_england_starts_from_its_own_counts_with_nobody_cured_and_no_other_courses():
    setting = ENGLAND.setting()
    infected = first_year.prevalence_of(setting) * setting.real_population
    assert (infected, fit.deaths_of(setting)) == pytest.approx((129_000, 482), rel=0.01)
    care = setting.current_care
    assert not (setting.figures.treated_before or care.start_probability or care.return_per_year)


def test_lim_is_one_source_and_iceland_is_shown_but_not_scored():
    assert len({x.source for x in TRIALS if x.case.startswith("Lim")}) == 1
    informed = [y for x in TRIALS if x.kind is SourceKind.INFORMED for y in x.claims]
    assert (len(informed), sum(x.is_judged for x in informed)) == (12, 10)


@pytest.mark.parametrize("override", ["setting=punjab", "setting.costs.per_course=1"])
def test_another_setting_is_refused(override):
    with pytest.raises(HcvjaxError, match="a setting of its own"):
        hcvjax.run("study=evidence", override)


def claim(published, *interval, **more):
    return Claim("a result", None, published, *interval, **more)


@pytest.mark.parametrize(
    ("published", "ours", "verdict"),
    [
        ((10, 8, 15), 14.9, "agrees"),
        ((10, 9.5, 15), 9.4, "miss"),
        ((10,), 10.9, "agrees"),
        ((10,), 8.9, "miss"),
        ((10,), np.nan, "miss"),
    ],
)
def test_another_model_is_judged_by_our_point_however_wide_our_range(published, ours, verdict):
    terms = ours + np.array([-100, 0, 100])
    found = scoring.compared(claim(*published), SourceKind.MODEL, terms, are_draws=True)
    assert found["verdict"] == verdict


def observed(published, log_bias, log_sd):
    draws = published.published * np.exp(log_bias + log_sd * ndtri((np.arange(400) + 0.5) / 400))
    return scoring.compared(published, SourceKind.NEW, draws, are_draws=True)


def test_an_observation_is_scored_with_the_surveys_error_as_the_normals_closed_form_says():
    survey = claim(10, 10 / np.exp(1.96 * 0.4), 10 * np.exp(1.96 * 0.4))
    found = observed(survey, 0.75, 0.3)
    # The two errors together have an SD of 0.5, from whose middle the truth lies 1.5 SDs.
    ends = np.log([found["observable_low"] / 10, found["observable_high"] / 10])
    assert ends == pytest.approx([0.75 - 0.98, 0.75 + 0.98], abs=0.01)
    assert (found["log_error"], found["crps"]) == pytest.approx((0.75, 0.5 * 0.9944), abs=0.002)
    assert found["verdict"] == "agrees" and observed(claim(10), 0.75, 0.3)["verdict"] == "miss"


def test_a_needless_width_holds_the_observation_and_scores_worse():
    narrow, wide = (observed(claim(10), 0.1, x) for x in (0.1, 1))
    assert narrow["verdict"] == wide["verdict"] == "agrees" and wide["crps"] > 3 * narrow["crps"]


def test_an_input_is_named_only_if_it_clearly_moves_the_prediction():
    inputs = pd.DataFrame(np.random.default_rng(0).random((100, 3)), columns=[*"abc"])
    terms = -(inputs["b"] ** 3).to_numpy()
    assert scoring.moved_most_by(terms, inputs) == "b"
    assert scoring.moved_most_by(terms, inputs.assign(b=1)) == ""


def test_draws_cover_a_range_evenly():
    skewed = Range(0, 10, "", middle=1)
    first, second = (
        np.array([RangeDraw(x, 400)(name, skewed) for x in range(400)]) for name in "ab"
    )
    assert RangeDraw()("a", skewed) == 1 and (first < 1).sum() == 200
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / np.sqrt(400)
    assert np.quantile(first, [0.025, 0.975]) == pytest.approx([0.05, 9.55], abs=0.03)


def test_each_model_weighs_the_same_and_each_kind_is_scored_apart():
    rows = [("Long", SourceKind.MODEL, "miss" if x else "agrees", np.nan) for x in range(9)]
    rows += [
        ("Short", SourceKind.MODEL, "agrees", np.nan),
        ("Short", SourceKind.MODEL, "not judged", np.nan),
        ("Old", SourceKind.INFORMED, "miss", 0.7),
        ("Old", SourceKind.INFORMED, "agrees", -0.1),
        ("Unfair", SourceKind.INFORMED, "not judged", 5),
        ("New", SourceKind.NEW, "miss", -0.2),
    ]
    table = pd.DataFrame(rows, columns=["source", "kind", "verdict", "log_error"])
    table = table.assign(kind=[x.value for x in table["kind"]], crps=0.1, is_range=True)
    old, new, models, _ = page.answer(table, scoring.scores(table, ["kind", "source"]))
    assert "informed the rules" in old and "holds 1 of 2" in old
    assert "1.35 times" in old and "RMSE of 0.50" in old
    assert "holds 0 of 1" in new and "56%" in models


def test_a_fit_gives_back_the_reported_baseline_and_treatment():
    middle = programmes.trial_of(places.AUSTRALIA).setting()
    falling = with_values(middle, {"figures.injector_incidence_ratio": 0.6})

    def followed(found, years):
        return programmes.followed(found.setting, found.start, found.years, years)

    for setting, draw in ((middle, RangeDraw()), (falling, RangeDraw(3, 40))):
        found = programmes.fit(places.AUSTRALIA, setting, draw)
        for years, share in ((0, 0.13), (2.5, 0.45), (3.5, 0.55), (6.5, 0.62)):
            assert followed(found, years).treated_of_eligible == pytest.approx(share, abs=1e-3)
        first = draw("First infections at the baseline", places.AUSTRALIA.first_infections)
        assert found.start.infection == pytest.approx(first, rel=2e-3)
        found = programmes.fit(places.REST_OF_SCOTLAND, setting, draw)
        assert followed(found, 6).rna == pytest.approx(0.37, abs=1e-3)
        care = programmes.design(places.ICELAND, setting, draw).setting.care
        assert 0.829 * sum(care.direct_courses_per_year.values()) == pytest.approx(220)


def test_stages_follow_the_chain_and_the_injectors_pace_gives_its_source():
    disease = config_of("setting=injectors").setting.disease
    assert stages.mix_of(disease.paced, 1.0 * (stages.YEARS == 0)).shares["f0"] == 1
    no_way_on = disease.paced.model_copy(update={"f4_to_dc": 0.0, "f4_to_hcc": 0.0})
    cirrhosis = stages.mix_of(no_way_on, 1.0 * (stages.YEARS == 20)).shares["f4"]
    assert cirrhosis == pytest.approx(0.07, abs=5e-4)


@pytest.fixture(scope="module")
def simulated():
    """Return each place's results at the middle of its ranges, all from one compilation."""
    level = programmes.InjectingSite(
        "Level", 0.3, {2010: Courses(0)}, 2024, [], first_infections=0.12
    )
    # Among 400 injectors the last courses find nobody infected, so this takes more injectors.
    given = places.ICELAND.cures_in_all._replace(injectors=600)
    iceland = places.ICELAND._replace(cures_in_all=given)
    sites = level, iceland, places.OSLO, places.REST_OF_SCOTLAND, places.AUSTRALIA
    experiments = [run_of(programmes.trial_of(x)).experiment for x in sites]
    sizing.reserve(experiments)
    return {x.name: y for x, y in zip(sites, Engine().simulate_all(experiments), strict=True)}


def standard_errors(terms, expected):
    return abs(terms.mean() - expected) / (terms.std(ddof=1) / np.sqrt(terms.size))


@pytest.mark.slow
def test_an_untreated_baseline_stays_level_within_four_standard_errors(simulated):
    results = simulated["Level"]
    antibody = results.experiment.config.setting.survey.injector_antibody_prevalence
    assert standard_errors(places.rna_prevalence(2024)(results), 0.3) < 4
    assert standard_errors(places.antibody_prevalence(2024)(results), antibody) < 4
    assert standard_errors(places.first_infections_per_100(2010, 2024)(results), 12) < 4
    assert standard_errors(results.years["injector_years"][:, 0, -1], 1000) < 4


@pytest.mark.slow
def test_the_simulation_gives_the_treatment_of_its_inputs_within_four_standard_errors(simulated):
    oslo = simulated["Oslo"]
    years = oslo.years[:, 0]
    treatable = sum(years[x] for x in ("f0", "f1", "f2", "f3", "f4", "dc"))
    for row, rate in ((3, 0.035 * 0.6 / 0.952), (6, 0.241)):  # These rows are 2015 and 2018.
        given = years["treatments"][:, row] / treatable[:, row - 1 : row + 1].mean(axis=1)
        assert standard_errors(given, rate) < 4

    assert standard_errors(total("cures")(simulated["Iceland"]), 220) < 4

    # Scotland's baseline comes after six years of treatment, so this checks the equations too.
    scotland = simulated["Rest of Scotland"]
    assert standard_errors(scotland.years["injector_rna_prevalence"][:, 0, 6], 0.37) < 4


@pytest.mark.slow
def test_derived_first_infections_match_the_simulated_gain_in_antibodies(simulated):
    results = simulated["Australia"]
    years = results.years[:, 0]
    derived = np.zeros(len(years))
    simulated_gain = np.diff(years["antibody_prevalence"] * years["population"])
    for row, year in enumerate(range(2015, 2023), 1):
        own = years[:, row]
        antibody = places.antibody_prevalence(year)(results)
        rate = places.first_infections_per_100(year, year)(results) / 100
        derived += rate * (1 - antibody) * own["injector_years"]
        other_deaths = 0.0016 * own["antibody_prevalence"] * own["population"]
        derived -= antibody * own["injecting_deaths"] + own["liver_deaths"] + other_deaths
    assert standard_errors(derived - simulated_gain.sum(axis=1), 0) < 4
