"""Looks for the cheapest levers that meet the goals, on the same replications at every trial."""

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

Position = Float[np.ndarray, " levers"]  # from 0 at a lever's lower bound to 1 at its upper
_FIRST_STEP = 0.35
_LAST_STEP = 0.01
_FEWEST_EVENTS = 50  # in a year that just meets a goal, over all replications
_PASSES = 2  # a second starts from the best of all years' first
_MARGIN_SE = 1  # without one, half of the plans would fall short on fresh replications


class Trial(NamedTuple):
    """By year of the programme, from year 0."""

    spent_so_far: Float[np.ndarray, " years"]  # real, undiscounted
    counts: dict[str, Float[np.ndarray, " years"]]  # of each goal's events, in all replications


class Search:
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
        """Those whose events are so few that the search may follow chance."""
        return [x for x in goals if (1 - FALLS[x].target) * self._baseline[x] < _FEWEST_EVENTS]

    def at(self, position: Position) -> Trial:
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
        """How far the goal is passed, as a logarithm; under 0 if it is missed."""
        count = trial.counts[goal][row] + 0.5
        then = self._baseline[goal] + 0.5
        error = np.sqrt(1 / count + 1 / then)
        return float(np.log((1 - FALLS[goal].target) * then / count) - margin_se * error)

    def cheapest(self, aims: Mapping[int, Sequence[str]], max_trials: int) -> dict[int, Position]:
        """For each year of the programme and its goals. A trial for one year serves them all."""
        for row, goals in [*aims.items()] * _PASSES:
            if goals:
                self._descend(goals, row, max_trials // _PASSES)
                self._drop_idle_levers(goals, row)
        return {row: self._best(goals, row) for row, goals in aims.items()}

    def _best(self, goals: Sequence[str], row: int) -> Position:
        """Every lever at its upper bound, if there is no goal or no trial passes them."""
        passing = [
            position
            for position, trial in self._trials.items()
            if goals and all(self.room(trial, goal, row) >= 0 for goal in goals)
        ]
        return np.array(
            min(passing, key=lambda x: self._trials[x].spent_so_far[row], default=self.most)
        )

    def _descend(self, goals: Sequence[str], row: int, trials: int) -> None:
        from scipy.optimize import minimize  # slow to import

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
        """Short steps cannot tell a weak lever from chance."""
        for lever in np.eye(self.most.size, dtype=bool):
            self.at(np.where(lever, 0, self._best(goals, row)))
