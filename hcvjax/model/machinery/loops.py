"""These loops have a traced length, so that spare capacity costs no time."""

from collections.abc import Callable
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32, Shaped

from hcvjax.model.machinery.arrays import Table, is_for_cpu, stack, window

Total = TypeVar("Total")
_TERMS_PER_PASS = 8  # More would spare a CPU passes, but take longer to compile.


@jax.custom_batching.custom_vmap
def batch_max(value: Shaped[Array, "..."]) -> Shaped[Array, ""]:
    """Return the maximum, taken across the lanes of a `vmap` too.

    A loop that ends on it runs in step for the whole batch, so JAX need not copy the loop's state
    on every pass to hold finished lanes still. A needless pass must change nothing.
    """
    return jnp.max(value)


@batch_max.def_vmap
def _batch_max_of_batch(size: int, batched: list[bool], value: Array) -> tuple[Array, bool]:
    return batch_max(value), False


@jax.custom_batching.custom_vmap
def per_lane(values: Total, like: Array) -> Total:
    """Return `values`, with an axis of lanes if they or `like` are under a `vmap`.

    Batching a loop's first state ahead spares `vmap` from tracing the loop once more.
    """
    return values


@per_lane.def_vmap
def _per_lane_of_batch(
    lanes: int, batched: list[object], values: Total, like: Array
) -> tuple[Total, object]:
    spread = jax.tree.map(
        lambda x, has: x if has else lax.broadcast(x, (lanes,)), values, batched[0]
    )
    return spread, jax.tree.map(lambda _: True, values)


def fold_chunks(
    rows: Int32[Array, ""],
    chunk: int,
    body: Callable[[Total, Int32[Array, ""]], Total],
    total: Total,
) -> Total:
    """Return `total` after `body` has taken it with the first row of each chunk of `rows` rows."""
    return repeat(
        lax.div(rows + chunk - 1, chunk), lambda so_far, k: body(so_far, k * chunk), total
    )


def sum_over(
    table: Table,
    rows: Int32[Array, ""],
    term: Callable[[Table], Int32[Array, " n"]],
    total: Int32[Array, " n"],
) -> Int32[Array, " n"]:
    """Return `total` plus the `term` of each of a short table's first rows; the others give 0."""
    if not is_for_cpu():
        return total + jnp.sum(jax.vmap(term)(table), axis=0)
    cells = stack([jnp.pad(x, (0, -x.size % _TERMS_PER_PASS)) for x in jax.tree.leaves(table)])

    def add_terms(total: Int32[Array, " n"], first: Int32[Array, ""]) -> Int32[Array, " n"]:
        part = window(cells, first, _TERMS_PER_PASS)
        for row in range(_TERMS_PER_PASS):
            total += term(jax.tree.unflatten(jax.tree.structure(table), part[:, row]))
        return total

    return fold_chunks(rows, _TERMS_PER_PASS, add_terms, total)


def repeat(
    times: Int32[Array, ""], body: Callable[[Total, Int32[Array, ""]], Total], total: Total
) -> Total:
    """Return `total` after `body` has taken it with each number under `times`.

    In a batch, every lane runs for the greatest `times` of any.
    """
    total = per_lane(total, times)
    return cast(Total, lax.fori_loop(0, batch_max(times), lambda k, x: body(x, k), total))


def repeat_while(
    is_unfinished: Callable[[Total], Bool[Array, "..."]],
    rule: Callable[[Total], Total],
    start: Total,
) -> Total:
    """Apply `rule` until every element of the whole batch is finished, and return the result."""
    return lax.while_loop(lambda carry: batch_max(is_unfinished(carry)), rule, start)


def fixed_point(rule: Callable[[Array], tuple[Array, Array]], start: Int32[Array, " n"]) -> Array:
    """Apply `rule` until its first result equals its argument, and return its second result."""

    def again(carry: tuple[Array, Array, Bool[Array, ""]]) -> tuple[Array, Array, Array]:
        result, by_product = rule(carry[0])
        return result, by_product, batch_max(result != carry[0])

    return lax.while_loop(lambda carry: carry[2], again, (start, start, jnp.array(True)))[1]
