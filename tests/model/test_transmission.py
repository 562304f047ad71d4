import jax
import jax.numpy as jnp
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from hcvjax.engine import capacity
from hcvjax.model.machinery import NEVER, arrays, earliest
from hcvjax.model.rules import needles, transmission
from hcvjax.model.rules.exposure import Contacts, Sources
from hcvjax.model.rules.medical_environment import Visits
from hcvjax.model.state.clock import Stretch
from hcvjax.setup import translate
from hcvjax.setup.experiment import Case
from tests.helpers import config_of

DAYS, EXPOSURES, SPELLS = 180, 120, 40


def crowded_step(seed, injecting):
    """Few people, many contacts each, and long chains of infection."""
    random = np.random.default_rng(seed)
    person = np.append(random.integers(90, size=EXPOSURES), random.permutation(90)[:SPELLS])
    first_day = random.integers(-50, 100, SPELLS)
    spells = Stretch(first_day, first_day + 170)
    covering = (spells.first_day[:, None] <= np.arange(DAYS)) & (
        spells.end_day[:, None] > np.arange(DAYS)
    )
    contacts = Contacts(
        person=person,
        slot=person,
        by_person=earliest.Grouping(person),
        latest_row=person,
        death_day=random.integers(100, 400, person.size),
        visits=Visits(
            person[:EXPOSURES],
            random.integers(DAYS, size=EXPOSURES),
            random.integers(1, 30, EXPOSURES),
        ),
        spells=spells,
        at_risk=needles.AtRisk(
            np.maximum(first_day, 0),
            np.minimum(spells.end_day, DAYS),
            random.exponential(size=SPELLS) / 8,
        ),
        injectors=covering.sum(axis=0) + 1,
        crowd=needles.crowd_of(injecting, jnp.asarray(covering.sum(axis=0) + 1)),
        sources=Sources(np.full(DAYS, 3), np.ones(DAYS, int)),
    )
    return jax.tree.map(jnp.asarray, contacts)


@jax.jit
def day_by_day(injecting, contacts):
    def one_day(so_far, day):
        sources = transmission.with_new_sources(contacts, contacts.by_person.earliest(so_far))
        found = transmission.infection_days(injecting, contacts, sources)
        return jnp.where(found == day, found, so_far), None

    days = jax.lax.scan(one_day, jnp.full_like(contacts.person, NEVER), jnp.arange(DAYS))[0]
    return jnp.where(earliest.is_own(contacts.by_person.earliest(days)), days, NEVER)


def test_settling_a_step_equals_stepping_day_by_day_alone_and_in_a_batch():
    config = config_of()
    injecting = jax.device_put(
        translate.rates_of(config.setting, capacity.needed_by(Case(config))).injecting
    )
    steps = [crowded_step(seed, injecting) for seed in range(8)]
    batch = jax.jit(jax.vmap(transmission.settle, (None, 0)))(
        injecting, jax.tree.map(lambda *x: jnp.stack(x), *steps)
    ).by_contact
    one_pass = jax.jit(transmission.infection_days)(injecting, steps[0], steps[0].sources)
    assert np.any((one_pass == NEVER) & (batch[0] < NEVER))
    for contacts, settled in zip(steps, batch, strict=True):
        assert np.array_equal(day_by_day(injecting, contacts), settled)
        assert np.array_equal(jax.jit(transmission.settle)(injecting, contacts).by_contact, settled)


@settings(derandomize=True, deadline=None, max_examples=50, database=None)
@given(st.lists(st.tuples(st.integers(-5, 15), st.integers(-5, 15)), min_size=6, max_size=6))
def test_covering_counts_intervals(intervals):
    first, end = jnp.array(intervals, jnp.int32).T
    assert arrays.covering([(end, end + 20), (first, end)], 10)[1].tolist() == [
        sum(a <= day < b for a, b in intervals) for day in range(10)
    ]
