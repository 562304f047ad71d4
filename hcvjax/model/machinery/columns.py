"""Keep a table's columns in one array, which XLA compiles and moves far faster."""

from collections.abc import Callable
from itertools import count
from typing import Generic, TypeVar, cast, get_type_hints

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery.arrays import paste, stack, take, update, window

Rows = TypeVar("Rows")
Part = TypeVar("Part")
Cells = Int32[Array, "columns rows"]


class Columns(Generic[Rows]):
    """Lay out nested named tuples of integers and flags as the columns of one array.

    A method's `part` is a function that picks some of the columns from such a tuple.
    """

    def __init__(self, kind: type[Rows]) -> None:
        numbers = count()
        self._flags = set[int]()

        def numbered(hint: type) -> object:
            """Return a tuple of the hinted type that holds each column's number."""
            if hasattr(hint, "_fields"):
                return hint(*map(numbered, get_type_hints(hint).values()))
            number = next(numbers)
            if getattr(hint, "dtype", None) is Bool:
                self._flags.add(number)
            return number

        self._numbers = cast(Rows, numbered(kind))
        self.count = next(numbers)

    def window(self, cells: Cells, first: Int32[Array, ""] | int, length: int) -> Rows:
        """Return `length` neighbouring rows of every column, from row `first`."""
        block = cells if length == cells.shape[1] else window(cells, jnp.asarray(first), length)
        return self._read(self._numbers, lambda number: block[number])

    def take(self, cells: Cells, part: Callable[[Rows], Part], rows: Int32[Array, " n"]) -> Part:
        """Return the columns of `part` at the given rows."""
        wanted = jax.tree.leaves(part(self._numbers))
        block = take(cells.ravel(), self._places(cells, wanted, rows))
        return self._read(part(self._numbers), lambda number: block[wanted.index(number)])

    def rows(self, cells: Cells, rows: Int32[Array, " n"]) -> Rows:
        """Return every column at the given rows, from one read that any later write must follow."""
        block = take(cells.ravel(), self._places(cells, self._numbers, rows))
        block = lax.optimization_barrier(block)  # A GPU would read again, and so copy the cells.
        return self._read(self._numbers, lambda number: block[number])

    def put(
        self, cells: Cells, part: Callable[[Rows], Part], rows: Int32[Array, " n"], new: Part
    ) -> Cells:
        """Return the cells with `new` in the columns of `part`, at the given rows."""
        block = stack([column.astype(jnp.int32) for column in jax.tree.leaves(new)])
        places = self._places(cells, part(self._numbers), rows)
        places = jnp.where(rows[None, :] < cells.shape[1], places, -1)
        return update(cells.ravel(), places, block).reshape(cells.shape)

    @staticmethod
    def _places(cells: Cells, numbers: object, rows: Int32[Array, " n"]) -> Int32[Array, "_ n"]:
        """Return where each of these columns has each row, in the flattened cells."""
        size = cells.shape[1]
        columns = np.array(jax.tree.leaves(numbers), np.int32)
        return jnp.add(columns[:, None] * size, jnp.minimum(rows, size - 1)[None, :])

    def overwrite(
        self, cells: Cells, part: Callable[[Rows], Part], first: Int32[Array, ""] | int, new: Part
    ) -> Cells:
        """Return the cells with `new` in the columns of `part`, which must be neighbours."""
        block = stack([column.astype(jnp.int32) for column in jax.tree.leaves(new)])
        return paste(cells, block, jax.tree.leaves(part(self._numbers))[0], jnp.asarray(first))

    def lower(
        self,
        cells: Cells,
        column: Callable[[Rows], Array],
        rows: Int32[Array, " n"],
        to: Int32[Array, " n"],
    ) -> Cells:
        """Return the cells with the lesser of each value and `to`, at these rows of one column."""
        size = cells.shape[1]
        cell = jnp.minimum(rows, size - 1) + column(self._numbers) * size
        return update(cells.ravel(), cell, to, "min").reshape(cells.shape)

    def _read(self, numbers: Part, column: Callable[[int], Array]) -> Part:
        """Return `numbers` with each replaced by its column, and flags turned back to booleans."""
        return cast(
            Part, jax.tree.map(lambda k: column(k) != 0 if k in self._flags else column(k), numbers)
        )
