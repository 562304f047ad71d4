"""Fixed-shape stand-ins for filtering, grouping and counting. Every scatter is of integers.

Indices are never negative on purpose here, so NumPy's wrapping of them is switched off: a read out
of range is clipped, and a write out of range is dropped.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int32, Shaped

from hcvjax.model.clock import NEVER

Rows = TypeVar("Rows")
DROP: dict[str, Any] = {"mode": "drop", "wrap_negative_indices": False}


def apart(values: Rows) -> Rows:
    """Computes `values` once, in loops of their own.

    On a CPU, XLA would otherwise repeat cheap arithmetic in each of its users, and one gather
    fused into a loop stops the whole loop from being vectorised. It takes effect with the compiler
    option in `engine.kernels`, and changes no result.
    """
    return lax.optimization_barrier(values)


def take(rows: Rows, index: Int32[Array, "*n"]) -> Rows:
    """The given rows of every column."""
    index = apart(index)
    return apart(
        jax.tree.map(lambda x: x.at[index].get(mode="clip", wrap_negative_indices=False), rows)
    )


def window(rows: Rows, first: Int32[Array, ""], length: int) -> Rows:
    """`length` rows of every column, from `first`."""
    return apart(
        jax.tree.map(
            lambda x: lax.dynamic_slice(x, (first,), (length,), allow_negative_indices=False), rows
        )
    )


def overwrite(rows: Rows, first: Int32[Array, ""], new: Rows) -> Rows:
    """`rows` with `new` written from `first` on."""

    def write(old: Array, part: Array) -> Array:
        return lax.dynamic_update_slice(old, part, (first,), allow_negative_indices=False)

    return jax.tree.map(write, rows, apart(new))


def put(rows: Rows, index: Int32[Array, " n"], new: Rows) -> Rows:
    """`rows` with `new` written at `index`; NEVER skips a row."""
    return jax.tree.map(lambda old, part: old.at[index].set(part, **DROP), rows, new)


def covering(first: Int32[Array, " n"], end: Int32[Array, " n"], days: int) -> Int32[Array, " d"]:
    """How many of the intervals [first, end) cover each of the days 0 to `days` - 1."""
    first = jnp.maximum(first, 0)
    first, end = (jnp.where(first < end, day, NEVER) for day in (first, end))
    change = jnp.zeros(days, jnp.int32).at[first].add(1, **DROP).at[end].add(-1, **DROP)
    return jnp.cumsum(change)


@jax.custom_batching.custom_vmap
def batch_max(value: Shaped[Array, "..."]) -> Shaped[Array, ""]:
    """The maximum, taken across a `vmap` too.

    A loop that ends on it runs in step for the whole batch, so JAX need not copy the loop's state
    on every pass to hold finished members still. A needless pass must change nothing.
    """
    return jnp.max(value)


@batch_max.def_vmap
def _batch_max_of_batch(size: int, batched: list[bool], value: Array) -> tuple[Array, bool]:
    return batch_max(value), False


def fold_chunks(
    rows: Int32[Array, ""], chunk: int, visit: Callable[[Rows, Int32[Array, ""]], Rows], total: Rows
) -> Rows:
    """Visits the offset of each chunk of `rows` rows, so that spare capacity costs no time."""
    chunks = batch_max((rows + chunk - 1) // chunk)
    return lax.fori_loop(0, chunks, lambda index, so_far: visit(so_far, index * chunk), total)
