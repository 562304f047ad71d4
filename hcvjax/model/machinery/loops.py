"""Loops that have a traced length, so that spare capacity costs no time."""

from collections.abc import Callable
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32, Shaped

from hcvjax.model.machinery.arrays import traced_once

Total = TypeVar("Total")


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


def repeat(
    times: Int32[Array, ""], body: Callable[[Total, Int32[Array, ""]], Total], total: Total
) -> Total:
    """Return `total` after `body` has taken it with each number under `times`.

    In a batch, every lane runs for the greatest `times` of any.
    """
    total = per_lane(total, times)
    # `vmap` would otherwise go over the loop's body twice.
    one_pass = traced_once(lambda k, x: body(x, k))
    return cast(Total, lax.fori_loop(0, batch_max(times), one_pass, total))


def repeat_while(
    is_unfinished: Callable[[Total], Bool[Array, "..."]],
    rule: Callable[[Total], Total],
    start: Total,
) -> Total:
    """Apply `rule` until every element of the whole batch is finished, and return the result."""
    return lax.while_loop(lambda carry: batch_max(is_unfinished(carry)), traced_once(rule), start)


def fixed_point(rule: Callable[[Array], tuple[Array, Array]], start: Int32[Array, " n"]) -> Array:
    """Apply `rule` until its first result equals its argument, and return its second result."""

    def again(carry: tuple[Array, Array, Bool[Array, ""]]) -> tuple[Array, Array, Array]:
        result, by_product = rule(carry[0])
        return result, by_product, batch_max(result != carry[0])

    return lax.while_loop(
        lambda carry: carry[2], traced_once(again), (start, start, jnp.array(True))
    )[1]
