"""Deal burn-ins and their policies to the lanes of a batch, and gather their inputs.

A batch runs its policies in turns. If there are lanes to spare, a burn-in takes several, which run
different policies in the same turn.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import count
from typing import NamedTuple, cast

import jax
import numpy as np
from jaxtyping import Int

from hcvjax.engine.pieces import Piece, Start, Translation
from hcvjax.engine.trees import Tree
from hcvjax.model.state.parameters import Intervention, Rates

Indices = Int[np.ndarray, " n"]


class Attempt(NamedTuple):
    """An attempt is one try at a replication's burn-in. Attempts are numbered from 0."""

    piece: Piece
    replication: int
    number: int = 0


class PieceError(Exception):
    """The `pieces` cannot go on, for the cause of this error. The batch's others can."""

    def __init__(self, *pieces: Piece) -> None:
        self.pieces = pieces


@contextmanager
def blaming(*pieces: Piece) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise PieceError(*pieces) from error


class _Part(NamedTuple):
    """Some lanes take these rows of the drawn arrays, and the whole of the others."""

    lanes: Indices
    arrays: object
    rows: Indices


class Lanes:
    """Each attempt has as many neighbouring lanes as make the fewest turns.

    `held_still` has the arrays of any case with no draws, and gives their shapes.
    """

    def __init__(self, attempts: Sequence[Attempt], width: int, held_still: Start) -> None:
        self.attempts = attempts
        self._width = width
        self._held_still = held_still
        self._policies = np.array([x.piece.policies for x in attempts])
        self.turns = next(x for x in count(1) if np.ceil(self._policies / x).sum() <= width)
        self._copies = -(-self._policies // self.turns)
        self.first_lanes = np.cumsum(self._copies) - self._copies
        # Lanes that are still spare repeat the last attempt.
        self.attempt_by_lane = np.searchsorted(self.first_lanes, np.arange(width), "right") - 1
        self.numbers = np.array([(x.replication, x.number) for x in attempts])
        self.by_piece: dict[Piece, list[int]] = {}
        for index, attempt in enumerate(attempts):
            self.by_piece.setdefault(attempt.piece, []).append(index)

    def identities(self) -> Int[np.ndarray, "lanes 3"]:
        """Return each lane's seed, replication and attempt."""
        seeds = [x.piece.experiment.config.seed for x in self.attempts]
        return np.column_stack([seeds, self.numbers])[self.attempt_by_lane]

    def starts(self) -> Start:
        return self._gathered(self._held_still, self._parts(lambda x: x.start))

    def rates(self) -> Rates:
        return self._gathered(self._held_still.rates, self._parts(lambda x: x.rates))

    def policies(self, turn: int) -> Intervention:
        """Return each lane's policy in a turn. A lane that has none left repeats the last."""
        own = self.attempt_by_lane
        copy = np.arange(self._width) - self.first_lanes[own]
        column = np.minimum(turn * self._copies[own] + copy, self._policies[own] - 1)
        parts = []
        for lanes, policies, rows in self._parts(lambda x: x.policies):
            for chosen in np.unique(column[lanes]):
                has_it = column[lanes] == chosen
                parts.append(
                    _Part(lanes[has_it], cast(list[object], policies)[chosen], rows[has_it])
                )
        return self._gathered(self._held_still.current_care, parts)

    def rows_of(
        self, indices: Sequence[int], columns: Sequence[int]
    ) -> Int[np.ndarray, "n columns"]:
        """Return where these attempts ran these policies, with the turns' lanes end to end."""
        turn, copy = np.divmod(columns, self._copies[indices, None])
        return np.asarray(turn * self._width + self.first_lanes[indices, None] + copy)

    @cached_property
    def _translations(self) -> dict[Piece, tuple[Indices, Translation, Indices]]:
        found = {}
        for piece, indices in self.by_piece.items():
            with blaming(piece):
                translation, rows = piece.translation_of(self.numbers[indices])
            row_by_attempt = np.full(len(self.attempts), -1)
            row_by_attempt[indices] = rows
            row_by_lane = row_by_attempt[self.attempt_by_lane]
            lanes = np.flatnonzero(row_by_lane >= 0)
            found[piece] = lanes, translation, row_by_lane[lanes]
        return found

    def _parts(self, arrays_of: Callable[[Translation], object]) -> Iterator[_Part]:
        for piece, (lanes, translation, rows) in self._translations.items():
            with blaming(piece):
                arrays = arrays_of(translation)
            yield _Part(lanes, arrays, rows)

    def _gathered(self, like: Tree, parts: Iterable[_Part]) -> Tree:
        examples, structure = jax.tree.flatten(like)
        batched = [np.empty((self._width, *x.shape), x.dtype) for x in examples]
        for lanes, arrays, rows in parts:
            to, of = _as_slice(lanes), _as_slice(rows)
            for target, array in zip(batched, jax.tree.leaves(arrays), strict=True):
                target[to] = array[of] if array.ndim == target.ndim else array
        return cast(Tree, jax.tree.unflatten(structure, batched))


def _as_slice(indices: Indices) -> Indices | slice:
    """Return neighbouring indices as a slice, which NumPy copies in half the time."""
    return slice(indices[0], indices[-1] + 1) if (np.diff(indices) == 1).all() else indices
