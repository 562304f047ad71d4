"""Picks an exact number of rows without a sort."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32, UInt32

from hcvjax.model.machinery.arrays import apart
from hcvjax.model.machinery.loops import repeat_while

_Search = tuple[UInt32[Array, ""], UInt32[Array, ""]]


def lowest(
    count: Int32[Array, ""],
    among: Bool[Array, " n"],
    rank: Int32[Array, " n"],
    ranks: int,
    key: UInt32[Array, " n"],
) -> Bool[Array, " n"]:
    """The `count` rows that come first by rank and then by key, or all if there are fewer.

    No two of them may have the same key.
    """
    rank = apart(jnp.where(among, rank, ranks))
    up_to = jnp.stack([jnp.sum(rank <= each) for each in range(ranks)])
    fits = up_to <= count
    split = jnp.sum(fits)  # the rank of which only some are taken
    wanted = jnp.where(split < ranks, count - jnp.max(jnp.where(fits, up_to, 0)), 0)
    key = apart(jnp.where(rank == split, key, jnp.uint32(2**32 - 1)))

    def try_bit(search: _Search) -> _Search:
        """Raises the bound on the key bit by bit, until just enough rows are under it."""
        bound, bit = search
        under = jnp.sum(key < bound | bit)
        bound = jnp.where(under <= wanted, bound | bit, bound)
        return bound, jnp.where(under == wanted, jnp.uint32(0), bit >> 1)

    first_bit = jnp.where(wanted > 0, jnp.uint32(2**31), jnp.uint32(0))
    bound, _ = repeat_while(lambda x: x[1] > 0, try_bit, (jnp.zeros_like(first_bit), first_bit))
    return (rank < split) | ((rank == split) & (key < bound))
