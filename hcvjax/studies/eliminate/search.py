"""The search looks for the cheapest levers that meet the goals.

Every trial has the same replications, so two trials differ by their levers alone.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.engine.scheduler import Engine
from hcvjax.outcomes.goals import FALLS, baseline_of
from hcvjax.outcomes.results import Results
from hcvjax.schema.levers import Levers
from hcvjax.schema.policy import strategies

# A position runs from 0 at each lever's lower bound to 1 at its upper bound.
Position = Float[np.ndarray, " levers"]
# The optimiser's steps shrink from about a third of a lever's range to a hundredth of it.
_FIRST_STEP = 0.35
_LAST_STEP = 0.01
# The search may follow chance if a year that just meets a goal has fewer events than this, over all
# replications.
_FEWEST_EVENTS = 50
_PASSES = 2  # In the second pass, each year starts from the best trial of any year's first pass.
# A plan must pass a goal by this many standard errors. With no margin, half of the plans would fall
# short on fresh replications.
_MARGIN_SE = 1
_HALF_EVENT = 0.5  # This is added to a count, so that a count of 0 has a logarithm.


class Trial(NamedTuple):
    """A trial holds what one plan spends and leads to in each year of the programme, from 0."""

    spent_so_far: Float[np.ndarray, " years"]  # This is for the real population, and undiscounted.
    # These are each goal's events, summed over all replications.
    counts: dict[str, Float[np.ndarray, " years"]]


class Search:
    """A search tries plans, and remembers every trial. A `row` is a year of the programme."""

    def __init__(
        self, engine: Engine, current: Results, plan_at: Callable[[Position], Levers], levers: int
    ) -> None:
        self.most = np.ones(levers)
        self._engine = engine
        self._experiment = current.experiment
        self._plan_at = plan_at
        self._baseline = {name: float(baseline_of(current)[name].sum()) for name in FALLS}
        self._trials: dict[tuple[float, ...], Trial] = {}

    def thin_goals(self, goals: Sequence[str]) -> list[str]:
        """Return the goals whose events are so few that the search may follow chance."""
        return [x for x in goals if (1 - FALLS[x].target) * self._baseline[x] < _FEWEST_EVENTS]

    def at(self, position: Position) -> Trial:
        """Return the trial at a position, simulating it only if it is new."""
        key = tuple(np.round(np.clip(position, 0, 1), 3).tolist())
        if key not in self._trials:
            plan = {"plan": self._plan_at(np.array(key))}
            _, policy = strategies(self._experiment.config, plan)
            name = f"Trial {len(self._trials) + 1}"
            results = self._engine.simulate(
                replace(self._experiment, name=name, policies=(policy,))
            )
            spent = results.programme_spending[:, 0].mean(axis=0)
            self._trials[key] = Trial(
                np.cumsum(spent), {x: results.years[x][:, 0].sum(axis=0) for x in FALLS}
            )
        return self._trials[key]

    def room(self, trial: Trial, goal: str, row: int, margin_se: float = _MARGIN_SE) -> float:
        """Return by how much a trial passes a goal, as a logarithm that is under 0 for a miss."""
        count = trial.counts[goal][row] + _HALF_EVENT
        then = self._baseline[goal] + _HALF_EVENT
        error = np.sqrt(1 / count + 1 / then)
        return float(np.log((1 - FALLS[goal].target) * then / count) - margin_se * error)

    def cheapest(self, aims: Mapping[int, Sequence[str]], max_trials: int) -> dict[int, Position]:
        """Return the cheapest position found for each year in `aims`, which gives its goals.

        A trial that was run for one year serves all the others too.
        """
        for row, goals in [*aims.items()] * _PASSES:
            if goals:
                self._descend(goals, row, max_trials // _PASSES)
                self._drop_idle_levers(goals, row)
        return {row: self._best(goals, row) for row, goals in aims.items()}

    def _best(self, goals: Sequence[str], row: int) -> Position:
        """Return the position of the cheapest trial so far that passes the goals.

        If there is no goal, or no trial passes, every lever is at its upper bound.
        """
        passing = [
            position
            for position, trial in self._trials.items()
            if goals and all(self.room(trial, goal, row) >= 0 for goal in goals)
        ]
        return np.array(
            min(passing, key=lambda x: self._trials[x].spent_so_far[row], default=self.most)
        )

    def _descend(self, goals: Sequence[str], row: int, trials: int) -> None:
        """Let the optimiser try cheaper plans, starting from the best. `at` keeps its trials."""
        from scipy.optimize import minimize  # It is slow to import, and few runs need it.

        start = self._best(goals, row)
        scale = max(self.at(start).spent_so_far[row], 1.0)
        minimize(
            lambda x: self.at(x).spent_so_far[row] / scale,
            start,
            method="COBYLA",
            bounds=[(0, 1)] * start.size,
            constraints={
                "type": "ineq",
                "fun": lambda x: [self.room(self.at(x), goal, row) for goal in goals],
            },
            tol=_LAST_STEP,
            options={"rhobeg": _FIRST_STEP, "maxiter": max(trials, start.size + 2)},
        )

    def _drop_idle_levers(self, goals: Sequence[str], row: int) -> None:
        """Try the best plan without each lever in turn.

        The optimiser's short steps cannot tell a weak lever from chance.
        """
        for lever in np.eye(self.most.size, dtype=bool):
            self.at(np.where(lever, 0, self._best(goals, row)))
