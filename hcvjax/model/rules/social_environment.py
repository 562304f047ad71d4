"""Decide who injects. Spells start by chance, and end by time, death or treatment."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER, earliest
from hcvjax.model.machinery.arrays import join, keep, stack, stored, take, update
from hcvjax.model.machinery.draws import RandomNumbers, Streams
from hcvjax.model.rules import demographics
from hcvjax.model.rules.injecting_deaths import as_lived, fatal_days
from hcvjax.model.rules.timing import draw_events
from hcvjax.model.state.clock import Period
from hcvjax.model.state.parameters import Capacity, Group, InjectingRates, Intervention, Seeding
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import Log, PossibleSpells, Spells, State, World

_START_DRAWS = Draw.START_HAPPENS, Draw.STARTING_PERSON, Draw.STARTING_PERSON_FINE, Draw.START_DAY


def initial_roster(
    capacity: Capacity, seeding: Seeding, injecting: InjectingRates, world: World
) -> tuple[Spells, Bool[Array, ""]]:
    """Return the spells that are under way on day 0, and whether some did not fit."""
    ends = world.demography.group_ends
    whole = injecting.duration_days
    person = ends[Group.VIRAEMIC] + jnp.arange(capacity.spells)
    life = demographics.lives_of(world, person)
    # A survey's injector began at one of the starting ages, and all are as likely.
    least = jnp.clip(-life.birth_day - injecting.starts_before_age_days + 1, 0, whole - 1)
    most = jnp.clip(-life.birth_day - injecting.starts_from_age_days, least, whole - 1)
    gone = least + RandomNumbers(world.streams, person).below(
        Draw.DAYS_INTO_SPELL, most - least + 1
    )
    # A spell that stops at random has no memory, so a whole one lies ahead.
    is_part_done = seeding.under_way & ~injecting.stops_at_random
    first_day = jnp.zeros_like(person)
    left = _spell_days(injecting, world.streams, person, first_day)
    left -= jnp.where(is_part_done, gone, 0)
    used = person < ends[Group.UNINFECTED_INJECTOR]
    end_day = jnp.where(used, jnp.minimum(left, life.death_day), 0)
    person = jnp.where(used, person, 0)
    return Spells(person, person, life.death_day, first_day, end_day), used[-1]


def _spell_days(
    injecting: InjectingRates,
    streams: Streams,
    person: Int32[Array, " n"],
    first_day: Int32[Array, " n"],
) -> Int32[Array, " n"]:
    """Return the length of each spell, if neither death nor treatment ends it."""
    mean_days = injecting.duration_days
    drawn = RandomNumbers(streams, person, first_day).exponential(Draw.SPELL_LENGTH)
    at_random = 1 + (drawn * mean_days.astype(jnp.float32)).astype(jnp.int32)
    return jnp.where(injecting.stops_at_random, at_random, mean_days)


def possible_spells(
    injecting: InjectingRates,
    policy: Intervention,
    streams: Streams,
    state: State,
    starts: Spells,
    period: Period,
) -> tuple[State, PossibleSpells]:
    """Return the state, and the roster followed by the `starts` of those who are still alive."""
    if state.early_deaths:
        death_day = as_lived(state, starts.slot, starts.death_day)
        first_day = jnp.where(starts.first_day < death_day, starts.first_day, NEVER)
        starts = starts._replace(
            first_day=first_day, end_day=jnp.minimum(starts.end_day, death_day)
        )
    spells = join(state.roster, starts)
    log, row = state.log.latest_rows(spells.slot)
    fatal_day = None
    if state.early_deaths:
        fatal_day = fatal_days(injecting, policy, streams, spells, period)
    return state._replace(log=log), PossibleSpells(spells, row, fatal_day)


def start_and_stop(
    capacity: Capacity, state: State, possible: PossibleSpells, period: Period
) -> tuple[State, PossibleSpells]:
    """Return the state with a roster of everyone who injects on some day of the step.

    The possible spells are returned as they turn out: those that do not begin end on day 0.
    """
    spells, row, _ = possible
    spells = _cut_short(spells, state.log, row, period)
    on_roster = slice(capacity.spells)
    offered = slice(capacity.spells, None)

    # Only someone who is not injecting can start, and then only once.
    log, offer = state.log.find_events(spells.slot[offered], row[offered], spells.slot)
    first_day = spells.first_day[offered]
    injects_until = update(
        jnp.zeros_like(first_day), offer[on_roster], spells.end_day[on_roster], "max"
    )
    can_start = (take(injects_until, offer[offered]) < first_day) & (first_day < NEVER)
    day = jnp.where(can_start, first_day - 1 - period.first_day, NEVER)
    started = earliest.is_own(earliest.Grouping(offer[offered]).earliest(day))

    is_real = join(jnp.ones(capacity.spells, bool), started)
    spells = spells._replace(end_day=jnp.where(is_real, spells.end_day, 0))
    roster, count = keep(spells, spells.end_day > period.first_day, capacity.spells)
    overflow = state.overflow.noting(spells=count > capacity.spells)
    state = state._replace(log=log, roster=roster, overflow=overflow)
    return state, possible._replace(spells=spells)


def injects_by_row(
    log: Log, possible: PossibleSpells, day: Int32[Array, ""]
) -> Bool[Array, " rows"]:
    """Return whether each row is the latest of someone who injects on `day`."""
    row = jnp.where(possible.spells.days.covers(day), possible.latest_row, NEVER)
    return update(jnp.zeros_like(log.cells[0]), row, 1) > 0


def danger_by_row(log: Log, possible: PossibleSpells) -> Int32[Array, "2 rows"] | None:
    """Return the first day of a spell that would kill, and then its fatal day, or NEVER.

    Only a person's latest row has them.
    """
    if possible.fatal_day is None:
        return None
    rows = log.cells.shape[1]
    cell = stack([possible.latest_row, possible.latest_row + rows])
    cell = jnp.where(possible.fatal_day[None] < NEVER, cell, NEVER)
    days = stack([possible.spells.first_day, possible.fatal_day])
    return update(jnp.full(2 * rows, NEVER, jnp.int32), cell, days, "min").reshape(2, rows)


def draw_starts(
    capacity: Capacity, injecting: InjectingRates, world: World, state: State, period: Period
) -> tuple[Spells, Bool[Array, ""]]:
    """Return the spells that chance offers in the step, and whether some may not have fitted.

    Chances are drawn at the higher of the two hazards, and thinned to each person's own. A spell
    begins on the next day, if the person is alive and of the right age; otherwise on day NEVER.
    The slots are left for the directory to fill in.
    """
    employed = injecting.employed_start_hazard_per_day
    unemployed = injecting.unemployed_start_hazard_per_day
    highest = jnp.maximum(employed, unemployed)
    events = draw_events(_START_DRAWS, highest, world, period, capacity.starts)
    employment = RandomNumbers(world.streams, events.person).uniform(Draw.EMPLOYMENT)
    own = jnp.where(employment < injecting.unemployed_share, unemployed, employed)
    picked = events.happens & (events.rng.uniform(Draw.START_TAKEN_UP) * highest < own)

    life = demographics.look_up_lives(world, state, events.person)
    day = period.first_day + events.day
    age = day - life.birth_day
    of_age = (injecting.starts_from_age_days <= age) & (age < injecting.starts_before_age_days)
    first_day = jnp.where(picked & of_age & (day + 1 < life.death_day), day + 1, NEVER)
    days = _spell_days(injecting, world.streams, events.person, day + 1)
    end_day = jnp.minimum(day + 1 + days, life.death_day)
    no_slot = jnp.zeros_like(events.person)
    return Spells(events.person, no_slot, life.death_day, first_day, end_day), events.has_more


@stored
def _cut_short(
    spells: Spells, log: Log, latest_row: Int32[Array, " spells"], period: Period
) -> Spells:
    """Return the spells, ended early by a liver death or by quitting on treatment."""
    liver_death_day, quit_day = log.look_up(
        lambda x: (x.fate.liver_death_day, x.treatment.quit_day), latest_row
    )
    # Later care may yet put a death off.
    is_certain = (liver_death_day <= period.first_day) | period.has_care_on(liver_death_day)
    liver_death_day = jnp.where(is_certain, liver_death_day, NEVER)
    quit_day = jnp.where(quit_day >= spells.first_day, quit_day, NEVER)
    end_day = jnp.minimum(spells.end_day, jnp.minimum(liver_death_day, quit_day))
    return spells._replace(end_day=end_day)
