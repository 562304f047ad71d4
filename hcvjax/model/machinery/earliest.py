"""Finds the earliest of each person's events in a step, in O(n) and without a sort."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take, update

# A stamp holds an event's day in the step above its row, so the earliest event has the least.
ROW_BITS = 22
Stamps = Int32[Array, " events"]


class Grouping(NamedTuple):
    """Events by person. Each person is known by one of their events' rows, whichever it is."""

    key: Int32[Array, " events"]

    def greatest(self, values: Int32[Array, " events"]) -> Int32[Array, " events"]:
        """For each event, the greatest of its person's values, or 0."""
        return take(update(jnp.zeros_like(self.key), self.key, values, "max"), self.key)

    def earliest(self, day: Int32[Array, " events"]) -> Int32[Array, " events"]:
        """For each event, the stamp of its person's earliest. A day of NEVER is no event."""
        happens = day < NEVER
        stamp = (day << ROW_BITS) + jnp.arange(day.size)
        least = update(
            jnp.full_like(self.key, NEVER), jnp.where(happens, self.key, NEVER), stamp, "min"
        )
        return take(least, self.key)


def day_of(stamp: Int32[Array, " events"]) -> Int32[Array, " events"]:
    """Past the end of any step if there is no event."""
    return stamp >> ROW_BITS


def is_own(stamp: Int32[Array, " events"]) -> Bool[Array, " events"]:
    """Whether each event is its person's earliest."""
    return jnp.asarray((stamp < NEVER) & (stamp & (2**ROW_BITS - 1) == jnp.arange(stamp.size)))


def group(
    by_person: Int32[Array, " people"],
    person: Int32[Array, " events"],
    cell: Int32[Array, " events"],
) -> tuple[Int32[Array, " people"], Grouping]:
    """Borrows the events' cells of an array by person, whose values are `cell`, and gives it back.

    An array of its own would cost more to make than a step does.
    """
    by_person, cell = lax.optimization_barrier((by_person, cell))  # so that XLA need not copy it
    by_person = update(by_person, person, jnp.arange(person.size))
    by_person, key = lax.optimization_barrier((by_person, take(by_person, person)))
    return update(by_person, person, cell), Grouping(key)
