"""An emulator predicts one measure of every plan in a box, from the few that were tried.

It is a Gaussian process whose kernel is a product over the levers. Each factor is 1 where its lever
is at the lower bound, so a dear lever adds no doubt to the plans that leave it out. The product
also gives all plans in a plane with one matrix product, which SciPy's interpolators cannot.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.studies.search.box import Position

Axis = Float[np.ndarray, " places"]
Kernel = Float[np.ndarray, "places places"]
# Screening and calling back do most of their good in the first part of their range, which this
# stretches.
_STRETCH = 8
_BEND_LENGTH = 0.8  # A curve keeps its direction over about this much of the stretched range.
# A lever's effect bends by at least this share of its size, and each lever has at least this share
# of the strongest one's effect. One trial could hide either by chance.
_LEAST_BEND = 0.03
_LEAST_EFFECT = 1e-3
# On the report's replications, each effect is taken to differ by the first share from that on the
# search's, and all effects together by the second.
_DRIFT = 0.1
_COMMON_DRIFT = 0.3
# The exact trials' replications are the ones to predict, so only this share of their standard error
# is roughness from one plan to the next.
_EXACT_SHARE_OF_ERROR = 0.35
_JITTER = 1e-5


class Reading(NamedTuple):
    """This is one measure of one plan, with its standard error."""

    value: float
    error: float


Readings = Mapping[Position, Reading]


def part_way(axis: Axis) -> int:
    """Return the place, about a third of the way up, that shows how a lever's effect bends."""
    return int(np.abs(_fractions(axis) - 1 / 3).argmin())


def with_place(position: Position, lever: int, place: int) -> Position:
    return (*position[:lever], place, *position[lever + 1 :])


class Emulator:
    """It predicts the report's replications, from `exact` trials on those and `rough` ones.

    The rough trials must include each lever alone at its top and `part_way`, all levers at their
    tops, and all but one.
    """

    def __init__(self, axes: Sequence[Axis], rough: Readings, exact: Readings) -> None:
        origin = rough[(0,) * len(axes)].value
        scale, self._factors = _kernels(axes, rough)
        self._tried = np.array([*rough, *exact])
        values, errors = np.array([*rough.values(), *exact.values()]).T
        first, last = slice(len(rough)), slice(len(rough), None)
        # A slight change may alter no simulated life, which does not show that it has no effect.
        errors = np.maximum(errors, min(errors[errors > 0], default=0))
        errors[last] *= _EXACT_SHARE_OF_ERROR
        noise = np.diag((errors / scale) ** 2 + _JITTER**2)
        shared = self._product(self._tried) - 1

        # One process follows the rough trials, and a second what the exact ones add to that.
        own = np.linalg.solve((shared + noise)[first, first], values[first] - origin)
        effects = shared[last, first] @ own
        shift = _DRIFT * np.median(np.abs(values[last])) / scale if exact else 0.0
        drift = _DRIFT**2 * shared[last, last] + shift**2
        drift += (_COMMON_DRIFT / scale) ** 2 * np.outer(effects, effects)
        added = np.linalg.solve(drift + noise[last, last], values[last] - origin - effects)

        factor = 1 + (_COMMON_DRIFT / scale) ** 2 * effects @ added
        self._weights = np.concatenate([factor * own, _DRIFT**2 * added])
        self._level = origin + shift**2 * added.sum() - self._weights.sum()

    def at(self, positions: Sequence[Position]) -> Float[np.ndarray, " positions"]:
        return np.asarray(self._level + self._product(np.array(positions)) @ self._weights)

    def plane(
        self, through: Position, first: int, second: int
    ) -> Float[np.ndarray, "first second"]:
        """Return the prediction at every place of two levers, with the others held still."""
        weights = self._weights
        for lever, factor in enumerate(self._factors):
            if lever not in (first, second):
                weights = weights * factor[through[lever], self._tried[:, lever]]
        across, down = (self._factors[x][:, self._tried[:, x]] for x in (first, second))
        return np.asarray(self._level + (across * weights) @ down.T)

    def _product(self, positions: np.ndarray) -> Float[np.ndarray, "positions tried"]:
        product = np.ones((len(positions), len(self._tried)))
        for lever, factor in enumerate(self._factors):
            product *= factor[np.ix_(positions[:, lever], self._tried[:, lever])]
        return product


def _fractions(axis: Axis) -> Axis:
    return np.asarray((axis - axis[0]) / (axis[-1] - axis[0]))


def _kernels(axes: Sequence[Axis], rough: Readings) -> tuple[float, list[Kernel]]:
    """Return the size of the strongest lever's effect, and each lever's factor in units of that.

    So two levers together are expected to add or lose at most about the effect of the weaker.
    """
    lowest = (0,) * len(axes)
    highest = tuple(len(x) - 1 for x in axes)

    def effect(of: Position, over: Position) -> float:
        return rough[of].value - rough[over].value

    sizes = []
    bends = []
    for lever, axis in enumerate(axes):
        alone = effect(with_place(lowest, lever, highest[lever]), lowest)
        last = effect(highest, with_place(highest, lever, 0))
        place = part_way(axis)
        bend = effect(with_place(lowest, lever, place), lowest) - _fractions(axis)[place] * alone
        sizes.append(max(abs(alone), abs(last)))
        # What a lever does only beside others may bend in any way.
        bends.append(max(2 * abs(bend), abs(last - alone), _LEAST_BEND * sizes[-1]))
    scale = max(*sizes, *bends) or 1.0
    factors = []
    for axis, size, bend in zip(axes, sizes, bends, strict=True):
        fractions = _fractions(axis)
        straight, bent = (max(x / scale, _LEAST_EFFECT) ** 2 for x in (size, bend))
        factors.append(1 + straight * np.outer(fractions, fractions) + bent * _bent(fractions))
    return scale, factors


def _bent(fractions: Axis) -> Kernel:
    """Return the Matérn 5/2 kernel of a curve that starts from 0, and ends with a variance of 1."""
    stretched = np.log1p(_STRETCH * fractions) / np.log1p(_STRETCH)
    apart = np.sqrt(5) * np.abs(stretched[:, None] - stretched) / _BEND_LENGTH
    free = (1 + apart + apart**2 / 3) * np.exp(-apart)
    anchored = free - free[:, :1] - free[:1] + 1
    return np.asarray(anchored / anchored[-1, -1])
