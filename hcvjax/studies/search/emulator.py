"""Predict each plan's results by a Gaussian process over the doses of its levers.

Levers of care act only together: a test cures nobody unless it is confirmed, and treatment started.
So beside each lever's own doses there are those of a sketch of the cascade of care. The sketch need
not be right, since the trials decide what each dose is worth.

The kernel is a product over groups of doses, so that one lever can scale the effect of another. A
factor is a weighted sum over its doses, and the trials set the weights (automatic relevance
determination). It is 1 where a lever is unmoved, so a dear one adds no doubt to plans without it.

The trials of one batch share their Monte Carlo error, the more so the more alike their plans are.
The process allows for that, so that one batch's error is not taken for a lever's effect.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.linalg import cho_factor, cho_solve

from hcvjax.studies.search.box import Amounts, Box, Positions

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
Pairs = Float[np.ndarray, "*parts plans plans"]
_FIRST_WEIGHT = 0.01
_FIRST_NOISE = (0.03, 0.3, 0.3, 1)  # of the parts of `_Noise.parts`
_FIRST_UPDATES, _LATER_UPDATES = 12, 4
_DAMPING = 0.02  # A weight on which the trials say little stays near where it was.
_MOST_FOR_WEIGHTS = 400  # The cost of learning them grows with the cube of the trials.
_JITTER = 1e-9


class Dosing:
    """The doses of some plans, until any of the programme's first `years`."""

    def __init__(self, box: Box, positions: Positions, years: int) -> None:
        self._levers = [box.levers[x] for x in box.moved]
        self._amounts = box.amounts(positions, years)
        paced = [x.parts for x in self._levers if x.parts[-1] == "share_per_year"]
        self._drives = [x[:-1] for x in paced]
        self._cured = _cured(box, self._amounts, [box.yearly(self._amounts, x) for x in paced])
        each = zip(self._levers, self._amounts.swapaxes(0, 1), strict=True)
        self._ages = [(lever.parts[:-1], x[:, :1]) for lever, x in each if lever.is_age]

    def until(self, years: int, is_rare: bool) -> Doses:
        """Return each lever's doses, and then the cascade's. None is under 0.

        If the outcome is rare, care acts through the cascade alone. Doses of its own would let an
        emulator credit a lever with the luck of a few simulated people.
        """
        x = self._amounts[..., :years].swapaxes(0, 1)
        bent = x[..., -1] ** 3, -np.expm1(-x.sum(axis=-1) / 2)
        groups = []
        for lever, own in zip(
            self._levers, np.dstack([_in_time(x), x[..., 0], *bent]), strict=True
        ):
            is_sketched = lever.parts[0] in _OF_THE_CASCADE or lever.parts[:-1] in self._drives
            if not (is_sketched and (is_rare or lever.is_age)):
                groups.append(self._by_age(lever.parts[:-1], own))
        cured = _in_time(self._cured[..., :years])
        called_back, routinely, *by_drive = np.concatenate([*cured], axis=-1)
        added = map(self._by_age, self._drives, (x - routinely for x in by_drive))
        groups.append(np.hstack([called_back, routinely, *added]))
        doses = np.zeros((len(groups), len(routinely), max(x.shape[1] for x in groups)))
        for padded, own in zip(doses, groups, strict=True):
            padded[:, : own.shape[1]] = own
        return doses

    def _by_age(self, drive: tuple[str, ...], doses: Yearly) -> Yearly:
        """Return the doses scaled by a drive's ages too, which do nothing by themselves."""
        ages = (x for own, x in self._ages if own == drive)
        return np.hstack([doses, *(doses * x**power for x in ages for power in (1, 2))])


def _in_time(values: Yearly) -> Float[np.ndarray, "*pools plans 3"]:
    """Return the last value, the mean of recent ones, and the mean of all."""
    years = np.arange(values.shape[-1])
    weights = np.column_stack([years == years[-1], np.exp(years / _MEMORY_YEARS), years >= 0])
    return np.asarray(values @ (weights / weights.sum(axis=0)))


def _cured(box: Box, amounts: Amounts, paces: list[Yearly]) -> Yearly:
    """Return the share cured of the diagnosed, of the rest, and of those in each drive's group.

    The first axis has a closed pool and an open one.
    """
    testing, confirming, starting, returning = (box.yearly(amounts, (x,)) for x in _OF_THE_CASCADE)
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
    for year in range(amounts.shape[-1]):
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

    replications: int
    value: float
    error: float
    bias: float = 0.0  # What an aim is judged by, such as a quantile, less this mean.


class _Noise(NamedTuple):
    """The Monte Carlo error of some trials."""

    variances: ByPlan
    replications: ByPlan
    batches: ByPlan

    def parts(self, kernel: Pairs) -> Pairs:
        """Return four parts of its covariance, whose weights are to be learnt.

        One is each trial's own. The rest are shared within a batch, and measured from the surest
        trial: a share of each effect, as from other inputs; a Brownian motion, as from other lives;
        and a constant. They follow the kernel, since errors that followed the trials' own values
        would be fitted in place of the effects.
        """
        each = self.variances * self.replications
        surest = each.argmin()
        effects = kernel - kernel[surest] - kernel[:, [surest]] + kernel[surest, surest]
        own = effects.diagonal()
        apart = np.sqrt(np.maximum(own + own[:, None] - 2 * effects, 0))
        lives = (apart[surest] + apart[:, [surest]] - apart) / 2
        shared = [x * each.sum() / (x.trace() or 1) for x in (effects, lives)]
        shared.append(np.full_like(kernel, each[surest]))
        together = (self.batches == self.batches[:, None]) / self.replications
        return np.array([np.diag(self.variances), *(x * together for x in shared)])


class Emulator:
    """A Gaussian process of one measure. The first trial must be the plan that moves no lever."""

    def __init__(self) -> None:
        self.trials = 0
        self._weights = np.full((1, 1, 1), _FIRST_WEIGHT)
        self._noise = np.array(_FIRST_NOISE)

    def learn(self, doses: Doses, trials: Sequence[TrialValue], batches: Sequence[int]) -> None:
        """Fit all the trials so far, going on from the weights that the earlier ones gave."""
        replications, values, errors, _ = np.array(trials).T
        self.spread = float(np.ptp(values)) or 1.0
        self._origin = values[0]
        # A slight change may alter no simulated life, which does not show that it has no effect.
        variances = (np.maximum(errors, min(errors[errors > 0], default=0)) / self.spread) ** 2
        noise = _Noise(variances, replications, np.array(batches))
        targets = (values - self._origin) / self.spread
        some = np.unique(np.linspace(0, len(values) - 1, _MOST_FOR_WEIGHTS).astype(int))
        for _ in range(_LATER_UPDATES if self.trials else _FIRST_UPDATES):
            self._update(doses[:, some], targets[some], _Noise(*(x[some] for x in noise)))
        self._tried = (doses * self._weights).swapaxes(1, 2).copy()
        kernel = (1 + doses @ self._tried).prod(axis=0)
        self._coefficients = cho_solve(_factored(kernel, self._errors(kernel, noise)), targets)
        self.trials = len(values)

    def at(self, doses: Doses) -> ByPlan:
        kernel = (1 + doses @ self._tried).prod(axis=0)
        return np.asarray(self._origin + self.spread * (kernel @ self._coefficients))

    def _errors(self, kernel: Pairs, noise: _Noise) -> Pairs:
        return np.asarray(self._noise[:, None, None] * noise.parts(kernel))

    def _update(self, doses: Doses, targets: ByPlan, noise: _Noise) -> None:
        """Take a fixed-point step towards the weights of the highest marginal likelihood.

        Each grows if the trials use its dose more than the process expects, and otherwise shrinks.
        """
        factors = 1 + (doses * self._weights) @ doses.swapaxes(1, 2)
        kernel = factors.prod(axis=0)
        errors = self._errors(kernel, noise)
        inverse = cho_solve(_factored(kernel, errors), np.eye(len(targets)))
        coefficients = inverse @ targets
        others = kernel / factors

        def through(doses: Doses, matrices: Pairs) -> Doses:
            return np.asarray(self._weights * (doses * (matrices @ doses)).sum(1, keepdims=True))

        used = through(doses * coefficients[:, None], others)
        expected = through(doses, others * inverse)
        self._weights = self._weights * _step(used, expected)
        self._noise *= _step(errors @ coefficients @ coefficients, (errors * inverse).sum((1, 2)))


def _factored(kernel: Pairs, errors: Pairs) -> tuple[Pairs, bool]:
    whole = kernel + errors.sum(axis=0) + _JITTER * np.diag(kernel.diagonal())
    factor, is_lower = cho_factor(whole, check_finite=False)
    return factor, is_lower


def _step(
    used: Float[np.ndarray, "*weights"], expected: Float[np.ndarray, "*weights"]
) -> Float[np.ndarray, "*weights"]:
    return np.asarray(np.clip((abs(used) + _DAMPING) / (abs(expected) + _DAMPING), 0.3, 3) ** 0.7)
