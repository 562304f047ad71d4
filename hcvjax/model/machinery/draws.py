"""Draw random numbers by address: each is a function of (name, index, salt).

So policies have common random numbers, nothing depends on batch size or capacity, and a history can
be drawn again rather than stored. Keys come from JAX's Threefry. The bulk draws use a short integer
mixer, which XLA fuses and vectorises on a CPU, where it runs Threefry as a loop of its own.
"""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32, UInt32

from hcvjax.model.machinery.arrays import optimisation_barrier, running_sum, traced_once

KEYS = 512  # Every name's number must be under this.
Streams = UInt32[Array, "keys 2"]
Name = int  # A name is a member of `model.state.random_numbers.Draw`.
_FRACTION_BITS = 23  # A float32 has this many bits of fraction.
_CERTAIN_HAZARD = 20.0  # This exceeds the greatest exponential draw, which is 24 ln 2.
LEAST_HAZARD = 1e-30  # This stands in for 0, so that a mean wait is finite in float32.
# `RandomNumbers.poisson` rounds its gaps to whole units, of which a mean gap has this many.
_GAP_UNITS = 256.0
_FINE_GAP_UNITS = 2.0**22
_LATEST_TIME = 2.0**32 - 256  # The greatest float32 that fits in 32 bits.
_SMALL_MEAN = 4  # A mean under this uses the fine units.
_MOST_FINE_GAPS = 48  # The sum of this many fine gaps cannot outgrow 32 bits.


def streams_of(identity: UInt32[Array, "3"]) -> Streams:
    """Return a key for each name, in one (seed, replication, attempt)."""
    # This equals `random.key`, without the offset that a setting of JAX can add to a seed.
    key = jax.random.wrap_key_data(jnp.pad(identity[:1], (1, 0)), impl="threefry2x32")
    key = jax.random.fold_in(jax.random.fold_in(key, identity[1]), identity[2])
    return jax.random.bits(key, (KEYS, 2), jnp.uint32)


@traced_once
def mix(x: UInt32[Array, "*n"]) -> UInt32[Array, "*n"]:
    """Scramble each word, so that every input bit flips half of the output's.

    This is MurmurHash3's finaliser, with its constants (Appleby, public domain).
    """
    x = (x ^ (x >> 16)) * jnp.uint32(0x85EBCA6B)
    x = (x ^ (x >> 13)) * jnp.uint32(0xC2B2AE35)
    return jnp.asarray(x ^ (x >> 16))


@traced_once
def _uniform(words: UInt32[Array, "*n"]) -> Float32[Array, "*n"]:
    """Return the middle of one of 2**23 equal parts of (0, 1), picked by each word's top bits."""
    return ((words >> (32 - _FRACTION_BITS)).astype(jnp.float32) + 0.5) * 2.0**-_FRACTION_BITS


def _below(words: UInt32[Array, "*n"], bound: Int32[Array, "..."] | int) -> Int32[Array, "*n"]:
    """Return an integer in [0, bound) for each word: the top half of their product."""
    limit = jnp.broadcast_to(jnp.asarray(bound, jnp.uint32), words.shape)
    return lax.mulhi(words, limit).astype(jnp.int32)


class Arrivals(NamedTuple):
    """The events of a Poisson process on (0, 1), in order."""

    happens: Bool[Array, " n"]
    place: Float32[Array, " n"]


class RandomNumbers(NamedTuple):
    """The draws of each `index`, such as a person.

    Another `salt` gives the same index other draws. Given several names, a method returns a row for
    each.
    """

    streams: Streams
    index: Int32[Array, " n"]  # type: ignore[assignment]  # It hides the tuple's method.
    salt: Int32[Array, "..."] | int = 0
    # Where a name has a step here that is not 0, each index's word is the last one's plus the step.
    # Its draws then cover their range evenly, from a random start.
    steps: Mapping[Name, UInt32[Array, ""]] = MappingProxyType({})

    def words(self, names: Name | Sequence[Name]) -> UInt32[Array, "..."]:
        """Return 32 random bits for each index."""
        keys = self.streams[names if isinstance(names, int) else np.array(names)]
        index, salt = (jnp.asarray(x).astype(jnp.uint32) for x in (self.index, self.salt))
        with jax.numpy_rank_promotion("allow"):
            start = mix(salt ^ keys[..., 1:])
            scrambled = mix(mix(index ^ keys[..., :1]) + start)
            step = self.steps.get(names) if isinstance(names, int) else None
            return (
                scrambled if step is None else jnp.where(step > 0, start + index * step, scrambled)
            )

    def uniform(self, names: Name | Sequence[Name]) -> Float32[Array, "..."]:
        """Return draws strictly between 0 and 1, so that probabilities of 0 and 1 are exact."""
        return optimisation_barrier(_uniform(self.words(names)))

    def exponential(self, names: Name | Sequence[Name]) -> Float32[Array, "..."]:
        """Return exponential draws of mean 1, which are always under 17."""
        return optimisation_barrier(-jnp.log(_uniform(self.words(names))))

    def below(self, name: Name, bound: Int32[Array, "..."] | int) -> Int32[Array, " n"]:
        """Return an integer in [0, bound), for bounds far under 2**32."""
        return optimisation_barrier(_below(self.words(name), bound))

    def pick(self, coarse: Name, fine: Name, count: Int32[Array, ""]) -> Int32[Array, " n"]:
        """Return an integer in [0, count), as `below` does, but from two words.

        One word would favour some of 60 million people by 1.4%.
        """
        words = self.words(coarse)
        fraction = words * count.astype(jnp.uint32)
        carry = fraction + _below(self.words(fine), count).astype(jnp.uint32) < fraction
        return optimisation_barrier(_below(words, count) + carry.astype(jnp.int32))

    def poisson(self, name: Name, mean: Float32[Array, ""]) -> Arrivals:
        """Return arrivals for the first few indices, whose number is Poisson with this mean.

        If the last index has one, there may be more. The number is that of a unit-rate process up
        to `mean`, so a higher mean adds events and changes none.
        """
        # Whole units add up the same way on any device. Finer ones keep a small mean unbiased.
        is_small = mean < _SMALL_MEAN
        units = jnp.where(is_small, _FINE_GAP_UNITS, _GAP_UNITS)
        gaps = jnp.round(-jnp.log(_uniform(self.words(name))) * units).astype(jnp.uint32)
        time = running_sum(gaps)
        end = jnp.minimum(jnp.round(mean * units), _LATEST_TIME)
        happens = (time < end.astype(jnp.uint32)) & ~(is_small & (self.index >= _MOST_FINE_GAPS))
        return Arrivals(happens, time.astype(jnp.float32) * mean_wait(mean * units))


@traced_once
def hazard(probability: Float32[Array, "*n"]) -> Float32[Array, "*n"]:
    """Return the hazard of an event with this probability; certainty beats any `exponential`."""
    return optimisation_barrier(
        jnp.minimum(-jnp.log1p(-jnp.minimum(probability, 1.0)), _CERTAIN_HAZARD)
    )


@traced_once
def mean_wait(hazard: Float32[Array, "*n"]) -> Float32[Array, "*n"]:
    """Return 1 / `hazard`, by which to multiply in place of dividing by the hazard.

    XLA rounds a division one way by a scalar, and another way in a batch.
    """
    return optimisation_barrier(1.0 / jnp.maximum(hazard, LEAST_HAZARD))
