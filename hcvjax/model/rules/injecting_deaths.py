"""Decide who dies of injecting, and end their lives and their infections.

Each spell has one random threshold, and kills when its summed hazard has passed it. So policies
have common random numbers, and more opioid therapy can only put a death off. The lifespans that all
policies share stay as they were drawn, and are the upper bound from which these deaths take years.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import places, stored, take, update, window
from hcvjax.model.machinery.draws import RandomNumbers, Streams, mean_wait
from hcvjax.model.machinery.flags import Few, fold_few
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.machinery.sums import CHUNK
from hcvjax.model.rules import demographics, infections
from hcvjax.model.state.clock import DAYS_PER_YEAR, Period, year_of
from hcvjax.model.state.parameters import InjectingRates, Intervention, Timeline
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import EarlyDeaths, Lives, Log, PossibleSpells, Spells, State, World

Total = TypeVar("Total")
Days = Int32[Array, " spells"]
_SPELLS_PER_DEATH = 48  # Few spells kill in a step. This affects only speed.


class Dead(NamedTuple):
    """Some of the people who have died of injecting."""

    in_use: Bool[Array, " n"]
    person: Int32[Array, " n"]
    slot: Int32[Array, " n"]
    life: Lives  # The shared lifespan, which the death cut short.
    death_day: Int32[Array, " n"]

    def are_missed_on(self, day: Int32[Array, "..."]) -> Bool[Array, " n"]:
        """Return whether each has died by `day`, and would otherwise be alive."""
        return self.in_use & (self.death_day <= day) & self.life.alive(day)


@stored
def fatal_days(
    injecting: InjectingRates,
    policy: Intervention,
    streams: Streams,
    spells: Spells,
    period: Period,
) -> Days:
    """Return the day on which each spell would kill, or NEVER if it ends first.

    A day of injecting can bring death on the next. This year's coverage is taken to hold from now
    on, so the result is final only for the days of this step.
    """
    since = jnp.maximum(spells.first_day, period.first_day)
    spared = 1 - injecting.opioid_therapy_death_ratio
    by_now = _days_on_therapy(policy, period.first_day[None])
    by_start = _days_on_therapy(policy, spells.first_day)
    on_therapy = jnp.where(spells.first_day < since, by_now - by_start, 0.0)
    # The threshold and the sum are both in days of injecting without therapy.
    so_far = (since - spells.first_day).astype(jnp.float32) - spared * on_therapy
    rng = RandomNumbers(streams, spells.person, spells.first_day)
    threshold = rng.exponential(Draw.FATAL_INJECTING) * mean_wait(injecting.extra_deaths_per_day)

    care = policy.care
    coverage = care.levers_in(period.year).opioid_therapy_coverage if care else jnp.float32(0)
    wait = jnp.maximum(threshold - so_far, 0.0) * mean_wait(1 - spared * coverage)
    day = since + 1 + jnp.minimum(wait, NEVER // 2).astype(jnp.int32)
    return jnp.where(day <= spells.end_day, day, NEVER)


def _days_on_therapy(policy: Intervention, day: Int32[Array, " n"]) -> Float32[Array, " n"]:
    """Return the coverage of opioid therapy, summed over all the days before each `day`."""
    if policy.care is None:
        return jnp.zeros_like(day, jnp.float32)
    year = year_of(day)
    levers = policy.care.levers
    by_year = levers.opioid_therapy_days_before, levers.opioid_therapy_coverage
    before, coverage = take(by_year, year)
    return before + coverage * (day - year * DAYS_PER_YEAR).astype(jnp.float32)


def strike(timeline: Timeline, state: State, possible: PossibleSpells, period: Period) -> State:
    """Return the state after the step's deaths from injecting.

    They fall on the same days as its care. The step at the horizon settles all the later ones too,
    because a spell goes on when the simulation stops.
    """
    spells, latest_row, fatal_day = possible
    if state.early_deaths is None or fatal_day is None:
        return state

    def kill(so_far: tuple[Log, EarlyDeaths], few: Few) -> tuple[Log, EarlyDeaths]:
        log, deaths = so_far
        slot, row, day = few.of((spells.slot, latest_row, fatal_day))
        # The barrier ends the read before the write begins, so that XLA need not copy the days.
        earlier_day = lax.optimization_barrier(take(deaths.death_day, slot))
        liver_death_day = log.look_up(lambda case: case.fate.liver_death_day, row)
        day = jnp.where(few.wanted & (day < earlier_day) & (day < liver_death_day), day, NEVER)

        # A person can have two spells in a step. Only the first kills, and they are listed once.
        by_person = update(deaths.death_day, slot, day, "min")
        dies = (day < NEVER) & (day == take(by_person, slot))
        is_new = dies & (earlier_day == NEVER)
        place, count = places(is_new)
        listed = update(deaths.slot, jnp.where(is_new, deaths.end + place, NEVER), slot)
        log = infections.end_by_death(log, row, jnp.where(dies, day, NEVER))
        return log, EarlyDeaths(by_person, listed, deaths.end + count)

    at_horizon = ~period.caring & (period.first_day == timeline.horizon_day)
    is_due = period.has_care_on(fatal_day) | at_horizon
    is_due &= (fatal_day <= spells.end_day) & (fatal_day < spells.death_day)
    log, deaths = fold_few(is_due, _SPELLS_PER_DEATH, kill, (state.log, state.early_deaths))
    roster = state.roster
    end_day = jnp.minimum(roster.end_day, take(deaths.death_day, roster.slot))
    return state._replace(
        log=log,
        roster=roster._replace(end_day=end_day),
        early_deaths=deaths,
        overflow=state.overflow.noting(early_deaths=deaths.end > deaths.slot.size),
    )


def as_lived(
    state: State, slot: Int32[Array, " n"], death_day: Int32[Array, " n"]
) -> Int32[Array, " n"]:
    """Return the ends of these people's shared lifespans, or any earlier deaths from injecting."""
    if state.early_deaths is None:
        return death_day
    return jnp.minimum(death_day, take(state.early_deaths.death_day, slot))


def fold_dead(
    world: World, state: State, add: Callable[[Total, Dead], Total], total: Total
) -> Total:
    """Return `total` after `add` has taken it with each chunk of the deaths from injecting."""
    deaths = state.early_deaths
    if deaths is None:
        return total

    def add_chunk(total: Total, first: Int32[Array, ""]) -> Total:
        slot = window(deaths.slot, first, CHUNK)
        person = demographics.person_in(state, slot)
        life = demographics.look_up_lives(world, state, person)
        in_use = first + jnp.arange(CHUNK) < deaths.end
        return add(total, Dead(in_use, person, slot, life, take(deaths.death_day, slot)))

    return fold_chunks(deaths.end, CHUNK, add_chunk, total)


def log_as_lived(state: State) -> Log:
    """Return the log, with each early death written on all its person's rows.

    While the model steps only the latest row has it, because the earlier infections are over.
    """
    log = state.log
    if state.early_deaths is None:
        return log
    case = log.cases(0, log.cells.shape[1])
    death_day = as_lived(state, case.infection.slot, case.prognosis.natural_death_day)
    return log.rewrite(lambda case: case.prognosis.natural_death_day, 0, death_day)
