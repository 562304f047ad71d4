"""Run one replication.

Call `begin`, then `advance` through the years before the programme, and then `advance` from there
once for each policy.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Int32, UInt32

from hcvjax.model.accounting import services
from hcvjax.model.accounting.census import draw_panel, fold_panel
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.draws import streams_of
from hcvjax.model.machinery.loops import repeat
from hcvjax.model.machinery.sums import CHUNK
from hcvjax.model.rules import care
from hcvjax.model.rules.demographics import initial_directory
from hcvjax.model.rules.infections import initial_log
from hcvjax.model.rules.injecting_deaths import fold_dead, log_as_lived
from hcvjax.model.rules.social_environment import initial_roster
from hcvjax.model.state.clock import DAYS_PER_YEAR, Period
from hcvjax.model.state.counts import Count
from hcvjax.model.state.parameters import Capacity, Intervention, Population, Rates, Route, Timeline
from hcvjax.model.state.records import EarlyDeaths, Overflow, State, World
from hcvjax.model.step import step


class Reading(NamedTuple):
    """A reading counts the population on one day, as a survey of everyone would find it.

    It is the only sum for a single day, and needs no finished run, so burn-ins are judged by it.
    Infections by route are counted from day 0.
    """

    alive: Int32[Array, ""]
    antibody: Int32[Array, ""]
    viraemic: Int32[Array, ""]
    injectors: Int32[Array, ""]
    clinic_infections: Int32[Array, ""]
    needle_infections: Int32[Array, ""]
    last_year_infections: Int32[Array, ""]


def begin(
    capacity: Capacity, population: Population, rates: Rates, identity: UInt32[Array, "3"]
) -> tuple[World, State]:
    """Return the world of one (seed, replication, attempt), and its state on day 0."""
    streams = streams_of(identity)
    world = World(
        streams, population.demography, draw_panel(capacity, population.demography, streams)
    )
    directory, too_many_people = initial_directory(capacity, population.demography)
    log = initial_log(capacity, population.seeding, rates, world)
    roster, too_many_spells = initial_roster(capacity, population.seeding, rates.injecting, world)
    no = jnp.array(False)
    overflow = Overflow(
        directory=too_many_people,
        infections=no,
        visits=no,
        starts=no,
        spells=too_many_spells,
        eventful=no,
        early_deaths=no,
    )
    counts = jnp.zeros((len(Count), capacity.years + 1), jnp.int32)
    early_deaths = None
    if capacity.early_deaths:
        nobody = jnp.zeros(capacity.early_deaths, jnp.int32)
        early_deaths = EarlyDeaths(jnp.full(capacity.slots, NEVER, jnp.int32), nobody, jnp.int32(0))
    return world, State(directory, log, roster, early_deaths, counts, overflow)


def advance(
    capacity: Capacity,
    timeline: Timeline,
    rates: Rates,
    policy: Intervention,
    world: World,
    state: State,
    first_day: Int32[Array, ""],
    last_day: Int32[Array, ""],
) -> State:
    """Return the state after stepping from the day of one reading to that of a later one.

    The years before a programme have a policy too.
    """
    days = timeline.step_days

    def one_step(state: State, number: Int32[Array, ""]) -> State:
        # The step at `last_day` spreads nothing: it only holds a round, and counts injectors.
        today = first_day + number * days
        spreading = policy.transmission & (today < last_day)
        period = Period(today, days, spreading, last_day)
        return step(capacity, timeline, rates, policy, world, state, period)

    if policy.care:
        state = state._replace(log=care.cancel_all(capacity, state.log, first_day))
    state = repeat((last_day - first_day) // days + 1, one_step, state)
    if policy.care:
        state = services.count_by_age(
            rates.diagnosis, policy.care, world, state, first_day, last_day
        )
    is_full = state.log.end + max(CHUNK, capacity.new_infections) > capacity.infections
    return state._replace(overflow=state.overflow.noting(infections=is_full))


def read(capacity: Capacity, world: World, state: State, day: Int32[Array, ""]) -> Reading:
    """Return the reading on `day`, from a state that has been advanced to exactly that day."""
    log = log_as_lived(state)
    rows, prognosis, _, fate = log.cases(0, capacity.infections)
    used = log.in_use(jnp.arange(capacity.infections))
    within_lifespan = used & (day < prognosis.natural_death_day)
    liver_deaths = jnp.sum(within_lifespan & (fate.liver_death_day <= day))
    transmitted = used & (rows.route <= Route.NEEDLE.value)
    alive = fold_panel(
        world, lambda n, rows: n + rows.people_in(rows.life.alive(day)), jnp.int32(0)
    )
    alive = fold_dead(world, state, lambda n, dead: n - jnp.sum(dead.are_missed_on(day)), alive)
    return Reading(
        alive=alive - liver_deaths,
        antibody=jnp.sum(within_lifespan & (rows.ordinal == 1)) - liver_deaths,
        viraemic=jnp.sum(used & (day < fate.viraemic_until)),
        injectors=state.counts[Count.INJECTORS.value, day // DAYS_PER_YEAR],
        clinic_infections=jnp.sum(used & (rows.route == Route.CLINIC.value)),
        needle_infections=jnp.sum(used & (rows.route == Route.NEEDLE.value)),
        last_year_infections=jnp.sum(transmitted & (rows.day >= day - DAYS_PER_YEAR)),
    )
