"""Who injects: spells start by chance, and end with time, death or treatment."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, Period
from hcvjax.model.events import draw_events
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER, earliest
from hcvjax.model.machinery.arrays import join, keep, stored, take
from hcvjax.model.machinery.draws import Luck
from hcvjax.model.parameters import Capacity, Demography, Group, Injecting, Region
from hcvjax.model.state import Log, Spells, State, World

_NAMES = Draw.START_HAPPENS, Draw.STARTING_PERSON, Draw.STARTING_PERSON_FINE, Draw.START_DAY


def initial_roster(
    capacity: Capacity, region: Region, injecting: Injecting, world: World
) -> tuple[Spells, Bool[Array, ""]]:
    """The spells on day 0, and whether some did not fit."""
    ends, whole = region.demography.group_ends, injecting.duration_days
    person = ends[Group.VIRAEMIC] + jnp.arange(capacity.spells)
    gone = Luck(world.streams, person).below(Draw.DAYS_INTO_SPELL, whole)
    left = whole - jnp.where(region.seeding.under_way, gone, 0)
    used = person < ends[Group.UNINFECTED_INJECTOR]
    end_day = jnp.where(used, jnp.minimum(left, take(world.people.death_day, person)), 0)
    return Spells(jnp.where(used, person, 0), jnp.zeros_like(person), end_day), used[-1]


def start_and_stop(
    capacity: Capacity,
    demography: Demography,
    injecting: Injecting,
    world: World,
    state: State,
    period: Period,
) -> State:
    """The roster of everyone who injects on some day of the step."""
    starts, too_many = _draw_starts(capacity, demography, injecting, world, period)
    spells = join(state.roster, starts)
    row = take(state.log.latest, spells.person)
    spells = _cut_short(spells, state.log, row)
    is_new = jnp.arange(spells.person.size) >= capacity.spells

    # Only someone who is not injecting can start, and then only once.
    log, by_person = state.log.by_person(spells.person, row)
    is_free = by_person.greatest(jnp.where(is_new, 0, spells.end_day)) < spells.first_day
    day = spells.first_day - 1 - period.first_day
    can_start = is_new & is_free & (spells.first_day < NEVER)
    started = earliest.is_own(by_person.earliest(jnp.where(can_start, day, NEVER)))

    roster, count = keep(
        spells, (started | ~is_new) & (spells.end_day > period.first_day), capacity.spells
    )
    overflow = state.overflow.noting(starts=too_many, spells=count > capacity.spells)
    return State(log, roster, _counted(state.injectors_by_year, roster, period.first_day), overflow)


def _counted(by_year: Int32[Array, " readings"], roster: Spells, today: Int32[Array, ""]) -> Array:
    """With today's injectors, if today is a year's first day."""
    year = jnp.where(today % DAYS_PER_YEAR == 0, today // DAYS_PER_YEAR, NEVER)
    injectors = jnp.sum((roster.first_day <= today) & (today < roster.end_day))
    return jnp.where(jnp.arange(by_year.size) == year, injectors, by_year)


def _draw_starts(
    capacity: Capacity, demography: Demography, injecting: Injecting, world: World, period: Period
) -> tuple[Spells, Bool[Array, ""]]:
    """A spell from the next day for each person of the right age whom chance picks."""
    employed = injecting.employed_start_hazard_per_day
    unemployed = injecting.unemployed_start_hazard_per_day
    highest = jnp.maximum(employed, unemployed)
    events = draw_events(_NAMES, highest, demography, world.streams, period, capacity.starts)
    employment = Luck(world.streams, events.person).uniform(Draw.EMPLOYMENT)
    own = jnp.where(employment < injecting.unemployed_share, unemployed, employed)
    picked = events.happens & (events.luck.uniform(Draw.START_TAKEN_UP) * highest < own)

    life, day = take(world.people, events.person), period.first_day + events.day
    age = day - life.birth_day
    of_age = (injecting.starts_from_age_days <= age) & (age < injecting.starts_before_age_days)
    first_day = jnp.where(picked & of_age & (day + 1 < life.death_day), day + 1, NEVER)
    end_day = jnp.minimum(day + 1 + injecting.duration_days, life.death_day)
    return Spells(events.person, first_day, end_day), events.overflowed


@stored
def _cut_short(spells: Spells, log: Log, latest_row: Int32[Array, " spells"]) -> Spells:
    """By a liver death, or by quitting on treatment."""
    liver_death_day, treated_day, quits = log.look_up(
        lambda x: (x.fate.liver_death_day, x.treatment.day, x.treatment.quits),
        latest_row,
    )
    quit_day = jnp.where(quits & (treated_day >= spells.first_day), treated_day, NEVER)
    end_day = jnp.minimum(spells.end_day, jnp.minimum(liver_death_day, quit_day))
    return spells._replace(end_day=end_day)
