"""A replication: `begin`, then `advance` through one burn-in, and from there once a scenario."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int32, UInt32

from hcvjax.model import clinics, draws, infections, injecting
from hcvjax.model.arrays import take
from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.infections import FIRST_ROW, Carriers
from hcvjax.model.parameters import Capacity, Overflow, Parameters, Route, Scenario
from hcvjax.model.people import draw_people
from hcvjax.model.state import State, World
from hcvjax.model.step import Working, step


class Reading(NamedTuple):
    """Counts on one day, as a survey of everyone would find them."""

    alive: Int32[Array, ""]
    antibody: Int32[Array, ""]
    viraemic: Int32[Array, ""]
    injectors: Int32[Array, ""]
    clinic_infections: Int32[Array, ""]
    needle_infections: Int32[Array, ""]
    last_year_infections: Int32[Array, ""]
    log_end: Int32[Array, ""]


def begin(
    capacity: Capacity, parameters: Parameters, identity: UInt32[Array, "3"]
) -> tuple[World, State, Overflow]:
    """Draws the world of one (seed, replication, attempt), and its state on day 0."""
    streams = draws.streams_of(identity)
    people = draw_people(parameters.demography, streams, capacity.initial_people)
    # A spare step serves the last reading. Nobody is at risk from the day transmission stops.
    first_day = jnp.arange(0, capacity.years * DAYS_PER_YEAR + 1, capacity.step_days)
    born = take(parameters.demography.born_by_day, first_day + capacity.step_days - 1)
    born = jnp.where(first_day < parameters.timeline.stop_day, born, 0)
    exposures, too_many = clinics.draw_exposures(
        parameters.clinics, people, streams, born, capacity
    )
    offers, *too_many_offers = injecting.draw_offers(parameters, people, streams, born, capacity)
    log = infections.initial_log(parameters, people, streams, capacity)
    state = State(log, offers.spells.end_day, jnp.zeros(capacity.years + 1, jnp.int32))
    return World(streams, people, exposures, offers), state, Overflow(too_many, *too_many_offers)


def advance(
    capacity: Capacity,
    parameters: Parameters,
    world: World,
    state: State,
    scenario: Scenario,
    first_day: Int32[Array, ""],
    last_day: Int32[Array, ""],
) -> tuple[State, Reading]:
    """From one reading to a later one. A burn-in is the scenario in which nobody is treated."""
    last = last_day // capacity.step_days

    def one_step(index: Int32[Array, ""], carry: tuple[State, Working]) -> tuple[State, Working]:
        # The step at `last_day` spreads nothing: it plans the last infections and counts injectors.
        spreading = scenario.transmission & (index < last)
        return step(capacity, parameters, scenario, world, *carry, index, spreading)

    # With nothing planned, the first step gives every earlier infection its fate in this scenario.
    calendar = jnp.zeros(capacity.years * DAYS_PER_YEAR + capacity.step_days, jnp.int32)
    carriers = Carriers(jnp.int32(FIRST_ROW), jnp.int32(0), calendar)
    working = Working(carriers, jnp.zeros_like(state.log.latest))
    state, _ = lax.fori_loop(first_day // capacity.step_days, last + 1, one_step, (state, working))
    return state, _read(world, state, last_day)


def _read(world: World, state: State, day: Int32[Array, ""]) -> Reading:
    rows, fate, used = state.log.infections, state.log.fate, state.log.in_use()
    within_lifespan = used & (day < rows.natural_death_day)
    liver_deaths = jnp.sum(within_lifespan & (fate.liver_death_day <= day))
    transmitted = used & (rows.route <= Route.NEEDLE.value)
    return Reading(
        alive=jnp.sum(world.people.alive(day)) - liver_deaths,
        antibody=jnp.sum(within_lifespan & (rows.ordinal == 1)) - liver_deaths,
        viraemic=jnp.sum(used & (day < fate.viraemic_until)),
        injectors=state.injectors_by_year[day // DAYS_PER_YEAR],
        clinic_infections=jnp.sum(used & (rows.route == Route.CLINIC.value)),
        needle_infections=jnp.sum(used & (rows.route == Route.NEEDLE.value)),
        last_year_infections=jnp.sum(transmitted & (rows.day >= day - DAYS_PER_YEAR)),
        log_end=state.log.end,
    )
