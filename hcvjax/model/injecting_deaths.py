"""This module decides who dies of injecting, and ends their lives and their infections.

Each spell has one random threshold, and kills when its summed hazard has passed it. So policies
share their luck, and more opioid therapy can only put a death off. The lifespans that all policies
share stay as they were drawn, and are the upper bound from which these deaths take years.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model import directory, infections
from hcvjax.model.clock import DAYS_PER_YEAR, Period
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import places, stored, take, update, window
from hcvjax.model.machinery.draws import Luck, Streams, mean_wait
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.machinery.sums import CHUNK
from hcvjax.model.parameters import Injecting, Intervention, Timeline
from hcvjax.model.state import EarlyDeaths, Log, People, Spells, State, World

Total = TypeVar("Total")
Days = Int32[Array, " spells"]


class Dead(NamedTuple):
    """These are some of the people who have died of injecting."""

    in_use: Bool[Array, " n"]
    person: Int32[Array, " n"]
    slot: Int32[Array, " n"]
    life: People  # This is the shared lifespan, which the death cut short.
    death_day: Int32[Array, " n"]

    def are_missed_on(self, day: Int32[Array, "..."]) -> Bool[Array, " n"]:
        """Return whether each has died by `day`, and would otherwise be alive."""
        return self.in_use & (self.death_day <= day) & self.life.alive(day)


@stored
def fatal_days(
    injecting: Injecting, policy: Intervention, streams: Streams, spells: Spells, period: Period
) -> Days:
    """Return the day on which each spell would kill, or NEVER if it ends first.

    A day of injecting can bring death on the next. This year's coverage is taken to hold from now
    on, so the result is final only for the days of this step.
    """
    since = jnp.maximum(spells.first_day, period.first_day)
    spared = 1 - injecting.opioid_therapy_death_ratio
    on_therapy = _days_on_therapy(policy, since) - _days_on_therapy(policy, spells.first_day)
    # The threshold and the sum are both in days of injecting without therapy.
    so_far = (since - spells.first_day).astype(jnp.float32) - spared * on_therapy
    luck = Luck(streams, spells.person, spells.first_day)
    threshold = luck.exponential(Draw.FATAL_INJECTING) * mean_wait(injecting.extra_deaths_per_day)

    care = policy.care
    coverage = care.levers_in(period.year).opioid_therapy_coverage if care else jnp.float32(0)
    wait = jnp.maximum(threshold - so_far, 0.0) * mean_wait(1 - spared * coverage)
    day = since + 1 + jnp.minimum(wait, NEVER // 2).astype(jnp.int32)
    return jnp.where(day <= spells.end_day, day, NEVER)


def _days_on_therapy(policy: Intervention, day: Days) -> Float32[Array, " spells"]:
    """Return the coverage of opioid therapy, summed over all the days before each `day`."""
    if policy.care is None:
        return jnp.zeros_like(day, jnp.float32)
    year, days_into_year = jnp.divmod(day, DAYS_PER_YEAR)
    levers = policy.care.levers
    by_year = levers.opioid_therapy_days_before, levers.opioid_therapy_coverage
    before, coverage = take(by_year, year)
    return before + coverage * days_into_year.astype(jnp.float32)


def strike(
    timeline: Timeline,
    injecting: Injecting,
    policy: Intervention,
    streams: Streams,
    state: State,
    period: Period,
) -> State:
    """Return the state after the step's deaths from injecting.

    They fall on the same days as its care. The step at the horizon settles all the later ones too,
    because a spell goes on when the simulation stops.
    """
    deaths = state.early_deaths
    if deaths is None:
        return state
    roster = state.roster
    log, row = state.log.latest_rows(roster.slot)
    death_day = as_lived(state, roster.slot, roster.death_day)
    liver_death_day = log.look_up(lambda case: case.fate.liver_death_day, row)
    day = fatal_days(injecting, policy, streams, roster, period)
    at_horizon = ~period.caring & (period.first_day == timeline.horizon_day)
    is_due = period.has_care_on(day) | at_horizon
    day = jnp.where(is_due & (day < death_day) & (day < liver_death_day), day, NEVER)

    # A person can have two spells in a step, and only the first of them can kill.
    by_person = update(deaths.death_day, roster.slot, day, "min")
    death_day = take(by_person, roster.slot)
    dies = (day < NEVER) & (day == death_day)
    place, count = places(dies)
    listed = update(deaths.slot, jnp.where(dies, deaths.end + place, NEVER), roster.slot)
    deaths = EarlyDeaths(by_person, listed, deaths.end + count)
    return state._replace(
        log=infections.end_by_death(log, row, jnp.where(dies, day, NEVER)),
        roster=roster._replace(end_day=jnp.minimum(roster.end_day, death_day)),
        early_deaths=deaths,
        overflow=state.overflow.noting(early_deaths=deaths.end > listed.size),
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
        person = directory.person_in(state, slot)
        life = directory.look_up_lives(world, state, person)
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
