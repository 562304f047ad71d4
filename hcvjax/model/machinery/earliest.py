"""Find the earliest of each person's events in a step, in O(n) without a sort."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take, update

# A stamp holds an event's day in its high bits and its row in these low ones, so the earliest event
# has the least stamp. The 8 bits that remain under NEVER hold any day of a step.
ROW_BITS = 22
Stamps = Int32[Array, " events"]


class Grouping(NamedTuple):
    """Group events by person. A person's key is the row of any one of their events."""

    key: Int32[Array, " events"]

    def earliest(self, day: Int32[Array, " events"]) -> Int32[Array, " events"]:
        """Return, for each event, the stamp of its person's earliest; NEVER is no event."""
        happens = day < NEVER
        stamp = (day << ROW_BITS) + jnp.arange(day.size)
        least = update(
            jnp.full_like(self.key, NEVER), jnp.where(happens, self.key, NEVER), stamp, "min"
        )
        return take(least, self.key)


def day_of(stamp: Int32[Array, " events"]) -> Int32[Array, " events"]:
    """Return each stamp's day, which is past the end of any step if there is no event."""
    return stamp >> ROW_BITS


def is_own(stamp: Int32[Array, " events"]) -> Bool[Array, " events"]:
    """Return whether each event is its person's earliest."""
    return jnp.asarray((stamp < NEVER) & (stamp & (2**ROW_BITS - 1) == jnp.arange(stamp.size)))


def find(
    by_person: Int32[Array, " slots"],
    slot: Int32[Array, " events"],
    cell: Int32[Array, " events"],
    sought: Int32[Array, " sought"],
) -> tuple[Int32[Array, " slots"], Int32[Array, " sought"]]:
    """Return `by_person` as it was, and the row of one event of each `sought` slot, or NEVER.

    The events' cells of `by_person`, of which none is negative, serve as scratch space. They are
    then restored from `cell`, which must hold their values. An array of its own would cost more to
    make than a step does.
    """
    # The barriers fix the order of reads and writes, so that XLA need not copy the array.
    by_person, cell = lax.optimization_barrier((by_person, cell))
    by_person = update(by_person, slot, ~jnp.arange(slot.size))
    by_person, mark = lax.optimization_barrier((by_person, take(by_person, sought)))
    return update(by_person, slot, cell), jnp.where(mark < 0, ~mark, NEVER)
