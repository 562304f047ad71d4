"""Weighted least squares on logarithms, and how sure its answer is."""

from functools import cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.economics._intervals import estimate
from hcvjax.engine.scheduler import Engine
from hcvjax.schema.calibration import Uncertainty
from hcvjax.studies.calibrate.problem import ASSUMED_LOG_SD, Position, Problem

_SLOPE_STEP = 0.1  # wide enough to see past the chance in a few events
_PULL_TO_START = 0.03  # settles only what the targets leave open
_EVEN_SD = 12**-0.5  # of a position, knowing only the bounds


class Fit(NamedTuple):
    position: Position
    slopes: Float[np.ndarray, "targets parameters"]  # of the targets' logarithms

    def covariance(self, log_sd: np.ndarray) -> Float[np.ndarray, "parameters parameters"]:
        """Of the position, if the targets are known to `log_sd` and the slopes hold (Laplace)."""
        scaled = self.slopes / log_sd[:, None]
        return np.linalg.inv(scaled.T @ scaled + np.eye(self.position.size) / _EVEN_SD**2)

    def room_left(self, log_sd: np.ndarray) -> Position:
        """The share of each parameter's spread over its bounds that the targets leave open."""
        return np.asarray(np.sqrt(np.diag(self.covariance(log_sd))) / _EVEN_SD)

    def uncertainty(self, problem: Problem) -> Uncertainty:
        covariance = self.covariance(problem.log_sd)
        (low, high) = problem.bounds
        sd = np.sqrt(np.diag(covariance))
        correlation = (covariance + covariance.T) / 2 / np.outer(sd, sd)
        return Uncertainty(
            keys=tuple(key.removeprefix("setting.") for key in problem.keys),
            log_sd=np.round(sd * np.log(high / low), 3).tolist(),
            correlation=np.round(correlation, 3).tolist(),
        )


def fit(problem: Problem, engine: Engine, runs: int, runs_for_slopes: int, max_trials: int) -> Fit:
    """Every trial has the same replications."""
    from scipy.optimize import least_squares  # slow to import

    start = problem.start()
    wanted = np.log(problem.wanted)
    weights = ASSUMED_LOG_SD / problem.log_sd
    few = min(runs_for_slopes, runs)
    trials = []

    @cache
    def sample(position: tuple[float, ...], count: int) -> Float[np.ndarray, "runs targets"]:
        trials.append(position)
        values = problem.values_at(np.array(position))
        return problem.sample(engine, f"Trial {len(trials)}", values, range(count))[0]

    def level(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(np.maximum(np.nan_to_num(estimate(values).mean), 1e-9)))

    def slopes(position: Position) -> np.ndarray:
        here = level(sample(tuple(position), runs)[:few])
        steps = np.where(position + _SLOPE_STEP <= 1, _SLOPE_STEP, -_SLOPE_STEP)
        moved = [level(sample(tuple(position + step), few)) for step in np.diag(steps)]
        return np.asarray((np.array(moved) - here).T / steps)

    def errors(shifted: Position) -> np.ndarray:
        position = shifted - 1
        misses = level(sample(tuple(position), runs)) - wanted
        return np.append(weights * misses, _PULL_TO_START * (position - start))

    def jacobian(shifted: Position) -> np.ndarray:
        weighted = weights[:, None] * slopes(shifted - 1)
        return np.vstack([weighted, _PULL_TO_START * np.eye(start.size)])

    # Shifted away from 0, since the optimiser's first step and its tolerance scale with position.
    best = least_squares(
        errors, start + 1, jacobian, (1, 2), "dogbox", ftol=0.1, xtol=0.01, max_nfev=max_trials
    )
    return Fit(best.x - 1, best.jac[: wanted.size] / weights[:, None])
