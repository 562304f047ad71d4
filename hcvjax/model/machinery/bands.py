"""This module finds the day on which a sum reaches a level, if it grows evenly within bands."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32

from hcvjax.model.machinery.arrays import (
    is_for_cpu,
    optimisation_barrier,
    stack,
    take,
    traced_once,
    window,
)
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.machinery.search import count_up_to

_BANDS_PER_PASS = 8  # More would spare a CPU passes, but take longer to compile.
# Rounding can leave nothing of a level, and this much still outlasts a band with no growth.
_LEAST_LEFT = 1e-15


class Bands(NamedTuple):
    """The last band never ends. Spare ones follow it, with a `before` of infinity."""

    first_day: Float32[Array, "*bands"]
    days: Float32[Array, "*bands"]
    before: Float32[Array, "*bands"]  # This is the sum over all the earlier bands.
    days_per_unit: Float32[Array, "*bands"]  # This is 1 over the daily growth, kept finite.


@traced_once
def day_of_level(
    bands: Bands, count: Int32[Array, ""], level: Float32[Array, " n"]
) -> Int32[Array, " n"]:
    """Return the whole days until the sum passes each level. `count` bands are in use."""
    level = optimisation_barrier(level)
    if not is_for_cpu():
        band = take(bands, count_up_to(bands.before, level) - 1)
        return band.first_day.astype(jnp.int32) + _days_in(band, level)

    # On a CPU, adding up a few bands is faster than searching them.
    cells = stack([jnp.pad(x, (0, -x.size % _BANDS_PER_PASS)) for x in bands])

    def add_bands(days: Int32[Array, " n"], first: Int32[Array, ""]) -> Int32[Array, " n"]:
        some = window(cells, first, _BANDS_PER_PASS)
        return sum((_days_in(Bands(*some[:, k]), level) for k in range(_BANDS_PER_PASS)), days)

    return fold_chunks(count, _BANDS_PER_PASS, add_bands, jnp.zeros(level.size, jnp.int32))


@traced_once
def _days_in(band: Bands, level: Float32[Array, " n"]) -> Int32[Array, " n"]:
    """Return how many of the band's days go by before the sum passes each level."""
    left = level - band.before
    days = jnp.minimum(jnp.maximum(left, _LEAST_LEFT) * band.days_per_unit, band.days)
    return jnp.where(left < 0, 0, days.astype(jnp.int32))
