"""Give each of a few keys, out of very many, a slot of its own in a short array."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import optimisation_barrier, take, update
from hcvjax.model.machinery.draws import mix
from hcvjax.model.machinery.loops import batch_max

_MOST_TRIES = 48  # An array that is under three quarters full fails once in a million keys.
_GOLDEN_STEP = 0x9E3779B9  # This is 2**32 over the golden ratio, so that tries are far apart.


class _Search(NamedTuple):
    keys: Int32[Array, " slots"]
    slot: Int32[Array, " n"]  # NEVER while a key is still looking.
    trial: Int32[Array, " n"]  # Each key tries this slot next.
    tries: Int32[Array, ""]


def claim_slots(
    keys: Int32[Array, " slots"], key: Int32[Array, " n"], wanted: Bool[Array, " n"]
) -> tuple[Int32[Array, " slots"], Int32[Array, " n"], Bool[Array, ""]]:
    """Return `keys` with the wanted ones in it, each one's slot, and whether some found none.

    A free slot holds NEVER. A key that is not wanted gets slot 0. A key tries slots in an order of
    its own, the first being itself if it is small enough, until one is free or already has it.
    """
    size = jnp.uint32(keys.size)
    bits = key.astype(jnp.uint32)

    def try_one(search: _Search) -> _Search:
        keys, slot, trial, tries = search
        # The barrier ends the read before the write begins, so that XLA need not copy the keys.
        is_free = lax.optimization_barrier((slot == NEVER) & (take(keys, trial) == NEVER))
        keys = update(keys, jnp.where(is_free, trial, NEVER), key, "min")
        slot = jnp.where((slot == NEVER) & (take(keys, trial) == key), trial, slot)
        scrambled = mix(bits + (tries + 1).astype(jnp.uint32) * jnp.uint32(_GOLDEN_STEP))
        trial = lax.mulhi(scrambled, jnp.full_like(bits, size)).astype(jnp.int32)
        return _Search(keys, *optimisation_barrier((slot, trial)), tries + 1)

    def goes_on(search: _Search) -> Bool[Array, ""]:
        return jnp.logical_and(batch_max(search.slot == NEVER), search.tries < _MOST_TRIES)

    first_trial = lax.rem(bits, size).astype(jnp.int32)
    start = _Search(keys, jnp.where(wanted, NEVER, jnp.zeros_like(key)), first_trial, jnp.int32(0))
    keys, slot, _, _ = lax.while_loop(goes_on, try_one, start)
    return keys, slot, jnp.any(slot == NEVER)
