"""This module keeps results that nothing needs, so that kernels can write new ones over them.

Fresh pages from the system cost far more than filling them does.
"""

import threading
from collections.abc import Hashable

import jax

_MOST_BYTES_BETWEEN_RUNS = 128 * 2**20  # This is a rough allowance, which changes no result.


class Spares:
    """Spares of one kind have the same shapes, on the same device."""

    def __init__(self) -> None:
        self._kept: list[tuple[Hashable, object]] = []
        self._lock = threading.Lock()

    def give(self, kind: Hashable, arrays: object) -> None:
        """Keep a tree of arrays, which the caller must not use again."""
        with self._lock:
            self._kept.append((kind, arrays))

    def take(self, kind: Hashable) -> object | None:
        """Return a spare of this kind, or None."""
        with self._lock:
            kinds = [each for each, _ in self._kept]
            return self._kept.pop(kinds.index(kind))[1] if kind in kinds else None

    def trim(self) -> None:
        """Free the oldest spares, until what is left is little enough to keep for the next run."""
        with self._lock:
            while (
                sum(x.nbytes for _, tree in self._kept for x in jax.tree.leaves(tree))
                > _MOST_BYTES_BETWEEN_RUNS
            ):
                del self._kept[0]


spares = Spares()  # Every run in a process shares these.
