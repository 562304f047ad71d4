"""This module turns WHO's goals into the measures and aims of a search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hcvjax.outcomes.goals import FALLS, remaining
from hcvjax.outcomes.results import Results
from hcvjax.studies.search.aims import Aim, Limit
from hcvjax.studies.search.benches import ByPolicy, paired
from hcvjax.studies.search.box import Position
from hcvjax.studies.search.search import Trial, values_of

_STEP = 0.03  # A plan that missed a goal aims at about this share fewer events.
_OWN_ERROR = 0.5  # The rest of a count's standard error is luck that all plans share.


@dataclass(frozen=True)
class Goals:
    """These are the goals that the user wants, in each calendar year of `rows`."""

    wanted: Sequence[str]
    rows: Mapping[int, int]  # This gives each calendar year's number in the programme.
    probability: float | None

    def exactly(self, results: Results) -> dict[str, tuple[ByPolicy, ByPolicy]]:
        """Measure each plan as the report will."""
        return self._measures(results, 0, self.probability)

    def roughly(self, results: Results) -> dict[str, tuple[ByPolicy, ByPolicy]]:
        """Measure each plan with the years on either side too, since one year has few events."""
        return self._measures(results, 1, None)

    def aim(self, year: int, goals: Sequence[str]) -> Aim:
        """Return the aim of meeting these goals in a year, with the least spending until then."""
        limits = (Limit(f"{x} {year}", np.log(1 - FALLS[x].target), _STEP) for x in goals)
        return Aim(f"spending {year}", tuple(limits))

    def aims(self, reach: Mapping[int, Sequence[str]]) -> list[Aim]:
        """Return the aim of each year that has some goal within its reach."""
        return [self.aim(year, goals) for year, goals in reach.items() if goals]

    def within_reach(self, year: int, trials: Mapping[Position, Trial]) -> list[str]:
        """Return the most goals that any one trial meets in a year."""

        def met_by(trial: Trial) -> list[str]:
            return [x for x in self.wanted if self.aim(year, [x]).is_kept(values_of(trial))]

        return max(map(met_by, trials.values()), key=len, default=[])

    def _measures(
        self, results: Results, either_side: int, probability: float | None
    ) -> dict[str, tuple[ByPolicy, ByPolicy]]:
        spent = np.cumsum(results.programme_spending, axis=-1)
        last = results.experiment.config.programme_years
        measures = {}
        for year, row in self.rows.items():
            measures[f"spending {year}"] = paired(spent[..., row])
            years = range(max(row - either_side, 1), min(row + either_side, last) + 1)
            for goal in self.wanted:
                left = remaining(results, goal, years, probability)
                measures[f"{goal} {year}"] = np.log(left.share), _OWN_ERROR * left.log_error
        return measures
