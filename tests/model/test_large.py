"""A large population costs no more than its infections. Tolerances are 4 standard errors."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from hcvjax import HcvjaxError
from hcvjax.countries.figures import with_an_estimate
from hcvjax.engine import capacity, kernels, sizing
from hcvjax.engine.burn_ins import BurnIns
from hcvjax.engine.checkpoints import Checkpoints
from hcvjax.engine.lanes import Attempt
from hcvjax.engine.orders import Order
from hcvjax.engine.pieces import Piece
from hcvjax.engine.runner import Engine
from hcvjax.model.accounting import census
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.draws import streams_of
from hcvjax.model.rules import demographics, medical_environment
from hcvjax.model.state.clock import Period
from hcvjax.model.state.records import World
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.running.device_check import country_with_draws
from hcvjax.running.single import plan
from hcvjax.schema.keys import with_values
from hcvjax.schema.policy import strategies
from hcvjax.setup import demography, translate
from hcvjax.setup.experiment import Case, Experiment, ListedDraws
from hcvjax.setup.population import population_of
from tests.helpers import (
    ROOT,
    assert_identical,
    config_of,
    each_draw,
    job,
    simulate,
    standard_errors_apart,
)

TOLERANCE_SE = 4
NIGERIA = f"setting_file={ROOT / 'tests/release/d647da7/Nigeria.yaml'}", "start_year=2027"
TABLES = ("standard", "years", "history", "quantities")


def world_of(config, replication=0):
    need = capacity.needed_by(Case(config))
    population = jax.device_put(population_of(config, need))
    streams = streams_of(jnp.array([1, replication, 0], jnp.uint32))
    lives = jax.jit(census.draw_panel, static_argnums=0)(need, population.demography, streams)
    return World(streams, population.demography, lives)


@pytest.mark.slow
def test_visits_in_tiers_infect_as_the_daily_rule_says_and_leave_out_none_that_could():
    config = config_of(*NIGERIA, "setting.people.size=5000000")
    world = world_of(config)
    need = capacity.needed_by(Case(config))
    rates = jax.device_put(translate.rates_of(config.setting, need).clinics)

    def in_steps(room):
        def in_step(replication):
            streams = streams_of(jnp.array([2, 0, 0], jnp.uint32).at[1].set(replication))
            period = Period(jnp.int32(0), jnp.int32(180), jnp.array(True), jnp.int32(360))
            short = need._replace(visits=room)
            return medical_environment.draw_visits(
                short, rates, world._replace(streams=streams), period
            )

        return jax.device_get(jax.jit(jax.vmap(in_step))(jnp.arange(2000, dtype=jnp.uint32)))

    every, none_left = in_steps(3072)
    few, needed_by_others = in_steps(256)
    assert np.all(none_left == NEVER)
    assert np.array_equal(few.carriers_needed, every.carriers_needed[:, :256])
    assert np.all(needed_by_others <= every.carriers_needed[:, 256:].min(axis=1))
    assert needed_by_others.min() > 10_000

    setting = config.setting.clinics
    visit = setting.visits_per_person_year / 360
    risk = visit * setting.unsafe_probability * setting.infection_probability
    born = np.asarray(world.demography.born_by_day[:180])
    staff = np.asarray(world.demography.professionals_by_day[:180])
    for carriers in (300, 5000, 400_000):
        expected = np.sum(born * risk * (1 - (1 - visit / staff) ** carriers))
        infections = np.sum(every.carriers_needed <= carriers, axis=1)
        assert standard_errors_apart(infections, expected) < TOLERANCE_SE
        assert standard_errors_apart(infections, 1.1 * expected) > TOLERANCE_SE
        # Few visits share a professional and a day, so the variance is nearly Poisson's.
        error = np.sqrt((2 + 1 / expected) / infections.size)
        assert abs(infections.var() / expected - 1) < TOLERANCE_SE * error


@pytest.mark.slow
def test_the_panel_counts_as_many_alive_as_there_are_people_with_lives():
    config = config_of(*NIGERIA, "setting.people.size=300001")
    world = world_of(config)
    everyone = jax.jit(demographics.lives_of)(world, jnp.arange(world.demography.born_by_day[-1]))
    projected = demography.project(config.setting, config.simulated_years).alive

    @jax.jit
    def alive_on(day):
        return census.fold_panel(
            world, lambda n, x: n + x.people_in(x.life.alive(day)), jnp.int32(0)
        )

    assert world.demography.block_bits == 4
    assert alive_on(0) == 300_001
    for day in (1800, projected.size - 1):
        dead = int(world.demography.born_by_day[day]) - projected[day]
        for alive in (int(alive_on(day)), int(everyone.alive(jnp.int32(day)).sum())):
            assert abs(alive - projected[day]) < TOLERANCE_SE * np.sqrt(dead)


def test_arrays_are_no_longer_where_the_same_infections_are_among_more_people():
    config = config_of(*NIGERIA, "strategy=combined")
    setting = config.setting
    diluted = {
        "people.size": 6 * setting.people.size,
        "injecting.start_probability_per_visit": setting.injecting.start_probability_per_visit / 6,
        "survey.injecting_prevalence": setting.survey.injecting_prevalence / 6,
        "survey.rna_prevalence": tuple(x / 6 for x in setting.survey.rna_prevalence),
        "survey.antibody_prevalence": tuple(x / 6 for x in setting.survey.antibody_prevalence),
    }
    rare = with_values(config, {"setting": with_values(setting, diluted)})
    assert capacity.roomy_for(Case(rare)) == capacity.roomy_for(Case(config))


@pytest.mark.slow
def test_the_kernels_of_one_country_serve_nearly_all(monkeypatch):
    monkeypatch.setattr(sizing, "reserved", [])

    def capacity_of(country):
        overrides = f"country={country}", "start_year=2027", "engine.compile_cache=false"
        return sizing.reserve(plan(job(*overrides)))[0]

    first = capacity_of("NGA")
    others = with_an_estimate()[::12]
    assert len([x for x in others if capacity_of(x) != first]) <= 1


def test_auto_gives_a_rare_infection_its_five_thousand_however_many_people_that_takes():
    survey = "setting.survey={rna_prevalence:0.0002,antibody_prevalence:0.0003,from_age_years:[0]}"
    config = config_of(*NIGERIA, survey, "setting.people.size=auto")
    assert config.setting.people.size == 25_000_000
    rare_injectors = "setting.survey.injecting_prevalence=1e-7"
    size = config_of(*NIGERIA, rare_injectors, "setting.people.size=auto").setting.people.size
    assert 15e6 < size < 17e6  # That many have 100,000 infected.


def assert_each_lane_is_as_if_alone(cases):
    room_for = tuple(x.config for x in cases)
    experiments = [
        Experiment("test", *case, range(k, k + 1), room_for=room_for)
        for k, case in enumerate(cases)
    ]
    together = Engine().simulate_all(experiments)
    assert len({x.standard["new_infections"][0, -1] for x in together}) == len(cases)
    for experiment, mixed in zip(experiments, together, strict=True):
        alone = Engine().simulate(experiment)
        for name in TABLES:
            assert_identical(getattr(alone, name), getattr(mixed, name))


def test_lanes_with_their_own_survey_people_rates_and_policy_give_what_each_does_alone():
    edits = [
        ("strategy.drives.all.share_per_year=0.3",),
        ("strategy.direct_courses_per_year=1e6", "setting.people.size=25000"),
        (
            "strategy=combined",
            "setting.people.births_per_1000_per_year=5",
            "setting.real_population=1e6",
        ),
        (
            "strategy.tests_per_person_year=0.4",
            "setting.survey={antibody_prevalence:0.2,rna_prevalence:0.1,injecting_prevalence:0.003}",
            "setting.people.life_table={from_age_years:[0,50],hazard_per_year:[0.01,0.1]}",
            "setting.care.start_probability=0.9",
            "setting.clinics.infection_probability=0.001",
        ),
    ]
    shared = "setting=pakistan", "setting.people.size=20000", "start_year=2027", "programme_years=4"
    configs = [config_of(*shared, *x) for x in edits]
    assert_each_lane_is_as_if_alone([Case(x, tuple(strategies(x))) for x in configs])


@pytest.mark.slow
def test_a_countrys_draws_are_the_same_together_alone_and_in_another_batch():
    draws = country_with_draws(config_of().engine, "programme_years=5")
    draws = replace(draws, replications=range(9))
    together = Engine().simulate(draws)
    assert len(set(together.setting.survey.rna_prevalence[0])) == 9
    alone = Engine().simulate(replace(draws, replications=range(5, 6)))
    for name in TABLES:
        assert_identical(getattr(alone, name)[0], getattr(together, name)[5])

    # A draw among others is what its own numbers give, as a setting that is held still.
    config, policies = each_draw(draws.draw, 9, draws.policies)[5]
    still = simulate(config, policies, range(5, 6))
    for name, x in RealOutcomes.of(still).values.items():
        # Spending is scaled to the whole run's mean prices; its quantities were compared above.
        if not any(word in name for word in ("programme_spending", "budget", "ask", "share_of")):
            wanted = RealOutcomes.of(together)[name][5]
            assert x[0] == pytest.approx(wanted, rel=1e-9, abs=1e-3, nan_ok=True), name


def test_a_draw_that_moves_the_programme_is_refused():
    config = config_of("setting=pakistan", "setting.people.size=20000")
    other = Case(with_values(config, {"programme_years": 3}), tuple(strategies(config)))
    with pytest.raises(ValueError, match="may not change the years"):
        simulate(config, other.policies, draw=ListedDraws([other] * 3))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("directory", ("setting.people.size=20000000",)),
        (
            "eventful",
            (
                "setting.injecting={sharing_probability:1,infection_probability:1}",
                "setting.people.size=1500000",
            ),
        ),
    ],
)
def test_a_countrys_capacities_detect_their_overflow(name, overrides, monkeypatch):
    (roomy,) = sizing.reserve(plan(job(*NIGERIA, "strategy=combined")))
    config = config_of(*NIGERIA, "programme_years=1", *overrides)
    monkeypatch.setattr(capacity, "needed_by", lambda *_: roomy)
    monkeypatch.setattr(sizing, "reserved", [roomy])

    def refuse(_, names):
        raise OverflowError(names)

    monkeypatch.setattr(capacity, "doubled", refuse)
    with pytest.raises(OverflowError, match=name):
        simulate(config, strategies(config), range(1))


@pytest.mark.slow
def test_each_slot_points_to_its_persons_last_row_when_quiet_spells_are_left_out():
    (experiment,) = plan(job(*NIGERIA, "strategy=combined"))
    shape = sizing.layout_of(experiment, *sizing.reserve([experiment]))[1]
    assert shape.capacity.eventful < shape.capacity.spells
    compiled = kernels.kernels_for(experiment.config, shape, jax.devices()[0])
    piece = Piece(Order(experiment), [0], shape.capacity)
    batch = BurnIns(experiment, piece.whole().start, compiled).simulate([Attempt(piece, 0)])
    log, directory = jax.tree.map(lambda x: x[0], (batch.state.log, batch.state.directory))
    rows = jax.device_get(log.cases(1, int(log.end) - 1).infection)
    expected = np.zeros_like(log.latest)
    np.maximum.at(expected, rows.slot, np.arange(1, log.end))
    assert np.array_equal(log.latest, expected)
    assert np.array_equal(np.asarray(directory)[rows.slot], rows.person)


@pytest.mark.slow
def test_a_narrow_drive_never_has_fewer_antibody_tests_than_rna_tests():
    drive = "strategy.drives.oldest={share_per_year:0.1,from_age_years:84,to_age_years:86}"
    config = config_of(*NIGERIA, drive, "setting.care.tests_per_person_year=0")
    years = simulate(config, strategies(config)[1:], range(24)).years
    assert years["rna_tests"].any()
    assert np.all(years["antibody_tests"] >= years["rna_tests"])


def test_more_tests_in_a_year_than_32_bits_can_count_are_refused():
    drive = "strategy.drives.all={share_per_year:12,repeat:true}"
    with pytest.raises(HcvjaxError, match="outgrow 32-bit counts"):
        plan(job(*NIGERIA, drive, "setting.people.size=223150600"))


def test_a_checkpoint_is_void_once_any_of_its_draws_has_changed(tmp_path):
    config = config_of()

    def drawing(last_price):
        configs = [with_values(config, {"setting.costs.per_course": x}) for x in (1.0, last_price)]
        return Experiment("test", config, (), range(2), ListedDraws([*map(Case, configs)]))

    saved = Checkpoints(tmp_path)
    saved.save(drawing(2.0), {"replication": np.arange(2), "attempts": np.ones(2, int)})
    assert [list(rows) for rows in saved.load(drawing(2.0))] == [["replication", "attempts"]]
    assert drawing(3.0).fingerprint == drawing(2.0).fingerprint
    assert not any(saved.load(drawing(3.0)))
