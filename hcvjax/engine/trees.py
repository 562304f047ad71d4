"""Pick, join and hash the rows of trees of arrays, in NumPy."""

import hashlib
from collections.abc import Sequence
from typing import TypeVar, cast

import jax
import numpy as np

Tree = TypeVar("Tree")


def rows_of(tree: Tree, rows: np.ndarray) -> Tree:
    return cast(Tree, jax.tree.map(lambda x: np.asarray(x)[rows], tree))


def joined(parts: Sequence[Tree]) -> Tree:
    """Join trees of the same structure along their arrays' first axis."""
    return cast(Tree, jax.tree.map(lambda *x: np.concatenate([*map(np.asarray, x)]), *parts))


def hash_of(tree: object) -> bytes:
    digest = hashlib.sha256()
    for array in jax.tree.leaves(tree):
        digest.update(np.asarray(array).tobytes())
    return digest.digest()
