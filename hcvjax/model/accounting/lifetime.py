"""Value the rest of a life, from tables of cumulative discounted weights."""

from enum import IntEnum

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32

from hcvjax.model.machinery.arrays import optimisation_barrier, stored, take
from hcvjax.model.state.parameters import Measures
from hcvjax.model.state.records import Lives

# Sums are kept in whole units: of about an hour for time, and of a millionth for events.
UNIT_YEARS = 2.0**-13
UNIT_EVENTS = 2.0**-20
WORK_OF_INJECTORS = 0.5  # [A] People who inject are employed half as often as others.
TimeLeft = Float32[Array, "measures _ n"]


class Weighting(IntEnum):
    """A measure is a way to weigh time lived.

    Quality is by age alone, because the stages' utilities and prices are applied later.
    """

    YEARS = 0
    QUALITY_YEARS = 1
    DISCOUNTED_YEARS = 2
    DISCOUNTED_QUALITY_YEARS = 3
    COST_DISCOUNTED_YEARS = 4
    WORKING_YEARS = 5  # Those of working age, discounted as costs are.


def life_left(measures: Measures, life: Lives, day: Int32[Array, "days n"]) -> TimeLeft:
    """Return the time from each `day` to a natural death, as it was worth at birth.

    It never rises with the day, so the lesser of two values belongs to the later day.
    """
    birth_day = life.birth_day[None, :]
    death_day = life.death_day[None, :]

    def from_day(day: Int32[Array, "days n"]) -> Float32[Array, "measures days n"]:
        """Return the worth at birth of all days from this one to the greatest age."""
        oldest_days = len(measures.remaining_life) - 1
        age_days = jnp.clip(jnp.minimum(day, death_day) - birth_day, 0, oldest_days)
        # An age's measures are neighbours in memory, so they are read together.
        left = jnp.moveaxis(take(measures.remaining_life, age_days), -1, 0)
        return optimisation_barrier(left.ravel()).reshape(
            left.shape
        )  # This makes XLA really move the axis.

    return from_day(day) - from_day(death_day)


@stored
def discount(measures: Measures, life: Lives, start_day: Int32[Array, "..."]) -> TimeLeft:
    """Return the factor that turns what time was worth at birth into its worth on `start_day`."""
    days = (life.birth_day - jnp.minimum(start_day, life.death_day)).astype(jnp.float32)
    return jnp.exp(measures.log_discount_per_day[:, None, None] * days[None, None, :])


def cost_discount(measures: Measures, days: Int32[Array, "*n"]) -> Float32[Array, "*n"]:
    """Return the factor for a cost that comes `days` after discounting starts."""
    log_per_day = measures.log_discount_per_day[Weighting.COST_DISCOUNTED_YEARS]
    return jnp.exp(log_per_day * jnp.maximum(days, 0).astype(jnp.float32))
