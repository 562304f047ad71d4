"""This module estimates each draw's true rate from its few simulated events.

One simulated year has few events, and their chance alone would carry some draws past a goal. So
the draws' own spread, less what chance explains, is taken as a prior (empirical Bayes). Each draw
then gives one value from its posterior, and together these are spread as the true rates are.
"""

import numpy as np
from jaxtyping import Float
from scipy.special import betaincinv, gammaincinv

from hcvjax.economics._intervals import estimate
from hcvjax.outcomes.trajectories import share

ByDraw = Float[np.ndarray, "draws policies"]
_GOLDEN_STEP = (5**0.5 - 1) / 2
_TINY = 1e-9


def true_rates(events: ByDraw, exposure: ByDraw) -> ByDraw:
    """Return each draw's rate, if its events are Poisson. It is NaN with no exposure."""
    seen = share(events, exposure)
    mean = estimate(seen).mean
    weight = mean / _true_variance(seen, share(mean, exposure))
    drawn = gammaincinv(mean * weight + events + _TINY, _evenly(len(seen)))
    return np.where(exposure > 0, share(drawn, weight + exposure), np.nan)


def true_shares(events: ByDraw, trials: ByDraw) -> ByDraw:
    """Return each draw's share, if its events are binomial. It is NaN with no trials."""
    events = np.clip(events, 0, trials)
    seen = share(events, trials)
    mean = estimate(seen).mean
    of_one_trial = mean * (1 - mean)
    weight = np.maximum(of_one_trial / _true_variance(seen, share(of_one_trial, trials)) - 1, 0)
    hits, misses = mean * weight + events, (1 - mean) * weight + trials - events
    return np.where(
        trials > 0, betaincinv(hits + _TINY, misses + _TINY, _evenly(len(seen))), np.nan
    )


def _true_variance(seen: ByDraw, by_chance: ByDraw) -> Float[np.ndarray, " policies"]:
    """Return the variance that chance leaves, which is taken to be at least its standard error."""
    total = np.nan_to_num(estimate(seen).sd ** 2)
    least = total * min(np.sqrt(2 / len(seen)), 1)
    return np.asarray(np.fmax(total - estimate(by_chance).mean, least) + _TINY**2)


def _evenly(count: int) -> Float[np.ndarray, "draws 1"]:
    """Return a quantile for each draw. They cover 0 to 1 evenly, and need no random numbers."""
    return (0.5 + _GOLDEN_STEP * np.arange(count)[:, None]) % 1
