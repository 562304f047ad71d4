"""Weigh a country's sources against each other, by importance sampling.

Candidates are drawn from each input's own interval, and weighted by how near their new infections
come to the published figure. The weighted candidates are then summed up as new intervals and their
correlations. Resampling them would make a small edit reshuffle every draw.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from hcvjax.countries import baseline, first_year
from hcvjax.countries.estimates import Z_95
from hcvjax.schema.drawn import PerDraw, weighted_sum
from hcvjax.schema.figures import Correlated
from hcvjax.schema.intervals import value_at_score
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.setting import Setting
from hcvjax.setup import demography

TOTAL = "figures.new_infections"
CLINICS = "figures.clinic_infections_per_infected"
NEEDLES = "figures.injector_incidence_ratio"
PREVALENCE = "survey.injector_rna_prevalence"
WEIGHED = ("figures.injectors", PREVALENCE, NEEDLES, CLINICS)
# These vary among the candidates too, but keep their own intervals.
ANCHORS = ("figures.infected", "injecting.duration_years")
NEEDED = (TOTAL, CLINICS, "figures.infected", "figures.injectors")
MOST_HELD_BY_INJECTORS = 0.9
_MOST_AT_CLINICS = 0.08  # This is about twice the 97.5th centile of all routes, across countries.
_FASTEST_GROWTH = np.log(2) / 28  # No source shows a prevalence that would double by 2050.
_CANDIDATES = 2048
_DEGREES_OF_FREEDOM = 4  # Such heavy tails let the other sources outvote a figure that is far out.
_PRIMES = np.array([2, 3, 5, 7, 11, 13])
# The multiples of irrational numbers fill a cube evenly, and need no seed.
_SCORES = ndtri((np.arange(1, _CANDIDATES + 1) * np.sqrt(_PRIMES)[:, None]) % 1)
_TINY = 1e-30


Ranges = dict[str, tuple[float, ...]]  # Each key has its low end, median and high end.


class Weighed(NamedTuple):
    ranges: Ranges
    correlation: Correlated
    most_new_infections: float  # No candidate has more, for the number infected.


def weigh(setting: Setting, log_scale: float, may_grow: bool) -> Weighed | None:
    """Return what the sources say together, or None if no candidate is possible.

    `log_scale` is that of the error in the setting's new infections for each person infected.
    A user may know of a growing epidemic, and their candidates then need not be steady.
    """
    ends = {key: x for key in (*ANCHORS, *WEIGHED) if (x := setting.intervals.get(key))}
    scores = dict(zip(ends, _SCORES, strict=False))

    def at(key: str, score: np.ndarray) -> np.ndarray:
        return value_at_score(key, value_at(setting, key), ends[key], score)

    drawn = with_values(setting, {key: at(key, x) for key, x in scores.items()})
    figures = drawn.figures
    infected = np.broadcast_to(value_at(drawn, "figures.infected"), _CANDIDATES)
    total, steady = (x + np.zeros(_CANDIDATES) for x in _total_and_limit(drawn))
    is_possible = (may_grow | (total <= steady)) & (figures.injectors <= _most_injectors(drawn))
    is_possible &= value_at(drawn, CLINICS) <= _MOST_AT_CLINICS
    if not (is_possible.any() and figures.new_infections):
        return None
    for_ours = total / (infected + _TINY) * value_at(setting, "figures.infected")
    miss = np.log(for_ours / figures.new_infections + _TINY) / log_scale
    weights = is_possible * (1 + miss**2 / _DEGREES_OF_FREEDOM) ** (-(_DEGREES_OF_FREEDOM + 1) / 2)

    variables = np.array([*scores.values(), np.log(total + _TINY)])
    means = np.average(variables, axis=1, weights=weights)
    covariance = np.atleast_2d(np.cov(variables, aweights=weights, ddof=0))
    # The anchors go back to their own intervals, and take with them what depends on them.
    held = np.arange(sum(x in ends for x in ANCHORS))
    among_anchors = covariance[np.ix_(held, held)]
    slopes = covariance[:, held] @ np.linalg.pinv(among_anchors)
    means -= slopes @ means[held]
    covariance += slopes @ (np.eye(held.size) - among_anchors) @ slopes.T
    sds = np.sqrt(np.diag(covariance)) + 1e-9
    *reach, _ = means[:, None] + sds[:, None] * Z_95 * np.arange(-1, 2)
    ranges = {key: at(key, x) for key, x in zip(ends, reach, strict=True) if key in WEIGHED}
    # The total is as skewed as the number infected, whose own median must hold.
    of_total, of_ours = (
        np.quantile(x, [0.025, 0.5, 0.975], weights=weights, method="inverted_cdf")
        for x in (total, for_ours)
    )
    ranges[TOTAL] = of_total * of_ours[1] / (of_total[1] + _TINY)
    matrix = np.round(covariance / np.outer(sds, sds), 4)
    np.fill_diagonal(matrix, 1)
    return Weighed(
        {key: tuple(x.tolist()) for key, x in ranges.items()},
        Correlated.model_construct(keys=(*ends, TOTAL), matrix=((matrix + matrix.T) / 2).tolist()),
        float(for_ours[is_possible].max()),
    )


def is_within_limits(setting: Setting) -> bool:
    """Say whether a setting has been weighed, and is itself one that a candidate could be."""
    if setting.correlation is None or TOTAL not in setting.correlation.keys:
        return False
    if any(value_at(setting, x) is None for x in NEEDED):
        return False
    return bool(limited(setting).figures == setting.figures)


def limited(drawn: Setting) -> Setting:
    """Return the draws within the candidates' limits, which their correlations alone can pass."""
    injectors = np.minimum(value_at(drawn, "figures.injectors"), _most_injectors(drawn))
    drawn = with_values(drawn, {"figures.injectors": injectors})
    total = np.minimum(value_at(drawn, TOTAL), _total_and_limit(drawn)[1])
    return with_values(drawn, {TOTAL: total})


def _most_injectors(setting: Setting) -> PerDraw:
    most_infected = MOST_HELD_BY_INJECTORS * value_at(setting, "figures.infected")
    return most_infected / np.maximum(value_at(setting, PREVALENCE), _TINY)


def _total_and_limit(setting: Setting) -> tuple[PerDraw, PerDraw]:
    """Return the two routes' new infections, and the most that would keep the epidemic steady."""
    _, at_risk = baseline.at_the_survey(setting)
    total = sum(baseline.by_route(setting, at_risk))
    cures = first_year.injectors_found(setting)
    cures = cures * first_year.lever_at_first(setting, "start_probability")
    # Under current care, the share of injectors without the virus would settle here.
    free = (1 - at_risk.rna) * (1 + cures / at_risk.leaving) / (value_at(setting, NEEDLES) + _TINY)
    infected, injectors = (value_at(setting, f"figures.{x}") for x in ("infected", "injectors"))
    least_free = np.maximum(1 - MOST_HELD_BY_INJECTORS * infected / (injectors + _TINY), _TINY)
    courses = 0.0 if setting.figures.courses is None else setting.figures.courses
    at_clinics = _MOST_AT_CLINICS / (value_at(setting, CLINICS) + _TINY)
    scaled = total * np.minimum(free / least_free, at_clinics)
    by_age = demography.infected_by_age(setting)
    dying = weighted_sum(by_age, demography.hazard_by_age(setting.people)) / by_age.sum(axis=-1)
    outflow = dying + demography.growth_per_year(setting)
    return total, np.minimum(scaled, (outflow + _FASTEST_GROWTH) * infected + courses)
