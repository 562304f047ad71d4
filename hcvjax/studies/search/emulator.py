"""Predict each plan's results by a Gaussian process over the doses of its levers.

Levers of care act only together: a test cures nobody unless it is confirmed, and treatment started.
So beside each lever's own doses there are those of a sketch of the cascade of care. The sketch need
not be right, since the trials decide what each dose is worth.

The kernel is a product over groups of doses, so that one lever can scale the effect of another. A
factor is a weighted sum over its doses, and the trials set the weights (automatic relevance
determination). It is 1 where a lever is unmoved, so a dear one adds no doubt to plans without it.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.linalg import cho_factor, cho_solve

from hcvjax.studies.search.box import Box, Positions

Doses = Float[np.ndarray, "groups plans doses"]
Yearly = Float[np.ndarray, "*pools plans years"]
_MEMORY_YEARS = 3  # An effect that lags or fades is averaged over about so long.
_RENEWED = 0.2  # In an open pool, this share is replaced by new infections each year.
_OF_THE_CASCADE = (
    "tests_per_person_year",
    "confirmation_probability",
    "start_probability",
    "return_per_year",
)
ByPlan = Float[np.ndarray, " plans"]
_FIRST_WEIGHT = 0.01
_FIRST_NOISE = 0.1  # of a trial's variance; the rest is luck that all trials share
_FIRST_UPDATES, _LATER_UPDATES = 12, 4
_DAMPING = 0.02  # A weight on which the trials say little stays near where it was.
_MOST_FOR_WEIGHTS = 400  # The cost of learning them grows with the cube of the trials.
_JITTER = 1e-9


def doses_of(box: Box, positions: Positions, years: int, *, is_rare: bool = False) -> Doses:
    """Return each lever's doses until a year, and then the cascade's. None is under 0.

    If the outcome is rare, care acts through the cascade alone. Doses of its own would let an
    emulator credit a lever with the luck of a few simulated people.
    """
    amounts = dict(zip(box.moved, box.amounts(positions, years).swapaxes(0, 1), strict=True))
    keys = {name: box.levers[name].parts for name in box.moved}
    drives = {x[:-1]: x for x in keys.values() if x[-1] == "share_per_year"}
    ages = {keys[x][:-1]: amounts[x][:, :1] for x in box.moved if box.levers[x].is_age}

    def by_age(drive: tuple[str, ...], doses: Yearly) -> Yearly:
        """A drive's ages scale what it does, and do nothing by themselves."""
        return np.hstack([doses, *(doses * ages[drive] ** x for x in (1, 2) if drive in ages)])

    groups = []
    for name, key in keys.items():
        is_sketched = key[0] in _OF_THE_CASCADE or key[:-1] in drives
        if not (is_sketched and (is_rare or box.levers[name].is_age)):
            x = amounts[name]
            bent = x[:, -1] ** 3, -np.expm1(-x.sum(axis=-1) / 2)
            groups.append(by_age(key[:-1], np.column_stack([_in_time(x), x[:, 0], *bent])))
    paces = [box.yearly(positions, x, years) for x in drives.values()]
    cured = _in_time(_cured(box, positions, years, paces))
    called_back, routinely, *by_drive = np.concatenate([*cured], axis=-1)
    added = (by_age(name, x - routinely) for name, x in zip(drives, by_drive, strict=True))
    groups.append(np.hstack([called_back, routinely, *added]))
    doses = np.zeros((len(groups), len(positions), max(x.shape[1] for x in groups)))
    for padded, own in zip(doses, groups, strict=True):
        padded[:, : own.shape[1]] = own
    return doses


def _in_time(values: Yearly) -> Float[np.ndarray, "*pools plans 3"]:
    """Return the last value, the mean of recent ones, and the mean of all."""
    years = np.arange(values.shape[-1])
    weights = np.column_stack([years == years[-1], np.exp(years / _MEMORY_YEARS), years >= 0])
    return np.asarray(values @ (weights / weights.sum(axis=0)))


def _cured(box: Box, positions: Positions, years: int, paces: list[Yearly]) -> Yearly:
    """Return the share cured of the diagnosed, of the rest, and of those in each drive's group.

    The first axis has a closed pool and an open one.
    """
    testing, confirming, starting, returning = (
        box.yearly(positions, (x,), years) for x in _OF_THE_CASCADE
    )
    missed = np.exp(-testing * box.routine_yield_ratio * confirming)
    still_missed = np.tile(missed, (2, 2 + len(paces), 1, 1))
    for pool, pace in enumerate(paces, 2):
        # A drive meets only new people until it has been through them once.
        first = np.diff(np.minimum(pace.cumsum(-1), 1), prepend=0)
        found_before = (first * confirming).cumsum(-1) - first * confirming
        still_missed[0, pool] *= 1 - first * confirming / np.maximum(1 - found_before, 1e-9)
        still_missed[0, pool] *= np.exp(-(pace - first) * confirming)
        still_missed[1, pool] *= np.exp(-pace * confirming)
    renewed = np.array([0, _RENEWED])[:, None, None]
    staying = np.exp(-returning)
    unaware, waiting = np.zeros((2, *still_missed.shape[:-1]))
    waiting[:, 0] = unaware[:, 1:] = 1
    cured = []
    for year in range(years):
        found = unaware * (1 - still_missed[..., year])
        waiting = (waiting + found * (1 - starting[:, year])) * staying[:, year] * (1 - renewed)
        unaware = (unaware - found) * (1 - renewed) + renewed
        cured.append(1 - unaware - waiting)
    return np.stack(cured, axis=-1)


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
