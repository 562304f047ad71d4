"""This module fits by weighted least squares on logarithms, and says how sure the fit is."""

from functools import cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.economics._intervals import estimate
from hcvjax.engine.runner import Engine
from hcvjax.schema.calibration import Uncertainty
from hcvjax.studies.calibrate.problem import ASSUMED_LOG_SD, Position, Problem

_SLOPE_STEP = 0.1  # This step is wide enough to see past the chance in a few events.
_PULL_TO_START = 0.03  # This weight is so small that it settles only what the targets leave open.
_EVEN_SD = 12**-0.5  # This is the standard deviation of a position spread evenly from 0 to 1.
_SMALLEST_MEAN = 1e-9  # A mean of 0 is raised to this, so that it has a logarithm.
_ERROR_TOLERANCE = 0.1  # The fit ends when a step lowers the squared errors by under this share.
_STEP_TOLERANCE = 0.01  # It also ends when a step is under this share of the shifted position.


class Fit(NamedTuple):
    position: Position
    # These are the slopes of the targets' logarithms against the position.
    slopes: Float[np.ndarray, "targets parameters"]

    def covariance(self, log_sd: np.ndarray) -> Float[np.ndarray, "parameters parameters"]:
        """Return the position's covariance, if the targets are known to within `log_sd`.

        This is Laplace's approximation, which takes the slopes to hold everywhere.
        """
        scaled = self.slopes / log_sd[:, None]
        return np.linalg.inv(scaled.T @ scaled + np.eye(self.position.size) / _EVEN_SD**2)

    def room_left(self, log_sd: np.ndarray) -> Position:
        """Return the share of each parameter's spread over its bounds that the targets leave."""
        return np.asarray(np.sqrt(np.diag(self.covariance(log_sd))) / _EVEN_SD)

    def uncertainty(self, problem: Problem) -> Uncertainty:
        """Return the spreads and correlations of the parameters' logarithms, for the setting."""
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
    """Return the best fit that is found within `max_trials`.

    Every trial has the same replications, so two trials differ by their parameters alone.
    """
    from scipy.optimize import least_squares  # It is slow to import, and few runs need it.

    start = problem.start()
    wanted = np.log(problem.wanted)
    weights = ASSUMED_LOG_SD / problem.log_sd
    few = min(runs_for_slopes, runs)
    trials = []

    @cache
    def sample(position: tuple[float, ...], count: int) -> Float[np.ndarray, "runs targets"]:
        """Simulate `count` replications at a position, and return their value of each target."""
        trials.append(position)
        values = problem.values_at(np.array(position))
        return problem.sample(engine, f"Trial {len(trials)}", values, range(count))[0]

    def level(values: np.ndarray) -> np.ndarray:
        """Return the logarithm of each target's mean."""
        return np.asarray(np.log(np.maximum(np.nan_to_num(estimate(values).mean), _SMALLEST_MEAN)))

    def slopes(position: Position) -> np.ndarray:
        """Return how each target's logarithm changes with each parameter, by a step in each."""
        here = level(sample(tuple(position), runs)[:few])
        steps = np.where(position + _SLOPE_STEP <= 1, _SLOPE_STEP, -_SLOPE_STEP)
        moved = [level(sample(tuple(position + step), few)) for step in np.diag(steps)]
        return np.asarray((np.array(moved) - here).T / steps)

    def errors(shifted: Position) -> np.ndarray:
        """Return the weighted misses, and then each parameter's weak pull towards its start."""
        position = shifted - 1
        misses = level(sample(tuple(position), runs)) - wanted
        return np.append(weights * misses, _PULL_TO_START * (position - start))

    def jacobian(shifted: Position) -> np.ndarray:
        """Return the slopes of `errors`."""
        weighted = weights[:, None] * slopes(shifted - 1)
        return np.vstack([weighted, _PULL_TO_START * np.eye(start.size)])

    # The optimiser sees each position plus 1, since its first step and its tolerance scale with the
    # position and would vanish near 0.
    best = least_squares(
        errors,
        start + 1,
        jacobian,
        (1, 2),
        "dogbox",
        ftol=_ERROR_TOLERANCE,
        xtol=_STEP_TOLERANCE,
        max_nfev=max_trials,
    )
    return Fit(best.x - 1, best.jac[: wanted.size] / weights[:, None])
