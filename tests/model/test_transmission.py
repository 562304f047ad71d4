import jax
import jax.numpy as jnp
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from hcvjax.engine import capacity, translate
from hcvjax.model import arrays, firsts, transmission
from hcvjax.model.clinics import Exposures
from hcvjax.model.clock import NEVER
from hcvjax.model.injecting import Spells
from tests.helpers import config_of

DAYS, EXPOSURES, SPELLS = 180, 120, 40


def crowded_step(seed):
    """Few people, many contacts each, and long chains of infection."""
    random = np.random.default_rng(seed)
    person = np.append(random.integers(90, size=EXPOSURES), random.permutation(90)[:SPELLS])
    first_day = random.integers(-50, 100, SPELLS)
    spells = Spells(person[EXPOSURES:], first_day, first_day + 170)
    covering = (spells.first_day[:, None] <= np.arange(DAYS)) & (
        spells.end_day[:, None] > np.arange(DAYS)
    )
    contacts = transmission.Contacts(
        label=person,
        death_day=random.integers(100, 400, person.size),
        exposures=Exposures(
            person[:EXPOSURES],
            random.integers(DAYS, size=EXPOSURES),
            random.integers(1, 30, EXPOSURES),
        ),
        spells=spells,
        spell_at_risk_from=np.maximum(first_day, 0),
        resistance=random.exponential(size=SPELLS) / 8,
        carriers=np.full(DAYS, 3),
        injectors=covering.sum(axis=0) + 1,
        viraemic_injectors=np.ones(DAYS, int),
    )
    return jax.tree.map(jnp.asarray, contacts)


@jax.jit
def day_by_day(injecting, contacts):
    def one_day(so_far, day):
        found = transmission.transmit(injecting, contacts, so_far)
        return jnp.where(firsts.day_of(found) == day, found, so_far), None

    return jax.lax.scan(one_day, jnp.full_like(contacts.label, NEVER), jnp.arange(DAYS))[0]


def test_settling_a_step_equals_stepping_day_by_day_alone_and_in_a_batch():
    config = config_of()
    injecting = jax.device_put(
        translate.parameters_of(config, capacity.needed_by(config)).injecting
    )
    steps = [crowded_step(seed) for seed in range(8)]
    batch = jax.jit(jax.vmap(transmission.settle, (None, 0)))(
        injecting, jax.tree.map(lambda *x: jnp.stack(x), *steps)
    )
    one_pass = transmission.transmit(injecting, steps[0], jnp.full_like(steps[0].label, NEVER))
    assert not np.array_equal(one_pass, batch[0])
    for contacts, settled in zip(steps, batch, strict=True):
        assert np.array_equal(day_by_day(injecting, contacts), settled)
        assert np.array_equal(jax.jit(transmission.settle)(injecting, contacts), settled)


@settings(derandomize=True, deadline=None, max_examples=50, database=None)
@given(st.lists(st.tuples(st.integers(-5, 15), st.integers(-5, 15)), min_size=6, max_size=6))
def test_covering_counts_intervals(intervals):
    first, end = jnp.array(intervals, jnp.int32).T
    assert arrays.covering(first, end, 10).tolist() == [
        sum(a <= day < b for a, b in intervals) for day in range(10)
    ]
