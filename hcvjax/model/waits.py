"""This module times an event whose hazard changes from year to year, from one random number.

The event comes when the hazard, summed from a given day, passes an exponential threshold. A higher
hazard can then only bring it forward, so policies share their luck.
"""

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, year_of
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import stored, take
from hcvjax.model.machinery.bands import day_of_level
from hcvjax.model.parameters import Hazard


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
    day = day_of_level(hazard.by_band, hazard.bands, level)
    # Rounding must not put the event before its wait began.
    return jnp.minimum(jnp.maximum(day, since) + 1, NEVER)
