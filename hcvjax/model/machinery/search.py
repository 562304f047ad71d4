"""This module finds where levels fall in a short, rising list."""

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32

from hcvjax.model.machinery.arrays import (
    is_for_cpu,
    optimisation_barrier,
    stored,
    take_fused,
    traced_once,
)

_VALUES_PER_ROW = 64  # A GPU adds up whole multiples of this at once.
_VALUES_PER_RUN = 8  # A CPU's 256-bit vector holds this many 32-bit numbers.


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
