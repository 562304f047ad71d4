"""Predict one measure of every plan in a box, by a Gaussian process of the plans that were tried.

The kernel is a product over groups of doses, so that one lever can scale the effect of another. A
factor is a weighted sum over its doses, and the trials set the weights (automatic relevance
determination). It is 1 where a lever is unmoved, so a dear one adds no doubt to plans without it.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.linalg import cho_factor, cho_solve

from hcvjax.studies.search.doses import Doses

ByPlan = Float[np.ndarray, " plans"]
_FIRST_WEIGHT = 0.01
_FIRST_NOISE = 0.1  # of a trial's variance; the rest is luck that all trials share
_FIRST_UPDATES, _LATER_UPDATES = 12, 4
_DAMPING = 0.02  # A weight on which the trials say little stays near where it was.
_MOST_FOR_WEIGHTS = 400  # The cost of learning them grows with the cube of the trials.
_JITTER = 1e-9


class Response(NamedTuple):
    """An outcome at the end of so many years of the programme."""

    outcome: str
    years: int
    is_rare: bool = False  # A replication has only a few such events.


class TrialValue(NamedTuple):
    """One measure of one plan, with its standard error."""

    value: float
    error: float


class Emulator:
    """A Gaussian process of one measure. The first trial must be the plan that moves no lever."""

    def __init__(self) -> None:
        self.trials = 0
        self._weights = np.full((1, 1, 1), _FIRST_WEIGHT)
        self._noise = _FIRST_NOISE

    def learn(self, doses: Doses, values: ByPlan, errors: ByPlan) -> None:
        """Fit all the trials so far, going on from the weights that the earlier ones gave."""
        self.spread = float(np.ptp(values)) or 1.0
        self._origin = values[0]
        # A slight change may alter no simulated life, which does not show that it has no effect.
        variances = (np.maximum(errors, min(errors[errors > 0], default=0)) / self.spread) ** 2
        targets = (values - self._origin) / self.spread
        some = np.unique(np.linspace(0, len(values) - 1, _MOST_FOR_WEIGHTS).astype(int))
        for _ in range(_LATER_UPDATES if self.trials else _FIRST_UPDATES):
            self._update(doses[:, some], targets[some], variances[some])
        self._tried = (doses * self._weights).swapaxes(1, 2).copy()
        kernel = (1 + doses @ self._tried).prod(axis=0)
        self._coefficients = cho_solve(self._factored(kernel, variances), targets)
        self.trials = len(values)

    def at(self, doses: Doses) -> ByPlan:
        kernel = (1 + doses @ self._tried).prod(axis=0)
        return np.asarray(self._origin + self.spread * (kernel @ self._coefficients))

    def _factored(
        self, kernel: Float[np.ndarray, "plans plans"], variances: ByPlan
    ) -> tuple[Float[np.ndarray, "plans plans"], bool]:
        noise = self._noise * variances + _JITTER * kernel.diagonal()
        factor, is_lower = cho_factor(kernel + np.diag(noise), check_finite=False)
        return factor, is_lower

    def _update(self, doses: Doses, targets: ByPlan, variances: ByPlan) -> None:
        """Take a fixed-point step towards the weights of the highest marginal likelihood.

        Each grows if the trials use its dose more than the process expects, and otherwise shrinks.
        """
        factors = 1 + (doses * self._weights) @ doses.swapaxes(1, 2)
        kernel = factors.prod(axis=0)
        inverse = cho_solve(self._factored(kernel, variances), np.eye(len(targets)))
        coefficients = inverse @ targets
        others = kernel / factors

        def through(doses: Doses, matrices: Float[np.ndarray, "groups plans plans"]) -> Doses:
            return np.asarray(self._weights * (doses * (matrices @ doses)).sum(1, keepdims=True))

        used = through(doses * coefficients[:, None], others)
        expected = through(doses, others * inverse)
        self._weights = self._weights * _step(used, expected)
        noise = self._noise * variances
        self._noise *= float(_step(coefficients**2 @ noise, inverse.diagonal() @ noise))


def _step(
    used: Float[np.ndarray, "*weights"], expected: Float[np.ndarray, "*weights"]
) -> Float[np.ndarray, "*weights"]:
    return np.asarray(np.clip((abs(used) + _DAMPING) / (abs(expected) + _DAMPING), 0.3, 3) ** 0.7)
