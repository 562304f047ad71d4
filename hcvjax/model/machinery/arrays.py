"""Functions that filter, group and count in arrays of fixed shape.

A read out of range is clipped, and a write out of range is dropped, so NEVER skips a row. A table
is a tuple of columns. Every scatter is of integers, so that its order cannot change a result.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, Literal, ParamSpec, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Int32, Shaped

from hcvjax.model.machinery import NEVER

Table = TypeVar("Table")
Arguments = ParamSpec("Arguments")
_SCATTERS: dict[str, Callable[..., Array]] = {
    "set": lax.scatter,
    "add": lax.scatter_add,
    "min": lax.scatter_min,
    "max": lax.scatter_max,
}
_ROWS_PER_VECTOR = 16  # A CPU's 512-bit vector holds this many 32-bit numbers.
_for_cpu = ContextVar("for_cpu", default=True)


@contextmanager
def tracing_for(platform: str) -> Iterator[None]:
    """Trace the enclosed code for this platform, which changes no integer result.

    What makes a CPU fast would only add launches on a GPU.
    """
    token = _for_cpu.set(platform == "cpu")
    try:
        yield
    finally:
        _for_cpu.reset(token)


def is_for_cpu() -> bool:
    """Return whether the code is being traced for a CPU."""
    return _for_cpu.get()


def in_whole_vectors(rows: int) -> int:
    """Return a length of about so many rows that fills a CPU's vectors, and at least one."""
    return max(rows // _ROWS_PER_VECTOR, 1) * _ROWS_PER_VECTOR


def optimisation_barrier(values: Table) -> Table:
    """Return `values` unchanged, but make XLA compute them once, in loops of their own.

    On a CPU, XLA would otherwise repeat arithmetic in each of its users, and one gather fused into
    a loop stops the whole loop from being vectorised. It needs the option in `engine.compiler`.
    """
    if not is_for_cpu():
        return values
    return cast(Table, jax.tree.map(lambda x: lax.optimization_barrier(x) if x.ndim else x, values))


def stored(function: Callable[Arguments, Table]) -> Callable[Arguments, Table]:
    """Mark a function whose results are used often enough to be worth an optimisation barrier."""

    @wraps(function)
    def storing(*arguments: Arguments.args, **options: Arguments.kwargs) -> Table:
        return optimisation_barrier(function(*arguments, **options))

    return storing


def traced_once(function: Callable[Arguments, Table]) -> Callable[Arguments, Table]:
    """Mark a function of arrays alone that a kernel calls often, with a few shapes.

    For a CPU, JAX then traces, batches and lowers it once for each shape, and XLA inlines it. For a
    GPU that would add launches.
    """
    jitted = jax.jit(function)

    @wraps(function)
    def calling(*arguments: Arguments.args, **options: Arguments.kwargs) -> Table:
        return cast(Table, (jitted if is_for_cpu() else function)(*arguments, **options))

    return calling


@traced_once
def take(table: Table, rows: Int32[Array, "*n"]) -> Table:
    """Return the given rows of every column."""
    rows = optimisation_barrier(rows)
    return cast(
        Table, optimisation_barrier(jax.tree.map(lambda column: take_fused(column, rows), table))
    )


def _read(column: Array, rows: Array) -> Array:
    """Return the given rows of one column, clipped to its length."""
    return column.at[rows].get(mode="clip", wrap_negative_indices=False)


# Unlike `take`, this leaves XLA free to fuse the read into the loop that uses it.
take_fused = jax.custom_batching.custom_vmap(_read)


@take_fused.def_vmap
def _gather_from_one_column(
    lanes: int, batched: list[bool], column: Array, rows: Array
) -> tuple[Array, bool]:
    """Gather for a whole batch, from its lanes laid end to end.

    That is faster on a CPU than the second index that `vmap` would add.
    """
    if not batched[0]:
        return _read(column, rows), True
    if not batched[1]:
        return jax.vmap(_read, (0, None))(column, rows), True
    size = column.shape[1]
    lane = lax.broadcasted_iota(jnp.int32, rows.shape, 0)
    rows = jnp.clip(rows, 0, size - 1) + lane * size
    flat = column.reshape(-1, *column.shape[2:])
    return flat.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False), True


def window(table: Table, first: Int32[Array, ""], length: int) -> Table:
    """Return `length` neighbouring rows of every column, from row `first`."""
    return cast(
        Table, optimisation_barrier(jax.tree.map(lambda x: _slicer(length)(x, first), table))
    )


def overwrite(table: Table, first: Int32[Array, ""], new: Table) -> Table:
    """Return `table` with `new` written from row `first` on."""
    return cast(
        Table,
        jax.tree.map(lambda x, part: paste(x, part, 0, first), table, optimisation_barrier(new)),
    )


@cache
def _slicer(length: int) -> Callable[[Array, Array], Array]:
    """Return a function that cuts `length` cells from the last axis, in one lane or a batch."""

    def cut(cells: Array, first: Array) -> Array:
        return lax.dynamic_slice_in_dim(cells, first, length, -1, allow_negative_indices=False)

    slicer = jax.custom_batching.custom_vmap(cut)

    @slicer.def_vmap
    def in_every_lane(
        lanes: int, batched: list[bool], cells: Array, first: Array
    ) -> tuple[Array, bool]:
        # `vmap` would make a gather even where all lanes start at the same row.
        if batched[1]:
            return jax.vmap(cut, (0 if batched[0] else None, 0))(cells, first), True
        return cut(cells, first), True

    return traced_once(slicer)


def paste(cells: Array, part: Array, top: int, first: Int32[Array, ""]) -> Array:
    """Return `cells` with `part` written into it.

    The part starts at `first` on the last axis, and at `top` on any axis before that.
    """

    def write(cells: Array, part: Array, first: ArrayLike) -> Array:
        corner: list[ArrayLike] = [0] * cells.ndim
        corner = [*corner, top, first][-cells.ndim :]
        return lax.dynamic_update_slice(cells, part, corner, allow_negative_indices=False)

    paster = jax.custom_batching.custom_vmap(write)

    @paster.def_vmap
    def in_every_lane(lanes: int, batched: list[bool], *arguments: Any) -> tuple[Array, bool]:
        cells, part = _in_lanes(lanes, batched[:2], arguments[:2])
        return (jax.vmap(write) if batched[2] else write)(cells, part, arguments[2]), True

    return jnp.asarray(paster(cells, part, first))


def _in_lanes(lanes: int, batched: Sequence[bool], arrays: Sequence[Array]) -> list[Array]:
    """Return the arrays, each with a leading axis of lanes."""
    return [
        x if is_batched else lax.broadcast(x, (lanes,))
        for x, is_batched in zip(arrays, batched, strict=True)
    ]


def update(
    column: Int32[Array, " size"],
    rows: Int32[Array, "*n"],
    values: Int32[Array, "..."] | int,
    how: Literal["set", "add", "min", "max"] = "set",
) -> Int32[Array, " size"]:
    """Return `column` with `values` set at `rows`, added there, or kept if less or greater."""

    values = jnp.broadcast_to(jnp.asarray(values, column.dtype), rows.shape)
    return _scatter(how)(column, rows, values)


@cache
def _scatter(how: str) -> Callable[[Array, Array, Array], Array]:
    """Return a function that scatters in this way, in one lane or a batch."""

    def write(column: Array, rows: Array, values: Array) -> Array:
        rows, values = optimisation_barrier(
            (rows, values)
        )  # A loop that also flattens is not vectorised.
        rows, values = optimisation_barrier((rows.reshape(-1, 1), values.ravel()))
        one_cell_each = lax.ScatterDimensionNumbers((), (0,), (0,))
        return _SCATTERS[how](column, rows, values, one_cell_each, mode="drop")

    scatter = jax.custom_batching.custom_vmap(write)

    @scatter.def_vmap
    def into_one_column(lanes: int, batched: list[bool], *arguments: Array) -> tuple[Array, bool]:
        # Laying the lanes end to end is twice as fast on a CPU as the second index that `vmap`
        # would add.
        column, rows, values = _in_lanes(lanes, batched, arguments)
        size = column.shape[1]
        lane = lax.broadcasted_iota(jnp.int32, rows.shape, 0)
        rows = lax.select((rows >= 0) & (rows < size), rows + lane * size, jnp.full_like(rows, -1))
        return write(column.ravel(), rows, values).reshape(lanes, size), True

    return traced_once(scatter)


@traced_once
def stack(columns: Sequence[Shaped[Array, "*n"]]) -> Shaped[Array, "columns *n"]:
    """Return the columns as the rows of one array."""
    if is_for_cpu():
        # Under `vmap`, `jnp.stack` would leave the lanes second, and its users would transpose.
        return optimisation_barrier(
            jnp.concatenate([column[None] for column in optimisation_barrier(list(columns))])
        )
    # A GPU does this in one launch, where `jnp.stack` can take one for each column.
    shape = len(columns), *columns[0].shape
    number = lax.broadcasted_iota(jnp.int32, shape, 0)
    stacked = jnp.broadcast_to(columns[0], shape)
    for place, column in enumerate(columns[1:], 1):
        stacked = lax.select(number == place, jnp.broadcast_to(column, shape), stacked)
    return stacked


@traced_once
def join(*parts: Table) -> Table:
    """Return one table with the rows of all the parts, in order."""
    return cast(
        Table,
        optimisation_barrier(
            jax.tree.map(lambda *x: jnp.concatenate(x), *optimisation_barrier(parts))
        ),
    )


@traced_once
def running_sum(values: Shaped[Array, "*kinds n"]) -> Shaped[Array, "*kinds n"]:
    """Return sums along the last axis. On a CPU a plain loop is six times as fast as `cumsum`."""
    if not is_for_cpu():
        return jnp.cumsum(values, axis=-1)
    return jnp.asarray(optimisation_barrier(_sum_in_a_loop(optimisation_barrier(values))))


def _add_up(values: Shaped[Array, "*lanes n"]) -> Shaped[Array, "*lanes n"]:
    """Return the cumulative sums along the last axis, from a plain loop."""

    def add(place: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        sums, total = carry
        total += lax.dynamic_slice_in_dim(sums, place, 1, -1, allow_negative_indices=False)
        sums = lax.dynamic_update_slice_in_dim(sums, total, place, -1, allow_negative_indices=False)
        return sums, total

    return cast(Array, lax.fori_loop(1, values.shape[-1], add, (values, values[..., :1]))[0])


_sum_in_a_loop = jax.custom_batching.custom_vmap(_add_up)
_sum_in_a_loop.def_vmap(lambda lanes, batched, values: (_add_up(values), True))


@traced_once
def places(wanted: Bool[Array, " n"]) -> tuple[Int32[Array, " n"], Int32[Array, ""]]:
    """Return each wanted row's place among the wanted, and how many are wanted.

    The other rows have the place NEVER.
    """
    count = running_sum(wanted.astype(jnp.int32))
    return jnp.where(wanted, count - 1, NEVER), count[-1]


def rows_at(place: Int32[Array, " n"], size: int) -> Int32[Array, " size"]:
    """Return the row that has each place, or NEVER if none has. This inverts `places`."""
    return update(jnp.full(size, NEVER, jnp.int32), place, jnp.arange(place.size))


def keep(table: Table, wanted: Bool[Array, " n"], size: int) -> tuple[Table, Int32[Array, ""]]:
    """Return a table of `size` rows, the wanted ones and then zeros, and how many were wanted."""
    place, count = places(wanted)
    kept = take(table, rows_at(place, size))
    is_used = jnp.arange(size) < count
    return cast(Table, jax.tree.map(lambda column: jnp.where(is_used, column, 0), kept)), count


@traced_once
def cells_at(
    grid: Shaped[Array, "r c"], row: Int32[Array, "..."], column: Int32[Array, "..."]
) -> Array:
    """Return the grid's cell at each row and column, with the column clipped to the grid."""
    return take(grid.ravel(), row * grid.shape[1] + jnp.clip(column, 0, grid.shape[1] - 1))


def add_by_row(
    counts: Int32[Array, "r c"], column: Int32[Array, "r n"], weight: Int32[Array, "r n"] | int
) -> Int32[Array, "r c"]:
    """Return `counts` with `weight` added in each row, at the columns given for that row.

    A column past the last is skipped.
    """
    rows, columns = counts.shape
    cell = jnp.where(column < columns, column + columns * jnp.arange(rows)[:, None], NEVER)
    return update(counts.ravel(), cell, weight, "add").reshape(counts.shape)


def covering(kinds: Sequence[tuple[Array, Array]], days: int) -> Int32[Array, "kinds days"]:
    """Return how many intervals [first, end) of each kind cover each of the days from 0."""
    cells = []
    changes = []
    for kind, (first, end) in enumerate(kinds):
        first = jnp.maximum(first, 0)
        for day, change in ((first, 1), (end, -1)):
            cells.append(jnp.where((first < end) & (day < days), kind * days + day, NEVER))
            changes.append(np.full(day.shape, change, np.int32))
    nothing = jnp.zeros(len(kinds) * days, jnp.int32)
    by_day = update(nothing, jnp.concatenate(cells), jnp.asarray(np.concatenate(changes)), "add")
    return running_sum(by_day.reshape(len(kinds), days))
