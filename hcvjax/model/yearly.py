"""Integer counts of events by year, from which every trajectory follows exactly."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, next_reading
from hcvjax.model.finished import FinishedCases
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import add_by_row, stack
from hcvjax.model.parameters import Capacity, Route, Stage


class Flows(NamedTuple):
    """Events that trajectories.csv counts by these names: a row's day, or a year's count."""

    infections_clinics: Int32[Array, "..."]
    infections_needles: Int32[Array, "..."]
    first_treatments: Int32[Array, "..."]
    cures: Int32[Array, "..."]


class Changes(NamedTuple):
    """Likewise, the events from which prevalences follow."""

    antibodies_begin: Int32[Array, "..."]
    antibody_lifespan_ends: Int32[Array, "..."]
    viraemia_ends: Int32[Array, "..."]
    failures_die: Int32[Array, "..."]


def _days_of(cases: FinishedCases) -> tuple[Flows, Changes]:
    """NEVER where an infection has no such event."""
    infected, route = cases.bounds[Stage.ACUTE], cases.infection.route
    is_first, treatment = cases.infection.ordinal == 1, cases.treatment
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
    """Each event falls to the first reading that sees it."""

    bounds: Int32[Array, "bounds readings"]
    days_to_reading: Int32[Array, "bounds readings"]  # summed over `bounds`, modulo 2**32
    entries: Int32[Array, "stages readings"]
    events: Int32[Array, "events readings"]  # the flows, then the changes
    days_after_changes: Int32[Array, "changes readings"] | None  # to the reading; only with care


def no_events(capacity: Capacity) -> Years:
    bounds, entries, events = (
        jnp.zeros((kinds, capacity.years + 1), jnp.int32)
        for kinds in (len(Stage) + 1, len(Stage), len(Flows._fields + Changes._fields))
    )
    days = events[len(Flows._fields) :] if capacity.drives else None
    return Years(bounds, bounds, entries, events, days)


def count_events(so_far: Years, cases: FinishedCases) -> Years:
    """Adds a chunk of infections."""

    def add(counts: Array, day: Int32[Array, "kinds n"], weight: Array | int = 1) -> Array:
        return add_by_row(
            counts, jnp.where(cases.in_use[None, :], next_reading(day), NEVER), weight
        )

    def add_days(days: Array, day: Int32[Array, "kinds n"]) -> Array:
        day = jnp.maximum(day, 0)
        return add(days, day, next_reading(day) * DAYS_PER_YEAR - day)

    (flows, changes), after_changes = _days_of(cases), so_far.days_after_changes
    return Years(
        bounds=add(so_far.bounds, cases.bounds),
        days_to_reading=add_days(so_far.days_to_reading, cases.bounds),
        entries=add(so_far.entries, jnp.where(cases.entry_day >= 0, cases.entry_day, NEVER)),
        events=add(so_far.events, stack([*flows, *changes])),
        days_after_changes=None
        if after_changes is None
        else add_days(after_changes, stack(changes)),
    )
