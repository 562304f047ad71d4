"""Checks against answers worked out another way."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from hcvjax.engine.capacity import needed_by
from hcvjax.model.machinery import draws
from hcvjax.model.rules import treatment
from hcvjax.model.state.random_numbers import Draw
from hcvjax.schema.policy import annual, camps
from hcvjax.setup import translate
from hcvjax.setup.experiment import Case
from hcvjax.setup.interventions import intervention_of
from tests.helpers import ANY_BURN_IN, config_of, simulate, standard_errors_apart

WORKED_TABLE = {  # the paper's: treated in each round, of those infected in each period
    0: [28.00, 21.84, 12.90, 5.52, 1.53, 0.21],
    1: [0, 7.28, 4.30, 1.84, 0.51, 0.07],
    2: [0, 0, 7.17, 3.06, 0.85, 0.12],
    3: [0, 0, 0, 6.384, 1.774, 0.242],
    4: [0, 0, 0, 0, 4.93, 0.67],
    5: [0, 0, 0, 0, 0, 2.80],
}


@pytest.mark.parametrize(("period", "infections"), list(enumerate([100, 20, 16, 12, 8, 4])))
def test_annual_algorithm_gives_the_papers_worked_table(period, infections, monkeypatch):
    config = config_of("programme_years=5")
    policy = jax.device_put(
        intervention_of(config, annual(config, 0.7, 0.4), needed_by(Case(config)))
    )
    # An even grid in place of random numbers leaves only the rounding of the printed table.
    assignment, reach = np.meshgrid((np.arange(10) + 0.5) / 10, (np.arange(50_000) + 0.5) / 50_000)
    grid = {Draw.ASSIGNMENT: assignment, Draw.ROUNDS_MISSED: reach}
    words = {name: jnp.asarray((x.ravel() * 2**32).astype(np.uint32)) for name, x in grid.items()}
    monkeypatch.setattr(draws.RandomNumbers, "words", lambda _, name: words[name])
    chronic = jnp.full(reach.size, period * 360 - 100, jnp.int32)
    rng = draws.RandomNumbers(jnp.zeros((1, 2), jnp.uint32), chronic)
    reached = [
        np.asarray(treatment.reaches(policy, rng, jnp.int32(360 * j), chronic)).mean()
        for j in range(6)
    ]
    treated = infections * np.diff(reached, prepend=0)
    assert treated == pytest.approx(WORKED_TABLE[period], abs=0.007)


STATES = ["f0", "f1", "f2", "f3", "f4", "dc_first", "dc", "hcc", "lt_first", "lt", "svr2", "dead"]


def chain_of(q):
    moves = {
        ("f0", "f1"): q.f0_to_f1, ("f1", "f2"): q.f1_to_f2,
        ("f2", "f3"): q.f2_to_f3, ("f3", "f4"): q.f3_to_f4,
        ("f4", "dc_first"): q.f4_to_dc, ("f4", "hcc"): q.f4_to_hcc,
        ("dc_first", "dead"): q.dc_to_death_first_year, ("dc", "dead"): q.dc_to_death_later,
        ("dc_first", "hcc"): q.dc_to_hcc, ("dc", "hcc"): q.dc_to_hcc,
        ("dc_first", "lt_first"): q.dc_to_lt, ("dc", "lt_first"): q.dc_to_lt,
        ("hcc", "lt_first"): q.hcc_to_lt, ("hcc", "dead"): q.hcc_to_death,
        ("lt_first", "dead"): q.lt_to_death_first_year, ("lt", "dead"): q.lt_to_death_later,
        ("svr2", "dc_first"): q.svr2_to_dc, ("svr2", "hcc"): q.svr2_to_hcc,
    }  # fmt: skip
    moving = np.zeros((len(STATES), len(STATES)))
    for (source, target), probability in moves.items():
        moving[STATES.index(source), STATES.index(target)] = probability
    staying = np.zeros_like(moving)
    for row, state in enumerate(STATES):
        staying[row, STATES.index(state.removesuffix("_first"))] = 1 - moving[row].sum()
    return moving, staying


def test_cohort_follows_the_chain_solved_by_matrix_algebra():
    """Half of a population enters F0 aged 0; tolerance 4 standard errors."""
    hazard, years = 0.03, 120
    config = config_of(
        ANY_BURN_IN,
        "programme_years=15",
        "setting.burn_in={years:0,infections_per_100000:50000,injectors_per_100000:0}",
        "setting.people={births_per_1000_per_year:0,max_age_years:120,size:30000}",
        "setting.people.age_table={from_age_years:[0,1],shares:[1,0]}",
        f"setting.people.life_table={{from_age_years:[0],hazard_per_year:[{hazard}]}}",
        "setting.utilities={from_age_years:[0],by_age:[0.9]}",
        "economics.follow_up_years=25",
        "transmission=false",
    )
    setting = config.setting
    results = simulate(config, [camps(config, 0, ())], range(30), room_for=(config_of(),))
    moving, staying = chain_of(setting.disease.probability_per_year)
    keys = ["f0_f3"] * 4 + [state.removesuffix("_first") for state in STATES[4:]]
    utility, yearly, entry = (
        np.array([getattr(x, key, 0) for key in keys])
        for x in (setting.utilities.by_stage, setting.costs.per_year, setting.costs.on_entry)
    )
    entry[1:4] = 0
    shares = np.array([np.linalg.matrix_power(moving + staying, year)[0] for year in range(years)])
    entering = np.vstack([shares[:1], shares[:-1] @ moving])

    apart = {}
    for suffix, rate in (("", 0), ("_discounted", 0.03)):
        day = np.arange(years * 360)
        weight = (np.exp(-hazard * day / 360) * (1 + rate) ** (-day / 360)).reshape(years, 360)
        weight[-1] /= 2  # on average they are half a year old at the start
        time_in = weight.mean(axis=1) @ shares
        expected = {
            "life_years": time_in[:-1].sum(),
            "qalys": 0.9 * time_in @ utility,
            "cost": time_in @ yearly + weight[:, 0] @ entering @ entry,
        }
        for name, value in expected.items():
            apart[name + suffix] = standard_errors_apart(
                results.standard[f"patient_{name}{suffix}"][:, 0], value
            )
    for year in (10, 25, 40):
        for stage in ("f0", "f1", "f2", "f3", "f4", "dc", "hcc", "lt"):
            share = sum(
                x for state, x in zip(STATES, shares[year], strict=True) if state.startswith(stage)
            )
            count = 15_000 * np.exp(-hazard * year) * share
            apart[stage, year] = abs(results.years[stage][:, 0, year].mean() - count) / np.sqrt(
                count / 30
            )
    assert {name: z for name, z in apart.items() if not z < 4} == {}


def test_group_sizes_match_dealing_out_the_visitors():
    """Tolerance 4 standard errors."""
    random, table = np.random.default_rng(0), translate.at_least_partners(0.486, 3, 2)
    for injectors in (1, 2, 3, 7, 40):
        visitors = 1 + random.binomial(injectors - 1, 0.486, 100_000)
        in_short_group = random.integers(visitors) < visitors % 3
        partners = np.where(in_short_group, visitors % 3, 3) - 1
        for least in (1, 2):
            assert abs(
                np.mean(partners >= least) - table[least - 1, injectors]
            ) < 4 * 0.5 / np.sqrt(100_000)


def test_certain_and_impossible_events_are_exact(monkeypatch):
    monkeypatch.setattr(
        draws.RandomNumbers, "words", lambda *_: jnp.array([0, 2**32 - 1], jnp.uint32)
    )
    rng = draws.RandomNumbers(jnp.zeros((1, 2), jnp.uint32), jnp.arange(2))
    uniform, exponential = rng.uniform(Draw.RESPONSE), rng.exponential(Draw.LIFESPAN)
    assert uniform.min() > 0 and uniform.max() < 1
    assert draws.hazard(jnp.float32(0)) < exponential.min()
    assert exponential.max() < draws.hazard(jnp.float32(1))
