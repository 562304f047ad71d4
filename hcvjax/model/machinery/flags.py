"""This module finds a few flagged rows among many, at a small part of a scatter's cost a row."""

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32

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
from hcvjax.model.machinery.loops import Total, fold_chunks

_WORD_BITS = 32


class Flags(NamedTuple):
    """These flags are packed into words. Neighbouring rows are in neighbouring words."""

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
    """These are some rows of a table. Whatever is done with them must pass over the unwanted."""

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
