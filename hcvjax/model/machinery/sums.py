"""Sums of real numbers that are the same in any order, and so in any batch and on any device."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float32, Float64, Int32

from hcvjax.model.machinery.arrays import optimisation_barrier

LONGEST_CHUNK = 1024  # One integer can hold the sum of this many values of up to a million units.
CHUNK = 512
_LOW_BITS = 16


class Sum(NamedTuple):
    """A sum is a whole number of units, kept in two words so that it cannot overflow."""

    high: Int32[Array, "..."]
    low: Int32[Array, "..."]

    @classmethod
    def of_nothing(cls, *shape: int) -> "Sum":
        """Return zeros of this shape."""
        return cls(jnp.zeros(shape, jnp.int32), jnp.zeros(shape, jnp.int32))

    def plus(
        self, values: Float32[Array, "*kinds n"], groups: Bool[Array, "groups n"], unit: float
    ) -> "Sum":
        """Return the sums with a chunk of values added for each group.

        Each value is first rounded to a multiple of `unit`, which is a power of two.
        """
        units = optimisation_barrier(jnp.round(values * (1 / unit)).astype(jnp.int32))
        member = optimisation_barrier(groups).reshape(len(groups), *[1] * (units.ndim - 1), -1)
        low = self.low + jnp.sum(jnp.where(member, units[None], 0), axis=-1)
        return Sum(self.high + (low >> _LOW_BITS), low & (2**_LOW_BITS - 1))

    def on_host(self, unit: float) -> Float64[np.ndarray, "..."]:
        """Return the sums in float64, given the `unit` in which they were added."""
        return np.asarray(
            (np.asarray(self.high, np.float64) * 2**_LOW_BITS + np.asarray(self.low)) * unit
        )
