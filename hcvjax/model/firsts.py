"""Finds the first of each person's events in a step, in O(n) and without a sort."""

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.arrays import DROP, put, take
from hcvjax.model.clock import NEVER

# An event's stamp holds its day in the step above its row, so the earliest has the least.
ROW_BITS = 22


def label_by_person(
    scratch: Int32[Array, " people"], person: Int32[Array, " n"]
) -> tuple[Int32[Array, " people"], Int32[Array, " n"]]:
    """Labels each row with the number of one of its person's rows.

    Which row that is may vary on a GPU; no result depends on it.
    """
    scratch = put(scratch, person, jnp.arange(person.size))
    return scratch, take(scratch, person)


def stamp(day: Int32[Array, " n"], days: int, first_row: int = 0) -> Int32[Array, " n"]:
    """NEVER where `day` is past the step's `days`, which means no event."""
    return jnp.where(day < days, (day << ROW_BITS) + first_row + jnp.arange(day.size), NEVER)


def day_of(stamps: Int32[Array, " n"]) -> Int32[Array, " n"]:
    """Past the end of any step for NEVER."""
    return stamps >> ROW_BITS


def row_of(stamps: Int32[Array, " n"]) -> Int32[Array, " n"]:
    return jnp.where(stamps < NEVER, stamps & (2**ROW_BITS - 1), NEVER)


def keep_earliest(
    earliest: Int32[Array, " labels"], label: Int32[Array, " n"], stamps: Int32[Array, " n"]
) -> Int32[Array, " labels"]:
    """Updates each label's earliest stamp."""
    return earliest.at[jnp.where(stamps < NEVER, label, NEVER)].min(stamps, **DROP)
