"""Integer counts of events by year, from which every trajectory follows exactly."""

from enum import IntEnum
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32, UInt32

from hcvjax.model.arrays import DROP, apart
from hcvjax.model.clock import DAYS_PER_YEAR, NEVER, next_reading
from hcvjax.model.course import Fate, Infections
from hcvjax.model.parameters import Route, Stage


class Event(IntEnum):
    """What is counted beside the stages."""

    CLINIC_INFECTION = 0
    NEEDLE_INFECTION = 1
    TREATMENT = 2
    ANTIBODY_BEGINS = 3
    ANTIBODY_LIFESPAN_ENDS = 4
    VIRAEMIA_ENDS = 5


class Years(NamedTuple):
    """Each event falls to the first reading that sees it."""

    bounds: Int32[Array, "bounds readings"]
    days_to_reading: UInt32[Array, "bounds readings"]  # summed over `bounds`; gives person-days
    entries: Int32[Array, "stages readings"]
    events: Int32[Array, "events readings"]


def no_events(years: int) -> Years:
    bounds, entries, events = (
        jnp.zeros((kinds, years + 1), jnp.int32)
        for kinds in (len(Stage) + 1, len(Stage), len(Event))
    )
    return Years(bounds, bounds.astype(jnp.uint32), entries, events)


def count_events(
    so_far: Years,
    rows: Infections,
    bounds: Int32[Array, "bounds n"],
    entered: Bool[Array, "stages n"],
    fate: Fate,
    used: Bool[Array, " n"],
) -> Years:
    """Adds a chunk of infections."""
    readings = so_far.bounds.shape[1]

    def cell_of(day: Int32[Array, "k n"]) -> Int32[Array, "k n"]:
        year = next_reading(day)
        cell = year + readings * jnp.arange(day.shape[0])[:, None]
        return apart(jnp.where(used[None, :] & (year < readings), cell, NEVER))

    def add(counts: Array, cell: Int32[Array, "k n"], weight: Array | int) -> Array:
        return counts.ravel().at[cell].add(weight, **DROP).reshape(counts.shape)

    infected, first = bounds[0], rows.ordinal == 1
    events = [
        jnp.where(rows.route == Route.CLINIC.value, infected, NEVER),
        jnp.where(rows.route == Route.NEEDLE.value, infected, NEVER),
        fate.treated_day,
        jnp.where(first, infected, NEVER),
        jnp.where(first, rows.natural_death_day, NEVER),
        fate.viraemic_until,
    ]
    cell, day = cell_of(bounds), jnp.maximum(bounds, 0)
    days_left = (next_reading(day) * DAYS_PER_YEAR - day).astype(jnp.uint32)
    return Years(
        bounds=add(so_far.bounds, cell, 1),
        days_to_reading=add(so_far.days_to_reading, cell, days_left),
        entries=add(so_far.entries, jnp.where(entered & (bounds[:-1] >= 0), cell[:-1], NEVER), 1),
        events=add(so_far.events, cell_of(apart(jnp.stack(apart(events)))), 1),
    )
