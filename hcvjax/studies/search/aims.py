"""An aim says which plan is best, and this module finds that plan among an emulator's."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hcvjax.studies.search.box import Position
from hcvjax.studies.search.emulator import Emulator, with_place

# A lever must improve a plan by this share to be worth a line in it.
_LEAST_GAIN = 0.003
_OUT_OF_BOUNDS = 1e100  # Any plan within the limits scores less than this.
_MOST_SWEEPS = 6
_AS_GOOD = 0.2  # A plan within this share of a limit's step of another does as well as it.


class Limit(NamedTuple):
    """A measure may be at `most` this. A plan that is meant to be safe stays some `steps` under."""

    measure: str
    most: float
    step: float


class Aim(NamedTuple):
    """The best plan has the least of one measure, among those that keep the limits."""

    least: str
    limits: tuple[Limit, ...] = ()

    @property
    def measures(self) -> list[str]:
        return [self.least, *(x.measure for x in self.limits)]

    def safer(self, steps: float) -> "Aim":
        limits = (x._replace(most=x.most - steps * x.step) for x in self.limits)
        return self._replace(limits=tuple(limits))

    def is_kept(self, values: Mapping[str, float]) -> bool:
        return all(values[x.measure] <= x.most for x in self.limits)

    def score(self, values: Mapping[str, ArrayLike], levers_used: ArrayLike) -> np.ndarray:
        """Return a number that is lowest for the best plan, or else for that nearest the limits."""
        least = np.asarray(values[self.least])
        excess = np.zeros_like(least)
        for limit in self.limits:
            excess = (
                excess + np.maximum(np.subtract(values[limit.measure], limit.most), 0) / limit.step
            )
        within = least + _LEAST_GAIN * np.abs(least) * np.asarray(levers_used)
        return np.asarray(np.where(excess > 0, _OUT_OF_BOUNDS * (1 + excess), within))


class Landscape:
    """This holds an emulator for each measure, and looks for an aim's best plan on them."""

    def __init__(self, emulators: Mapping[str, Emulator], highest: Position) -> None:
        self._emulators = emulators
        self._highest = highest

    def ranked(self, aim: Aim, positions: Iterable[Position]) -> list[Position]:
        """Return each position once, with the best first."""
        each = list(dict.fromkeys(positions))
        values = {x: self._emulators[x].at(each) for x in aim.measures}
        scores = aim.score(values, np.count_nonzero(each, axis=1))
        return [each[x] for x in np.argsort(scores, kind="stable")]

    def predicted(self, measure: str, position: Position) -> float:
        return float(self._emulators[measure].at([position])[0])

    def matching(self, aim: Aim, position: Position) -> Aim:
        """Return the aim with its limits eased until the plan at a position should keep them."""
        limits = (
            x._replace(most=max(x.most, self.predicted(x.measure, position) + _AS_GOOD * x.step))
            for x in aim.limits
        )
        return aim._replace(limits=tuple(limits))

    def descend(self, aim: Aim, start: Position, held: int | None = None) -> Position:
        """Return a plan that no change of any two levers improves. The lever `held` stays still.

        One lever alone could not move along a limit, since another has to make up for it.
        """
        free = [x for x in range(len(start)) if x != held]
        position = start
        for _ in range(_MOST_SWEEPS):
            before = position
            for first, second in combinations(free, 2):
                position = self._best_in_plane(aim, position, first, second)
            if len(free) == 1:
                places = range(self._highest[free[0]] + 1)
                position = self.ranked(aim, (with_place(position, free[0], x) for x in places))[0]
            if position == before:
                break
        return position

    def _best_in_plane(self, aim: Aim, through: Position, first: int, second: int) -> Position:
        values = {x: self._emulators[x].plane(through, first, second) for x in aim.measures}
        others = np.count_nonzero(with_place(with_place(through, first, 0), second, 0))
        across, down = (np.arange(self._highest[x] + 1) > 0 for x in (first, second))
        scores = aim.score(values, others + across[:, None] + down)
        places = np.unravel_index(scores.argmin(), scores.shape)
        return with_place(with_place(through, first, int(places[0])), second, int(places[1]))
