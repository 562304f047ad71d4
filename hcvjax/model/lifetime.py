"""What a stretch of life is worth, from tables of cumulative discounted weights."""

from enum import IntEnum

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32

from hcvjax.model.arrays import apart, take
from hcvjax.model.parameters import Measures

# One loop over a whole tree of sums would not be vectorised.
_KEPT_APART = (2048, 128, 16)


class Measure(IntEnum):
    """Ways to weigh time lived. Quality is by age alone: stages are priced later."""

    YEARS = 0
    QUALITY_YEARS = 1
    DISCOUNTED_YEARS = 2
    DISCOUNTED_QUALITY_YEARS = 3
    COST_DISCOUNTED_YEARS = 4


class Accounting(IntEnum):
    """Whose time counts, from when, and on which discount clock."""

    STANDARD = 0
    PUBLISHED = 1


def remaining(measures: Measures, age_days: Int32[Array, "*n"]) -> Float32[Array, "measures *n"]:
    """The worth at birth of living on from `age_days`; a stretch is the difference of two."""
    return apart(jnp.moveaxis(take(measures.remaining_life, age_days), -1, 0))


def discount(measures: Measures, days: Int32[Array, " n"]) -> Float32[Array, "measures n"]:
    """The factor for something that comes `days` after the clock's start."""
    return apart(
        jnp.exp(measures.log_discount_per_day[:, None] * days.astype(jnp.float32)[None, :])
    )


def ordered_sum(values: Float32[Array, "*rest n"]) -> Float32[Array, "*rest"]:
    """By halves, of a power of two: the last bit of `jnp.sum` varies with the batch."""
    values = apart(values)
    while (half := values.shape[-1] // 2) > 0:
        values = values[..., :half] + values[..., half:]
        values = apart(values) if half in _KEPT_APART else values
    return values[..., 0]


def weighted_sums(
    weights: Float32[Array, "measures who n"], values: Float32[Array, "measures kinds n"]
) -> Float32[Array, "who measures kinds"]:
    """At full precision, which a GPU does not use unless told."""
    return jnp.einsum("mwn,mkn->wmk", apart(weights), apart(values), precision="highest")
