"""This module finds a few flagged rows among many, at a small part of a scatter's cost a row."""

from functools import reduce
from operator import or_
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import Table, apart, running_sum, take, update

_WORD_BITS = 32


class Flags(NamedTuple):
    """These flags are packed into words. Neighbouring rows are in neighbouring words."""

    words: Int32[Array, " words"]

    @classmethod
    def of(cls, flagged: Bool[Array, " n"]) -> "Flags":
        """Return the flags packed."""
        by_bit = apart(jnp.pad(flagged, (0, -flagged.size % _WORD_BITS))).reshape(_WORD_BITS, -1)
        # XLA vectorises these plain operations, where it would not vectorise a sum over the bits.
        bits = (by_bit[bit].astype(jnp.int32) << bit for bit in range(_WORD_BITS))
        return cls(apart(reduce(or_, bits)))

    def without(self, rows: Int32[Array, " n"]) -> "Flags":
        """Return the flags with those of `rows` lowered. Each must be raised now, or be NEVER."""
        bit, number = jnp.divmod(rows.astype(jnp.uint32), self.words.size)
        number = jnp.where(rows < NEVER, number.astype(jnp.int32), NEVER)
        return Flags(update(self.words, number, -(1 << bit.astype(jnp.int32)), "add"))

    def rows(self, size: int) -> tuple[Int32[Array, " size"], Int32[Array, ""]]:
        """Return `size` of the flagged rows, with NEVER for any lacking, and how many there are."""
        up_to = running_sum(lax.population_count(self.words))
        number = running_sum(update(jnp.zeros(size, jnp.int32), up_to, 1, "add"))
        word, to_words_end = take((self.words, up_to), number)
        place = jnp.arange(size)
        # A flag's bit is the highest from which its word holds all the flags up to the word's end.
        left = apart(to_words_end - place)
        bit = jnp.zeros_like(word)
        for step in (16, 8, 4, 2, 1):
            holds_all = lax.population_count(lax.shift_right_logical(word, bit + step)) >= left
            bit = jnp.where(holds_all, bit + step, bit)
        row = bit * self.words.size + number
        return apart(jnp.where(place < up_to[-1], row, NEVER)), up_to[-1]


def keep_few(table: Table, wanted: Bool[Array, " n"], size: int) -> tuple[Table, Int32[Array, ""]]:
    """Return what `arrays.keep` does, in another order. This is faster if few rows are wanted."""
    rows, count = Flags.of(wanted).rows(size)
    kept = jax.tree.map(lambda x: jnp.where(rows < NEVER, x, jnp.zeros_like(x)), take(table, rows))
    return cast(Table, kept), count
