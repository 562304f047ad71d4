"""This module picks an exact number of rows without a sort."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32, UInt32

from hcvjax.model.machinery.arrays import optimisation_barrier
from hcvjax.model.machinery.loops import repeat_while

# A search holds the bound on the key so far, and the next bit to try.
_Search = tuple[UInt32[Array, ""], UInt32[Array, ""]]
_GREATEST_KEY = 2**32 - 1
_HIGHEST_BIT = 2**31


def lowest(
    count: Int32[Array, ""],
    among: Bool[Array, " n"],
    rank: Int32[Array, " n"],
    ranks: int,
    key: UInt32[Array, " n"],
) -> Bool[Array, " n"]:
    """Return which `count` rows of `among` come first by rank and then by key, or all if fewer.

    No two of those rows may have the same key.
    """
    rank = optimisation_barrier(jnp.where(among, rank, ranks))
    up_to = jnp.stack([jnp.sum(rank <= each) for each in range(ranks)])
    fits = up_to <= count
    split = jnp.sum(fits)  # Only some rows of this rank are taken.
    wanted = jnp.where(split < ranks, count - jnp.max(jnp.where(fits, up_to, 0)), 0)
    key = optimisation_barrier(jnp.where(rank == split, key, jnp.uint32(_GREATEST_KEY)))

    def try_bit(search: _Search) -> _Search:
        """Raise the bound on the key by one bit, unless too many rows would then be under it."""
        bound, bit = search
        under = jnp.sum(key < bound | bit)
        bound = jnp.where(under <= wanted, bound | bit, bound)
        return bound, jnp.where(under == wanted, jnp.uint32(0), bit >> 1)

    first_bit = jnp.where(wanted > 0, jnp.uint32(_HIGHEST_BIT), jnp.uint32(0))
    bound, _ = repeat_while(lambda x: x[1] > 0, try_bit, (jnp.zeros_like(first_bit), first_bit))
    return (rank < split) | ((rank == split) & (key < bound))
