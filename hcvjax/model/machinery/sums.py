"""Sums of real numbers that are the same in any order, and so in any batch and on any device."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float32, Float64, Int32

from hcvjax.model.machinery.arrays import apart

CHUNK = 512  # up to 1024 values, each of up to a million units, fit one integer
_LOW_BITS = 16


class Sum(NamedTuple):
    """Whole units, in two words."""

    high: Int32[Array, "..."]
    low: Int32[Array, "..."]

    @classmethod
    def of_nothing(cls, *shape: int) -> "Sum":
        return cls(jnp.zeros(shape, jnp.int32), jnp.zeros(shape, jnp.int32))

    def plus(
        self, values: Float32[Array, "*kinds n"], groups: Bool[Array, "groups n"], unit: float
    ) -> "Sum":
        """Adds up a chunk of values for each group, rounded to `unit`, a power of two."""
        units = apart(jnp.round(values * (1 / unit)).astype(jnp.int32))
        member = apart(groups).reshape(len(groups), *[1] * (units.ndim - 1), -1)
        low = self.low + jnp.sum(jnp.where(member, units[None], 0), axis=-1)
        return Sum(self.high + (low >> _LOW_BITS), low & (2**_LOW_BITS - 1))

    def on_host(self, unit: float) -> Float64[np.ndarray, "..."]:
        return np.asarray(
            (np.asarray(self.high, np.float64) * 2**_LOW_BITS + np.asarray(self.low)) * unit
        )
