"""Find where a level falls in a rising list, and the day on which a rising sum reaches it."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32

from hcvjax.model.machinery.arrays import (
    is_for_cpu,
    optimisation_barrier,
    stack,
    stored,
    take,
    take_fused,
    traced_once,
    window,
)
from hcvjax.model.machinery.loops import fold_chunks

_VALUES_PER_ROW = 64  # A GPU adds up whole multiples of this at once.
_VALUES_PER_RUN = 8  # A CPU's 256-bit vector holds this many 32-bit numbers.
_BANDS_PER_PASS = 8  # More would spare a CPU passes, but take longer to compile.
# Rounding can leave nothing of a level, and this much still outlasts a band with no growth.
_LEAST_LEFT = 1e-15


@traced_once
@stored
def count_up_to(
    rising: Float32[Array, " size"], levels: Float32[Array, " n"]
) -> Int32[Array, " n"]:
    """Return how many of a short list of `rising` values are at most each finite level."""
    if not is_for_cpu():
        rising = jnp.pad(rising, (0, -rising.size % _VALUES_PER_ROW), constant_values=jnp.inf)
        return jnp.sum(rising[None, :] <= levels[:, None], axis=1, dtype=jnp.int32)
    # A CPU first finds the run of values that a level lies in, and then compares that run at once.
    spare = _VALUES_PER_RUN - rising.size % _VALUES_PER_RUN
    runs = jnp.pad(rising, (0, spare), constant_values=jnp.inf).reshape(-1, _VALUES_PER_RUN)
    runs, levels = optimisation_barrier((runs, levels))
    passed = ((runs[k, -1] <= levels).astype(jnp.int32) for k in range(len(runs)))
    run = optimisation_barrier(sum(passed, jnp.zeros(levels.size, jnp.int32)))
    in_run = jnp.sum(take_fused(runs, run) <= levels[:, None], axis=1, dtype=jnp.int32)
    return run * _VALUES_PER_RUN + optimisation_barrier(in_run)


class Bands(NamedTuple):
    """The last band never ends. Spare ones follow it, with a `before` of infinity."""

    first_day: Float32[Array, "*bands"]
    days: Float32[Array, "*bands"]
    before: Float32[Array, "*bands"]  # The sum over all the earlier bands.
    days_per_unit: Float32[Array, "*bands"]  # 1 over the daily growth, kept finite.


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
