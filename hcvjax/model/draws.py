"""Random numbers by address: a draw is a function of (stream, index, salt), not of a position.

So scenarios meet the same luck, nothing depends on batch size or capacity, and a course can be
drawn again rather than stored. Keys come from JAX's Threefry. The bulk draws use a short integer
mixer, which XLA fuses and vectorises on a CPU, where it runs Threefry as a loop of its own.
"""

from enum import IntEnum, auto
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32, UInt32

from hcvjax.model.arrays import apart

Streams = UInt32[Array, "purposes draws 2"]
_DRAWS_PER_PURPOSE = 16
_GAP_UNITS = 256


class Purpose(IntEnum):
    """One independent stream each. Append only: the order fixes the results."""

    AGE = 0
    DEATH = auto()
    EMPLOYMENT = auto()
    INITIAL_INFECTION = auto()
    INITIAL_INJECTING = auto()
    EXPOSURE = auto()
    PROFESSIONAL = auto()
    START = auto()
    NEEDLE = auto()
    PROGRESSION = auto()
    TREATMENT = auto()
    AFTER_CURE = auto()


def streams_of(identity: UInt32[Array, "3"]) -> Streams:
    """The streams of one (seed, replication, attempt)."""
    # As `random.key` makes it, but for the offset that a setting of JAX can add to a seed.
    key = jax.random.wrap_key_data(jnp.pad(identity[:1], (1, 0)), impl="threefry2x32")
    key = jax.random.fold_in(jax.random.fold_in(key, identity[1]), identity[2])
    return jax.random.bits(key, (len(Purpose), _DRAWS_PER_PURPOSE, 2), jnp.uint32)


def _mix(x: UInt32[Array, "*n"]) -> UInt32[Array, "*n"]:
    """MurmurHash3's finaliser (Appleby, public domain): every input bit flips half the output."""
    x = (x ^ (x >> 16)) * jnp.uint32(0x85EBCA6B)
    x = (x ^ (x >> 13)) * jnp.uint32(0xC2B2AE35)
    return x ^ (x >> 16)


def bits(
    streams: Streams,
    purpose: Purpose,
    count: int,
    index: Int32[Array, "*#n"],
    salt: Int32[Array, "*#n"] | None = None,
) -> UInt32[Array, "count ..."]:
    """`count` independent words for each (index, salt)."""
    keys = streams[purpose, :count].T.reshape(2, count, *[1] * index.ndim)
    right = keys[1] if salt is None else salt.astype(jnp.uint32)[None] ^ keys[1]
    return apart(_mix(_mix(index.astype(jnp.uint32)[None] ^ keys[0]) + _mix(right)))


def uniform(words: UInt32[Array, "*n"]) -> Float32[Array, "*n"]:
    """Strictly between 0 and 1, so probabilities of 0 and 1 are exact and logarithms finite."""
    return ((words >> 9).astype(jnp.float32) + 0.5) * 2.0**-23


def exponential(words: UInt32[Array, "*n"]) -> Float32[Array, "*n"]:
    """Mean 1, and under 17."""
    return -jnp.log(uniform(words))


def below(words: UInt32[Array, "*n"], bound: Int32[Array, "..."] | int) -> Int32[Array, "*n"]:
    """An integer in [0, bound), for bounds far under 2**32."""
    limit = jnp.broadcast_to(jnp.asarray(bound, jnp.uint32), words.shape)
    return lax.mulhi(words, limit).astype(jnp.int32)


class Events(NamedTuple):
    """Rare events that befall people, a row for each step. A used last slot means an overflow."""

    happens: Bool[Array, "steps slots"]
    person: Int32[Array, "steps slots"]
    day: Int32[Array, "steps slots"]
    luck: UInt32[Array, "steps slots"]  # for the caller


def rare_events(
    streams: Streams,
    purpose: Purpose,
    hazard_per_day: Float32[Array, ""],
    people: Int32[Array, " steps"],
    step_days: int,
    slots: int,
) -> Events:
    """A Poisson process over the days of each step and the first `people` people.

    A step's count is that of a unit-rate process up to its mean. A higher rate therefore adds
    events and changes none, which thins from an upper bound without having to know the bound.
    """
    first_day = jnp.arange(people.size)[:, None] * step_days
    gap, coarse, fine, day, luck = bits(streams, purpose, 5, jnp.arange(slots)[None, :], first_day)
    levels = jnp.cumsum(apart(jnp.round(exponential(gap) * _GAP_UNITS).astype(jnp.uint32)), axis=1)
    mean = hazard_per_day * step_days * people.astype(jnp.float32)[:, None]
    # Two words pick the person: one would favour some of 60 million people by 1.4%.
    fraction = coarse * people.astype(jnp.uint32)[:, None]
    carry = fraction + below(fine, people[:, None]).astype(jnp.uint32) < fraction
    events = Events(
        happens=levels < jnp.round(mean * _GAP_UNITS).astype(jnp.uint32),
        person=below(coarse, people[:, None]) + carry.astype(jnp.int32),
        day=first_day + below(day, step_days),
        luck=luck,
    )
    return apart(events)


def hazard(probability: Float32[Array, "*n"]) -> Float32[Array, "*n"]:
    """The hazard of an event with this probability; certainty outlasts any `exponential`."""
    return jnp.minimum(-jnp.log1p(-jnp.minimum(probability, 1.0)), 20.0)


def mean_wait(hazard: Float32[Array, "*n"]) -> Float32[Array, "*n"]:
    """Multiply by this: XLA rounds a division one way by a scalar, and another way in a batch."""
    return apart(1.0 / jnp.maximum(hazard, 1e-30))
