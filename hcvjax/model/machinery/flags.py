"""Find a few flagged rows among many, or pick an exact number of them, without a sort."""

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32, UInt32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import (
    Table,
    in_whole_vectors,
    is_for_cpu,
    optimisation_barrier,
    running_sum,
    take,
    update,
)
from hcvjax.model.machinery.loops import Total, fold_chunks, repeat_while

_WORD_BITS = 32
# A search holds the bound on the key so far, and the next bit to try.
_Search = tuple[UInt32[Array, ""], UInt32[Array, ""]]
_GREATEST_KEY = 2**32 - 1
_HIGHEST_BIT = 2**31


class Flags(NamedTuple):
    """Flags that are packed into words. Neighbouring rows are in neighbouring words."""

    words: Int32[Array, " words"]

    @classmethod
    def of(cls, flagged: Bool[Array, " n"]) -> "Flags":
        """Return the flags packed."""
        padded = jnp.pad(optimisation_barrier(flagged), (0, -flagged.size % _WORD_BITS))
        by_bit = optimisation_barrier(padded).reshape(_WORD_BITS, -1)
        # XLA vectorises these plain operations, where it would not vectorise a sum over the bits.
        bits = (by_bit[bit].astype(jnp.int32) << bit for bit in range(_WORD_BITS))
        return cls(optimisation_barrier(reduce(or_, bits)))

    def without(self, rows: Int32[Array, " n"]) -> "Flags":
        """Return the flags with those of `rows` lowered. Each must be raised now, or be NEVER."""
        bit, number = jnp.divmod(rows.astype(jnp.uint32), self.words.size)
        number = jnp.where(rows < NEVER, number.astype(jnp.int32), NEVER)
        return Flags(update(self.words, number, -(1 << bit.astype(jnp.int32)), "add"))

    def rows(
        self, size: int, first: Int32[Array, ""] | int = 0
    ) -> tuple[Int32[Array, " size"], Int32[Array, ""]]:
        """Return `size` of the flagged rows, with NEVER for any lacking, and how many there are.

        The `first` so many are passed over, and not counted.
        """
        up_to = jnp.maximum(running_sum(lax.population_count(self.words)) - first, 0)
        number = running_sum(update(jnp.zeros(size, jnp.int32), up_to, 1, "add"))
        word, to_words_end = take((self.words, up_to), number)
        place = jnp.arange(size)
        # A flag's bit is the highest from which its word holds all the flags up to the word's end.
        left = optimisation_barrier(to_words_end - place)
        bit = jnp.zeros_like(word)
        for step in (16, 8, 4, 2, 1):
            holds_all = lax.population_count(lax.shift_right_logical(word, bit + step)) >= left
            bit = jnp.where(holds_all, bit + step, bit)
        row = bit * self.words.size + number
        return optimisation_barrier(jnp.where(place < up_to[-1], row, NEVER)), up_to[-1]


class Few(NamedTuple):
    """Some rows of a table. Whatever is done with them must pass over the unwanted."""

    rows: Int32[Array, " few"] | None  # None stands for all the rows, in order.
    wanted: Bool[Array, " few"]

    def of(self, table: Table) -> Table:
        """Return these rows of every column."""
        return table if self.rows is None else take(table, self.rows)

    def put(self, column: Int32[Array, " n"], values: Int32[Array, " few"]) -> Int32[Array, " n"]:
        """Return `column` with `values` at the wanted rows."""
        if self.rows is None:
            return jnp.where(self.wanted, values, column)
        return update(column, self.rows, values)


def fold_few(
    wanted: Bool[Array, " n"], one_in: int, body: Callable[[Total, Few], Total], total: Total
) -> Total:
    """Return `total` after `body` has taken it with all the wanted rows, in any order.

    A CPU takes them in chunks as long as `one_in` of the rows, which affects only speed. A GPU
    takes every row at once, because it would wait for the host at each chunk.
    """
    if not is_for_cpu():
        return body(total, Few(None, wanted))
    chunk = in_whole_vectors(wanted.size // one_in)
    flags = Flags.of(wanted)

    def add_chunk(total: Total, first: Int32[Array, ""]) -> Total:
        rows, _ = flags.rows(chunk, first)
        return body(total, Few(rows, rows < NEVER))

    return fold_chunks(jnp.sum(lax.population_count(flags.words)), chunk, add_chunk, total)


def keep_few(table: Table, wanted: Bool[Array, " n"], size: int) -> tuple[Table, Int32[Array, ""]]:
    """Return what `arrays.keep` does, in another order. This is faster if few rows are wanted."""
    rows, count = Flags.of(wanted).rows(size)
    kept = jax.tree.map(lambda x: jnp.where(rows < NEVER, x, jnp.zeros_like(x)), take(table, rows))
    return cast(Table, kept), count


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
