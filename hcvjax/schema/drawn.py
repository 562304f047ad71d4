"""A drawn setting stands for many draws at once: a number that differs among them is an array.

The fit, the translation to the model's arrays and the valuation are written in NumPy over a leading
axis of draws, which a number that is held still lacks. So one setting and a thousand draws of it go
through the same code. Sums are taken along the last axis, so that no draw depends on the others.
"""

from collections.abc import Callable, Iterable, Sequence
from operator import is_
from typing import Annotated, Any, TypeAlias, TypeVar, cast

import numpy as np
from jaxtyping import Float, Int, Shaped
from numpy.typing import ArrayLike

from hcvjax.schema.fields import KeyGroup

PerDraw: TypeAlias = Annotated[Any, "a number, or an array of shape (draws,)"]
Node = TypeVar("Node")


def column(value: PerDraw, axes: int = 1) -> Shaped[np.ndarray, "*draws 1"]:
    """Return the value with so many more axes, to go with arrays by age, year or policy."""
    return np.asarray(value)[(..., *[None] * axes)]


def side_by_side(values: Iterable[ArrayLike], axis: int = -1) -> Float[np.ndarray, "*draws values"]:
    """Stack values along a new axis, whether or not each has an axis of draws."""
    values = list(values)
    if np.ndarray not in map(type, values):
        return np.array(values, float)
    return np.stack(np.broadcast_arrays(*values), axis, dtype=float)


def unstacked(values: Float[np.ndarray, "*draws values"]) -> tuple[PerDraw, ...]:
    """Undo `side_by_side`."""
    return tuple(values.tolist() if values.ndim == 1 else values.T)


def either(condition: PerDraw, if_true: PerDraw, otherwise: PerDraw) -> PerDraw:
    """Return what `np.where` does, but as a number if nothing is drawn."""
    return np.asarray(np.where(condition, if_true, otherwise))[()]


def weighted_sum(
    values: Float[np.ndarray, "*#draws n"], weights: Float[np.ndarray, "*#draws n"]
) -> PerDraw:
    """Return the dot product. That of `@` would round differently with the number of draws."""
    return (values * weights).sum(axis=-1)


def draws_of(node: Node, rows: Int[np.ndarray, " draws"] | int) -> Node:
    """Return some of a node's draws. A single one has plain numbers, as a user's setting has."""

    def chosen(value: object) -> object:
        if not isinstance(value, np.ndarray):
            return value
        return value[rows].item() if isinstance(rows, int) else value[rows]

    return _combined(chosen, [node])


def joined(nodes: Sequence[Node]) -> Node:
    """Return one node with the draws of all these, which draw the same numbers."""
    return _combined(lambda *x: np.concatenate(x) if isinstance(x[0], np.ndarray) else x[0], nodes)


def as_draws(nodes: Sequence[Node]) -> Node:
    """Return one node with a draw for each of these, which may differ only in their numbers."""
    return _combined(lambda *x: x[0] if len(set(x)) == 1 else np.array(x, type(max(x))), nodes)


def split(node: Node) -> tuple[Node, list[Shaped[np.ndarray, " draws"]]]:
    """Return the node with None for each drawn number, and those numbers."""
    arrays = []

    def taken_out(value: object) -> object:
        if not isinstance(value, np.ndarray):
            return value
        arrays.append(value)
        return None

    return _combined(taken_out, [node]), arrays


def _combined(leaf_of: Callable[..., object], nodes: Sequence[Node]) -> Node:
    """Return a node like these, with each leaf made from theirs. What is unchanged is shared."""
    first = nodes[0]
    children: list[Any]
    if isinstance(first, tuple):
        children = [*nodes]
    elif isinstance(first, KeyGroup | dict):
        children = [(x if isinstance(x, dict) else vars(x)).values() for x in nodes]
    else:
        return cast(Node, leaf_of(*nodes))
    new = [_combined(leaf_of, each) for each in zip(*children, strict=True)]
    if all(map(is_, new, children[0])):
        return first
    if isinstance(first, KeyGroup):
        return first.model_copy(update=dict(zip(vars(first), new, strict=True)))
    return cast(Node, dict(zip(first, new, strict=True)) if isinstance(first, dict) else tuple(new))
