"""Random numbers by address: a draw is a function of (name, index, salt), not of a position.

So policies meet the same luck, nothing depends on batch size or capacity, and a history can be
drawn again rather than stored. Keys come from JAX's Threefry. The bulk draws use a short integer
mixer, which XLA fuses and vectorises on a CPU, where it runs Threefry as a loop of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32, UInt32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import apart, running_sum

KEYS = 512
Streams = UInt32[Array, "keys 2"]
Name = int  # a member of `model.luck.Draw`
_GAP_UNITS, _FINE_GAP_UNITS = 256.0, 2.0**22
_SMALL_MEAN, _MOST_FINE_GAPS = 4, 48  # so many fine gaps cannot outgrow 32 bits


def streams_of(identity: UInt32[Array, "3"]) -> Streams:
    """A key for each name, in one (seed, replication, attempt)."""
    # The same as `random.key`, but for the offset that a setting of JAX can add to a seed.
    key = jax.random.wrap_key_data(jnp.pad(identity[:1], (1, 0)), impl="threefry2x32")
    key = jax.random.fold_in(jax.random.fold_in(key, identity[1]), identity[2])
    return jax.random.bits(key, (KEYS, 2), jnp.uint32)


def _mix(x: UInt32[Array, "*n"]) -> UInt32[Array, "*n"]:
    """MurmurHash3's finaliser (Appleby, public domain): every input bit flips half the output."""
    x = (x ^ (x >> 16)) * jnp.uint32(0x85EBCA6B)
    x = (x ^ (x >> 13)) * jnp.uint32(0xC2B2AE35)
    return jnp.asarray(x ^ (x >> 16))


def _uniform(words: UInt32[Array, "*n"]) -> Float32[Array, "*n"]:
    return ((words >> 9).astype(jnp.float32) + 0.5) * 2.0**-23


def _below(words: UInt32[Array, "*n"], bound: Int32[Array, "..."] | int) -> Int32[Array, "*n"]:
    limit = jnp.broadcast_to(jnp.asarray(bound, jnp.uint32), words.shape)
    return lax.mulhi(words, limit).astype(jnp.int32)


class Luck(NamedTuple):
    """The draws of each `index`, such as a person. Another `salt` gives the same index others.

    Given several names, a method gives a row for each.
    """

    streams: Streams
    index: Int32[Array, " n"]  # type: ignore[assignment]  # hides the tuple's method
    salt: Int32[Array, "..."] | int = 0

    def words(self, names: Name | Sequence[Name]) -> UInt32[Array, "..."]:
        keys = self.streams[names if isinstance(names, int) else np.array(names)]
        index, salt = (jnp.asarray(x).astype(jnp.uint32) for x in (self.index, self.salt))
        with jax.numpy_rank_promotion("allow"):
            return _mix(_mix(index ^ keys[..., :1]) + _mix(salt ^ keys[..., 1:]))

    def uniform(self, names: Name | Sequence[Name]) -> Float32[Array, "..."]:
        """Strictly between 0 and 1, so probabilities of 0 and 1 are exact."""
        return apart(_uniform(self.words(names)))

    def exponential(self, names: Name | Sequence[Name]) -> Float32[Array, "..."]:
        """Mean 1, and under 17."""
        return apart(-jnp.log(_uniform(self.words(names))))

    def day_after(
        self, name: Name, day: Int32[Array, " n"], hazard_per_day: Float32[Array, ""]
    ) -> Int32[Array, " n"]:
        """The first day after `day` on which an event with this hazard happens; at most NEVER."""
        wait = jnp.minimum(self.exponential(name) * mean_wait(hazard_per_day), NEVER // 2)
        return jnp.minimum(day + 1 + wait.astype(jnp.int32), NEVER)

    def below(self, name: Name, bound: Int32[Array, "..."] | int) -> Int32[Array, " n"]:
        """An integer in [0, bound), for bounds far under 2**32."""
        return apart(_below(self.words(name), bound))

    def pick(self, coarse: Name, fine: Name, count: Int32[Array, ""]) -> Int32[Array, " n"]:
        """Like `below`, from two words: one would favour some of 60 million people by 1.4%."""
        words = self.words(coarse)
        fraction = words * count.astype(jnp.uint32)
        carry = fraction + _below(self.words(fine), count).astype(jnp.uint32) < fraction
        return apart(_below(words, count) + carry.astype(jnp.int32))

    def poisson(self, name: Name, mean: Float32[Array, ""]) -> Bool[Array, " n"]:
        """True for the first few indices: a Poisson count of them, unless it is true of the last.

        The count is that of a unit-rate process up to `mean`, so a higher mean adds events and
        changes none.
        """
        # Whole units add up the same way on any device. Finer ones keep a small mean unbiased.
        is_small = mean < _SMALL_MEAN
        units = jnp.where(is_small, _FINE_GAP_UNITS, _GAP_UNITS)
        gaps = jnp.round(-jnp.log(_uniform(self.words(name))) * units).astype(jnp.uint32)
        happens = running_sum(gaps) < jnp.round(mean * units).astype(jnp.uint32)
        return happens & ~(is_small & (self.index >= _MOST_FINE_GAPS))


def hazard(probability: Float32[Array, "*n"]) -> Float32[Array, "*n"]:
    """The hazard of an event with this probability; certainty outlasts any `exponential`."""
    return apart(jnp.minimum(-jnp.log1p(-jnp.minimum(probability, 1.0)), 20.0))


def mean_wait(hazard: Float32[Array, "*n"]) -> Float32[Array, "*n"]:
    """Multiply by this: XLA rounds a division one way by a scalar, and another way in a batch."""
    return apart(1.0 / jnp.maximum(hazard, 1e-30))
