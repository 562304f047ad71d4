from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import hcvjax
from hcvjax import HcvjaxError
from hcvjax.countries import stages
from hcvjax.engine.runner import Engine
from hcvjax.running.job import load
from hcvjax.schema.keys import with_values
from hcvjax.setup import demography
from hcvjax.studies.evidence import (
    equations,
    experiments,
    page,
    places,
    programmes,
    scoring,
    surveys,
)
from hcvjax.studies.evidence.claims import Claim, courses_needed, total
from hcvjax.studies.evidence.fraser import FRASER
from hcvjax.studies.evidence.ranges import Draw, Range
from hcvjax.studies.evidence.sources import SOURCES
from hcvjax.studies.evidence.treatment import Courses
from tests.helpers import config_of


def test_courses_needed_are_interpolated_and_may_be_out_of_reach():
    years = np.zeros((3, 3, 3), [("infections", float), ("liver_deaths", float)])
    years["infections"] = [[0, 100, 100], [0, 100, 30], [0, 100, 10]]
    years["liver_deaths"] = [[0, 100, 100], [0, 100, 60], [0, 100, 40]]
    policies = [SimpleNamespace(treatment=x) for x in ("current", "a", "b")]
    results = SimpleNamespace(years=years, experiment=SimpleNamespace(policies=policies))
    grid = {"a": 1000, "b": 2000}
    assert courses_needed(grid, ["infections"])(results) == pytest.approx([1500] * 3)
    assert np.isnan(courses_needed(grid, ["infections", "liver_deaths"])(results)).all()


def test_experiments_keep_what_they_say_they_keep():
    setting = config_of("setting=lim2018").setting
    evenly = with_values(setting, experiments.adults_die_evenly(setting))
    people = [demography.project(x, 1).alive[-1] for x in (setting, evenly)]
    assert people[1] == pytest.approx(people[0], rel=0.001)
    older = with_values(setting, experiments.twice_the_cirrhosis(setting)).survey.stage_shares
    assert sum(dict(older).values()) == pytest.approx(1) and older.f4 == 0.28
    chain = with_values(setting, experiments.one_wait_for_cirrhosis(setting)).disease
    assert 3 + 1 / chain.probability_per_year.f3_to_f4 == pytest.approx(37.27, abs=0.01)


def test_every_experiment_is_planned_and_changes_its_setting():
    job = load("study=evidence")
    planned = job.study.plan(job.config)
    planned += [job.study.released(job.config, x, name) for x in SOURCES for name in x.experiments]
    assert len({x.name for x in planned}) == len(planned)
    assert len({x.config.setting.model_dump_json(warnings=False) for x in planned}) == len(planned)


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
def test_the_verdict_rests_on_the_point_prediction_however_wide_our_interval(
    published, ours, verdict
):
    terms = ours + np.array([-100, 0, 100])
    assert scoring.compared(claim(*published), terms)["verdict"] == verdict


def test_draws_cover_a_range_evenly_and_give_back_its_95_percent():
    skewed = Range(0, 10, "", middle=1)
    first, second = (np.array([Draw(x, 400)(name, skewed) for x in range(400)]) for name in "ab")
    assert Draw()("a", skewed) == 1 and (first < 1).sum() == 200
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / np.sqrt(400)
    found = scoring.ranged(claim(9.7), first)
    assert [found["range_low"], found["range_high"]] == pytest.approx([0.05, 9.55], abs=0.03)
    assert not found["range_holds"] and scoring.ranged(claim(9.4), first)["range_holds"]


def test_each_source_weighs_the_same_and_observations_are_scored_apart():
    rows = [("Long", "model", "prediction", x, "miss", None) for x in range(9)]
    rows += [("Long", "model", "New rules", x, "miss" if x else "agrees", None) for x in range(9)]
    rows += [("Long", "model", "An experiment", x, "agrees", None) for x in range(9)]
    rows += [
        ("Short", "model", "prediction", 0, "agrees", True),
        ("Short", "model", "prediction", 1, "not judged", True),
        ("Survey", "observation", "prediction", 0, "miss", False),
    ]
    columns = ["source", "kind", "experiment", "result", "verdict", "range_holds"]
    table = pd.DataFrame(rows, columns=columns)
    scores = scoring.scores(table)
    assert scores.drop(columns="kind").fillna(-1).to_numpy().tolist() == [
        ["Survey", 1, 0, -1, 1, 0],
        ["Long", 9, 1, 0, 0, 0],
        ["Short", 1, 1, -1, 1, 1],
    ]
    observed, modelled, *_ = page.answer(table, scores)
    assert "agrees with 0 and misses 1" in observed
    assert "agrees with 2 and misses 8" in modelled and "with 56%" in modelled


def test_a_fit_gives_back_the_reported_baseline_and_treatment():
    setting = config_of("setting=injectors").setting

    def followed(place, draw, years):
        found = programmes.fit(place, setting, draw)
        return equations.followed(found.setting, found.start, found.years, years)

    for draw in (Draw(), Draw(3, 40)):
        for years, share in ((0, 0.13), (2.5, 0.45), (3.5, 0.55), (6.5, 0.62)):
            treated = followed(places.AUSTRALIA, draw, years).treated_of_eligible
            assert treated == pytest.approx(share, abs=1e-3)
        assert followed(places.REST_OF_SCOTLAND, draw, 6).rna == pytest.approx(0.37, abs=1e-3)
        levers = programmes.design(places.ICELAND, setting, draw).strategies["programme"]
        assert 0.829 * sum(levers.direct_courses_per_year.values()) == pytest.approx(220)
    start = programmes.fit(places.AUSTRALIA, setting, Draw()).start
    assert (start.rna, start.infection) == pytest.approx((0.47, 0.136))


def test_stages_follow_the_chain_and_the_injectors_pace_gives_its_source():
    disease = config_of("setting=injectors").setting.disease
    assert stages.mix_of(disease.paced, 1.0 * (stages.YEARS == 0)).shares["f0"] == 1
    no_way_on = disease.paced.model_copy(update={"f4_to_dc": 0.0, "f4_to_hcc": 0.0})
    cirrhosis = stages.mix_of(no_way_on, 1.0 * (stages.YEARS == 20)).shares["f4"]
    assert cirrhosis == pytest.approx(0.07, abs=5e-4)


def runs_of(trial, draws=0):
    """Return a trial's runs with 1,000 injectors, in batches whose kernels other tests share."""
    small = "study.people=50000", "engine.batch_size=null", "replications=16"
    job = load("study=evidence", *small, f"study.draws={draws}")
    return job.study.runs(job.config, trial)


def simulated(trial):
    """Return the results at the middle of a trial's ranges."""
    return Engine().simulate(runs_of(trial).experiments[0])


def standard_errors(terms, expected):
    return abs(terms.mean() - expected) / (terms.std(ddof=1) / np.sqrt(terms.size))


@pytest.mark.slow
@pytest.mark.parametrize("courses", [0, 0.05])
def test_a_fitted_baseline_stays_level_within_four_standard_errors(courses):
    place = programmes.Place("", 0.3, {2010: Courses(courses)}, 2024, [], first_infections=0.12)
    results = simulated(programmes.trial_of(place))
    antibody = results.experiment.config.setting.survey.injector_antibody_prevalence
    assert standard_errors(surveys.rna_prevalence(2024)(results), 0.3) < 4
    assert standard_errors(surveys.antibody_prevalence(2024)(results), antibody) < 4
    assert standard_errors(surveys.first_infections_per_100(2010, 2024)(results), 12) < 4
    assert standard_errors(results.years["injector_years"][:, 0, -1], 1000) < 4


@pytest.mark.slow
def test_the_simulation_gives_the_treatment_of_its_inputs_within_four_standard_errors():
    oslo = simulated(programmes.trial_of(places.OSLO))
    years = oslo.years[:, 0]
    treatable = sum(years[x] for x in ("f0", "f1", "f2", "f3", "f4", "dc"))
    for row, rate in ((3, 0.035 * 0.6 / 0.9), (6, 0.184)):  # These rows are 2015 and 2018.
        given = years["treatments"][:, row] / treatable[:, row - 1 : row + 1].mean(axis=1)
        assert standard_errors(given, rate) < 4

    # Among 400 injectors the last courses find nobody infected, so this takes more injectors.
    given = places.ICELAND.cures_in_all._replace(injectors=600)
    iceland = simulated(programmes.trial_of(places.ICELAND._replace(cures_in_all=given)))
    assert standard_errors(total("cures", "programme")(iceland), 220) < 4

    # Scotland's baseline comes after six years of treatment, so this checks the equations too.
    scotland = simulated(programmes.trial_of(places.REST_OF_SCOTLAND))
    assert standard_errors(scotland.years["injector_rna_prevalence"][:, 0, 6], 0.37) < 4


@pytest.mark.slow
def test_derived_first_infections_match_the_simulated_gain_in_antibodies():
    results = simulated(programmes.trial_of(places.AUSTRALIA))
    years = results.years[:, 0]
    derived = np.zeros(len(years))
    simulated_gain = np.diff(years["antibody_prevalence"] * years["population"])
    for row, year in enumerate(range(2015, 2023), 1):
        own = years[:, row]
        antibody = surveys.antibody_prevalence(year)(results)
        rate = surveys.first_infections_per_100(year, year)(results) / 100
        derived += rate * (1 - antibody) * own["injector_years"]
        other_deaths = 0.0016 * own["antibody_prevalence"] * own["population"]
        derived -= antibody * own["injecting_deaths"] + own["liver_deaths"] + other_deaths
    assert standard_errors(derived - simulated_gain.sum(axis=1), 0) < 4


@pytest.mark.slow
def test_a_search_finds_the_courses_that_its_reader_asks_for():
    def treats_150(results):
        return 1.0 * (total("treatments", "programme")(results) >= 150)

    def design(setting, draw):
        keys, plans = FRASER[0].design(setting, draw)
        return keys | {"programme_years": 1}, plans

    trial = FRASER[0]._replace(design=design, claims=[Claim("", treats_150, 150)])
    ((terms, draws),) = runs_of(trial, draws=4).predictions(Engine())
    assert terms.mean() == pytest.approx(150, rel=0.01)
    assert draws == pytest.approx([150] * 4, rel=0.06)
