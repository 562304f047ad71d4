"""This module times an event whose hazard changes from year to year, from one random number.

The event comes when the hazard, summed from a given day, passes an exponential threshold. A higher
hazard can then only bring it forward, so policies share their luck.
"""

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, year_of
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import apart, stored, take
from hcvjax.model.machinery.loops import sum_over
from hcvjax.model.parameters import Bands, Hazard

# Rounding can leave nothing of a threshold, and this much still outlasts a band with no hazard.
_LEAST_LEFT = 1e-15


@stored
def day_of_event(
    hazard: Hazard, since: Int32[Array, " n"], threshold: Float32[Array, " n"]
) -> Int32[Array, " n"]:
    """Return the first day after `since` by which the summed hazard has passed each threshold.

    The result is at most NEVER. The last year's hazard holds for ever.
    """
    year = jnp.minimum(year_of(since), hazard.per_day.size - 1)
    before, per_day = take((hazard.before, hazard.per_day), year)
    level = before + per_day * (since - year * DAYS_PER_YEAR).astype(jnp.float32) + threshold
    level = apart(level)

    def days_waited_in(band: Bands) -> Int32[Array, " n"]:
        left = level - band.before
        days = jnp.minimum(jnp.maximum(left, _LEAST_LEFT) * band.mean_wait_days, band.days)
        return jnp.where(left < 0, 0, days.astype(jnp.int32))

    day = sum_over(hazard.by_band, hazard.bands, days_waited_in, jnp.zeros_like(since))
    # Rounding must not put the event before its wait began.
    return jnp.minimum(jnp.maximum(day, since) + 1, NEVER)
