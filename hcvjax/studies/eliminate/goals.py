"""Turn WHO's goals into the measures and aims of a search."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hcvjax.outcomes.goals import FALLS, remaining
from hcvjax.outcomes.results import Results
from hcvjax.studies.search.aims import Aim, Limit
from hcvjax.studies.search.benches import Measured, paired
from hcvjax.studies.search.box import Region
from hcvjax.studies.search.emulator import Response
from hcvjax.studies.search.search import Trial

LASTING_YEARS = 5  # A goal counts as met only if it still holds so long after its year.
_SPENDING = "spending"
_RARE = "liver_deaths"
_EITHER_SIDE = 2  # Rare events also change slowly, so the search counts so many years around.


@dataclass(frozen=True)
class Goals:
    """The goals that the user wants, in each of some years of the programme."""

    wanted: Sequence[str]
    rows: Sequence[int]
    probability: float | None

    def as_reported(self, results: Results) -> Measured:
        return self._measures(results, self.probability, either_side=0)

    def exactly(self, results: Results) -> Measured:
        """Return the rough measures, each with what the wanted probability adds to it."""
        own = self._measures(results, self.probability, _EITHER_SIDE)
        return {name: (*x, own[name][0] - x[0]) for name, x in self.roughly(results).items()}

    def roughly(self, results: Results) -> Measured:
        return self._measures(results, None, _EITHER_SIDE)

    def aim(self, row: int, goals: Sequence[str], region: Region) -> Aim:
        """Return the aim of meeting goals in a year and holding them, for the least until then."""
        limits = (limit for x in goals for limit in _limits(row, x))
        return Aim(Response(_SPENDING, row + LASTING_YEARS), region, tuple(limits))

    def met_by(self, row: int, *trials: Trial) -> list[str]:
        """Return the goals that all these trials meet in a year, and hold."""
        return [
            goal
            for goal in self.wanted
            if all(
                trial[x.measure].value + trial[x.measure].bias <= x.most
                for x in _limits(row, goal)
                for trial in trials
            )
        ]

    def _measures(self, results: Results, probability: float | None, either_side: int) -> Measured:
        spent = np.cumsum(results.programme_spending, axis=-1)
        last = results.experiment.config.programme_years
        measures: Measured = {}
        for row in {*self.rows, *(x + LASTING_YEARS for x in self.rows)}:
            measures[Response(_SPENDING, row)] = paired(spent[..., row])
            for goal in self.wanted:
                side = min(either_side * (goal == _RARE), last - row, row - 1)
                left = remaining(results, goal, range(row - side, row + side + 1), probability)
                measures[Response(goal, row, goal == _RARE)] = left
        return measures


def _limits(row: int, goal: str) -> list[Limit]:
    most = 1 - FALLS[goal].target
    return [
        Limit(Response(goal, x, goal == _RARE), most, unit=most) for x in (row, row + LASTING_YEARS)
    ]
