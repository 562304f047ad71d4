"""The model's calendar. Day 0 is the first day of the burn-in."""

import jax.numpy as jnp
from jaxtyping import Array, Int32

DAYS_PER_YEAR = 360
OLDEST_AGE_YEARS = 120
# Later than any day, with room in int32 to add a lifetime to it.
NEVER = 2**30


def next_reading(day: Int32[Array, "*n"]) -> Int32[Array, "*n"]:
    """The year of the first reading on or after `day`, or 0."""
    # Unsigned, the division needs no correction for sign and is vectorised.
    days = jnp.maximum(day, 0).astype(jnp.uint32) + (DAYS_PER_YEAR - 1)
    return (days // DAYS_PER_YEAR).astype(jnp.int32)
