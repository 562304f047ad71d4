"""Take means over replications, with 95% intervals."""

import warnings
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import stdtr, stdtrit

Sample = Float[np.ndarray, "replications *rest"]
_UPPER_QUANTILE = 0.975  # A 95% interval leaves 2.5% on each side.


class Estimate(NamedTuple):
    """An estimate is a mean, with the sample's standard deviation and the mean's 95% interval."""

    mean: np.ndarray
    sd: np.ndarray
    ci_low: np.ndarray
    ci_high: np.ndarray

    def named(self, name: str) -> dict[str, np.ndarray]:
        """Return the mean and its interval as a table's columns."""
        return {name: self.mean, f"{name}_ci_low": self.ci_low, f"{name}_ci_high": self.ci_high}


def estimate(sample: Sample) -> Estimate:
    """Return the estimate over the first axis, leaving out NaN.

    One replication gives no spread, so its standard deviation and interval are NaN.
    """
    values = _by_series(sample)
    count = np.isfinite(values).sum(axis=-1)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        sd = np.nanstd(values, axis=-1, ddof=1)
        margin = stdtrit(count - 1, _UPPER_QUANTILE) * sd / np.sqrt(count)
    mean = mean_of(sample)
    return Estimate(mean, sd, mean - margin, mean + margin)


def mean_of(sample: Sample) -> np.ndarray:
    """Return the mean over the first axis, leaving out NaN."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmean(_by_series(sample), axis=-1))[()]


def _by_series(sample: Sample) -> Float[np.ndarray, "*rest replications"]:
    """Lay each series out on its own, so that its last digit does not depend on the others."""
    return np.ascontiguousarray(np.moveaxis(np.asarray(sample, np.float64), 0, -1))


def spread(sample: Sample, *, for_few: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the range that holds 95% of the sample, leaving out NaN.

    That of a small sample is too narrow for a further draw. With `for_few`, Weibull's method widens
    it until it holds one as often as `coverage_of_few` says.
    """
    method: Literal["weibull", "linear"] = "weibull" if for_few else "linear"
    values = np.asarray(sample, np.float64)
    quantiles = [1 - _UPPER_QUANTILE, _UPPER_QUANTILE]
    ends = np.quantile(values, quantiles, axis=0, method=method)
    # NumPy leaves out NaN one series at a time, which is slow, so only those that have any wait.
    has_gaps = np.isnan(values).any(axis=0) & ~np.isnan(values).all(axis=0)
    if has_gaps.any():
        ends[:, has_gaps] = np.nanquantile(values[:, has_gaps], quantiles, axis=0, method=method)
    return ends[0], ends[1]


def coverage_of_few(draws: int) -> float:
    """Return the chance that one more draw lies inside the range that `spread` gives for few."""
    return min((draws - 1) / (draws + 1), 2 * _UPPER_QUANTILE - 1)


def ratio_terms(top: Sample, bottom: Sample) -> Sample:
    """Return a value for each replication, whose mean is the ratio of the two means.

    Their spread gives that ratio's paired interval, by the delta method. They are NaN where the
    mean of `bottom` is 0.
    """
    scale = np.where(bottom.mean(axis=0) == 0, np.nan, bottom.mean(axis=0))
    ratio = top.mean(axis=0) / scale
    return np.asarray(ratio + (top - ratio * bottom) / scale)


def t_test(sample: Float[np.ndarray, " replications"], target: float) -> float:
    """Return the two-sided p-value for a mean of `target`, or NaN if the sample has no spread."""
    values = sample[np.isfinite(sample)]
    if values.size < 2 or values.std() == 0:
        return np.nan
    score = abs(values.mean() - target) / values.std(ddof=1) * np.sqrt(values.size)
    return float(2 * stdtr(values.size - 1, -score))
