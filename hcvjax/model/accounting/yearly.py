"""Count events by year in integers, from which every trajectory follows exactly."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.accounting.cases import FinishedCases
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import add_by_row, stack
from hcvjax.model.machinery.sums import CHUNK
from hcvjax.model.state.clock import DAYS_PER_YEAR, next_reading
from hcvjax.model.state.parameters import Capacity, Route, Stage

_MORE_THAN_A_CHUNK = 2 * CHUNK
ByReading = Int32[Array, "kinds readings"]


class Flows(NamedTuple):
    """Each of these events has a column of the same name in trajectories.csv.

    A field holds either the event's day for each infection, or its count for each year.
    """

    infections_clinics: Int32[Array, "..."]
    infections_needles: Int32[Array, "..."]
    first_treatments: Int32[Array, "..."]
    cures: Int32[Array, "..."]


class Changes(NamedTuple):
    """Prevalences follow from these events. The fields hold days or counts, as in `Flows`."""

    antibodies_begin: Int32[Array, "..."]
    antibody_lifespan_ends: Int32[Array, "..."]
    viraemia_ends: Int32[Array, "..."]
    failures_die: Int32[Array, "..."]


def _days_of(cases: FinishedCases) -> tuple[Flows, Changes]:
    """Return the day of each event for each infection, or NEVER where it has no such event."""
    infected = cases.bounds[Stage.ACUTE]
    route = cases.infection.route
    is_first = cases.infection.ordinal == 1
    treatment = cases.treatment
    has_failed = (treatment.day < NEVER) & ~treatment.cured
    flows = Flows(
        infections_clinics=jnp.where(route == Route.CLINIC.value, infected, NEVER),
        infections_needles=jnp.where(route == Route.NEEDLE.value, infected, NEVER),
        first_treatments=treatment.first_day,
        cures=jnp.where(treatment.cured, treatment.day, NEVER),
    )
    return flows, Changes(
        antibodies_begin=jnp.where(is_first, infected, NEVER),
        antibody_lifespan_ends=jnp.where(is_first, cases.life.death_day, NEVER),
        viraemia_ends=cases.fate.viraemic_until,
        failures_die=jnp.where(has_failed, cases.fate.viraemic_until, NEVER),
    )


class Years(NamedTuple):
    """Years count the log's events, each at the first reading that sees it.

    Unlike `Lifetimes` they keep an axis of years and are never discounted. Unlike the rows of
    `Count`, they are worked out from the finished log.
    """

    bounds: Int32[Array, "bounds readings"]
    # This sums the days from each bound to its reading, modulo 2**32.
    days_to_reading: Int32[Array, "bounds readings"]
    entries: Int32[Array, "stages readings"]
    events: Int32[Array, "events readings"]  # The rows are the flows, and then the changes.
    # This sums the days from each change to its reading. It is None unless `Capacity.has_care`.
    days_after_changes: Int32[Array, "changes readings"] | None


def no_events(capacity: Capacity) -> Years:
    """Return counts of zero for every year."""
    bounds, entries, events = (
        jnp.zeros((kinds, capacity.years + 1), jnp.int32)
        for kinds in (len(Stage) + 1, len(Stage), len(Flows._fields + Changes._fields))
    )
    days = events[len(Flows._fields) :] if capacity.has_care else None
    return Years(bounds, bounds, entries, events, days)


def count_events(so_far: Years, cases: FinishedCases) -> Years:
    """Return the counts with the events of a chunk of infections added."""
    in_use = cases.in_use
    flows, changes = _days_of(cases)
    entry_day = jnp.where(cases.entry_day >= 0, cases.entry_day, NEVER)
    bounds, days_to_reading = add_events_and_days(
        so_far.bounds, so_far.days_to_reading, in_use, cases.bounds
    )
    by_flow, by_change = jnp.split(so_far.events, [len(flows)])
    after_changes = so_far.days_after_changes
    if after_changes is None:
        by_change = add_events(by_change, in_use, stack(changes))
    else:
        by_change, after_changes = add_events_and_days(
            by_change, after_changes, in_use, stack(changes)
        )
    return Years(
        bounds=bounds,
        days_to_reading=days_to_reading,
        entries=add_events(so_far.entries, in_use, entry_day),
        events=jnp.concatenate([add_events(by_flow, in_use, stack(flows)), by_change]),
        days_after_changes=after_changes,
    )


def add_events(
    counts: ByReading,
    in_use: Bool[Array, " n"],
    day: Int32[Array, "kinds n"],
    weight: Int32[Array, "kinds n"] | int = 1,
) -> ByReading:
    """Return the counts with each event's weight added to those of its reading."""
    return add_by_row(counts, jnp.where(in_use[None, :], next_reading(day), NEVER), weight)


def add_events_and_days(
    counts: ByReading, days: ByReading, in_use: Bool[Array, " n"], day: Int32[Array, "kinds n"]
) -> tuple[ByReading, ByReading]:
    """Return the counts with a chunk's events added, and the sums with their days to the reading.

    The days give person-years. One integer holds both for a chunk, which spares a scatter.
    """
    day = jnp.maximum(day, 0)
    both = (next_reading(day) * DAYS_PER_YEAR - day) * _MORE_THAN_A_CHUNK + 1
    more_days, more_events = jnp.divmod(
        add_events(jnp.zeros_like(counts), in_use, day, both), _MORE_THAN_A_CHUNK
    )
    return counts + more_events, days + more_days
