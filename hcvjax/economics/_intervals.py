"""Means over replications, with 95% intervals."""

import warnings
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import stdtr, stdtrit

Sample = Float[np.ndarray, "replications *rest"]


class Estimate(NamedTuple):
    """Over the first axis, leaving out NaN. One replication gives no spread, and so NaN."""

    mean: np.ndarray
    sd: np.ndarray
    ci_low: np.ndarray
    ci_high: np.ndarray


def estimate(sample: Sample) -> Estimate:
    # Each series is summed on its own, so its last digit does not depend on its neighbours.
    values = np.ascontiguousarray(np.moveaxis(np.asarray(sample, np.float64), 0, -1))
    count = np.isfinite(values).sum(axis=-1)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        mean, sd = np.nanmean(values, axis=-1), np.nanstd(values, axis=-1, ddof=1)
        margin = stdtrit(count - 1, 0.975) * sd / np.sqrt(count)
    return Estimate(mean, sd, mean - margin, mean + margin)


def ratio_terms(top: Sample, bottom: Sample) -> Sample:
    """A value for each replication, whose mean is the ratio of the two means and whose spread
    gives that ratio's paired interval (the delta method). NaN where the bottom's mean is 0."""
    scale = np.where(bottom.mean(axis=0) == 0, np.nan, bottom.mean(axis=0))
    ratio = top.mean(axis=0) / scale
    return np.asarray(ratio + (top - ratio * bottom) / scale)


def t_test(sample: Float[np.ndarray, " replications"], target: float) -> float:
    """The two-sided p-value for a mean of `target`."""
    values = sample[np.isfinite(sample)]
    if values.size < 2 or values.std() == 0:
        return np.nan
    score = abs(values.mean() - target) / values.std(ddof=1) * np.sqrt(values.size)
    return float(2 * stdtr(values.size - 1, -score))
