"""Say which plan is best, and find the nearest such plan among an emulator's."""

from collections.abc import Callable, Container, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.studies.search.box import Free, Position, Positions, Region
from hcvjax.studies.search.emulator import ByPlan, Response

Predict = Callable[[Sequence[Response], Positions], Mapping[Response, ByPlan]]
_LEAST_GAIN = 0.002  # Moving a lever all the way must improve a plan by this share.
_SLIGHT = 2e-4  # An amount under this is the optimiser's rounding.
_DIFFERENCE = 1e-4  # of an amount, for a gradient
_MOST_ITERATIONS = 30
_PENALTY = 5  # Passing a limit by 1% of its unit is as bad as so many per cent of the objective.


class Limit(NamedTuple):
    """The range in which a measure must lie. A miss is measured in `unit`s."""

    measure: Response
    most: float
    unit: float = 1.0
    least: float = -np.inf
    campaigns: Container[int] | None = None  # The only lengths with which it is likely to bind.


class Aim(NamedTuple):
    """The best plan in a region has the least of one measure, among those that keep the limits."""

    least: Response
    region: Region
    limits: tuple[Limit, ...] = ()

    @property
    def measures(self) -> list[Response]:
        return [self.least, *(x.measure for x in self.limits)]

    def for_campaign(self, years: int) -> "Aim":
        """Return the aim with only the limits that a campaign so long is likely to reach."""
        kept = (x for x in self.limits if x.campaigns is None or years in x.campaigns)
        return self._replace(limits=tuple(kept))

    def slack(self, values: Mapping[Response, ByPlan]) -> Float[np.ndarray, "ends plans"]:
        """Return how far each plan lies inside each end of each limit."""
        ends = [(x.most - values[x.measure]) / x.unit for x in self.limits]
        ends += [(values[x.measure] - x.least) / x.unit for x in self.limits if x.least > -np.inf]
        return np.array(ends or [np.ones_like(values[self.least])])

    def scores(self, values: Mapping[Response, ByPlan], scale: float) -> ByPlan:
        """Return a number that is lowest for the best plan, whose objective is of about `scale`."""
        missed = np.maximum(-self.slack(values), 0).sum(axis=0)
        return np.asarray(values[self.least] / scale + _PENALTY * missed)


def descend(
    aim: Aim,
    predict: Predict,
    start: Position,
    is_free: Free,
    scale: float,
) -> Position:
    """Return the local optimum of the free amounts, by sequential quadratic programming."""
    from scipy.optimize import minimize  # It is slow to import, and few runs need it.

    position = np.array(start)
    count = int(is_free.sum())
    steps = np.vstack([np.zeros(count), _DIFFERENCE * np.eye(count)])

    @lru_cache(maxsize=1)
    def near(amounts: Position) -> Float[np.ndarray, "functions steps"]:
        """Return the objective and each slack, with their gradients after them."""
        positions = np.tile(position, (count + 1, 1))
        positions[:, is_free] = amounts + steps
        values = predict(aim.measures, positions)
        objective = values[aim.least] / scale + _LEAST_GAIN * positions[:, is_free].sum(axis=1)
        found = np.vstack([objective, aim.slack(values)])
        return np.hstack([found[:, :1], (found[:, 1:] - found[:, :1]) / _DIFFERENCE])

    found = minimize(
        lambda x: near(tuple(x))[0, 0],
        position[is_free],
        jac=lambda x: near(tuple(x))[0, 1:].copy(),
        method="SLSQP",
        bounds=[(0, 1)] * count,
        constraints={
            "type": "ineq",
            "fun": lambda x: near(tuple(x))[1:, 0],
            "jac": lambda x: near(tuple(x))[1:, 1:],
        },
        options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-5},
    ).x
    position[is_free] = np.select(
        [found < _SLIGHT * found.max(), found > 1 - _SLIGHT], [0, 1], found
    )
    return tuple(position.tolist())
