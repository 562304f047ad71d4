"""This module weighs a country's sources against each other, by importance sampling.

Candidates are drawn from each input's own interval, and weighted by how near their new infections
come to the published figure. The weighted candidates are then summed up as new intervals and their
correlations. Resampling them would make a small edit reshuffle every draw.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from hcvjax.countries import baseline
from hcvjax.countries.estimates import Z_95
from hcvjax.schema.figures import Correlated
from hcvjax.schema.intervals import value_at_score
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.setting import Setting

TOTAL = "figures.new_infections"
CLINICS = "figures.clinic_infections_per_infected"
NEEDLES = "figures.injector_incidence_ratio"
PREVALENCE = "survey.injector_rna_prevalence"
WEIGHED = ("figures.injectors", PREVALENCE, NEEDLES, CLINICS)
# These vary among the candidates too, but keep their own intervals.
ANCHORS = ("figures.infected", "injecting.duration_years")
MOST_HELD_BY_INJECTORS = 0.9
_MOST_AT_CLINICS = 0.08  # This is about twice the 97.5th centile of all routes, across countries.
_MOST_GROWTH = 1.5  # No source shows injectors on their way to outnumber today's infected by more.
_CANDIDATES = 2048
_DEGREES_OF_FREEDOM = 4  # Such heavy tails let the other sources outvote a figure that is far out.
_PRIMES = np.array([2, 3, 5, 7, 11, 13])
# The multiples of irrational numbers fill a cube evenly, and need no seed.
_SCORES = ndtri((np.arange(1, _CANDIDATES + 1) * np.sqrt(_PRIMES)[:, None]) % 1)
_TINY = 1e-300


class Weighed(NamedTuple):
    ranges: dict[str, tuple[float, float, float]]  # Each key has its low end, median and high end.
    correlation: Correlated
    most_new_infections: float  # No candidate has more, for the number infected.


def weigh(setting: Setting, log_scale: float) -> Weighed | None:
    """Return what the sources say together, or None if no candidate is possible.

    `log_scale` is that of the error in the setting's new infections for each person infected.
    """
    ends = {key: x for key in (*ANCHORS, *WEIGHED) if (x := setting.intervals.get(key))}
    scores = dict(zip(ends, _SCORES, strict=False))

    def at(key: str, score: np.ndarray) -> np.ndarray:
        return value_at_score(key, value_at(setting, key), ends[key], score)

    drawn = with_values(setting, {key: at(key, x) for key, x in scores.items()})
    figures = drawn.figures
    infected = np.broadcast_to(value_at(drawn, "figures.infected"), _CANDIDATES)
    total = sum(baseline.by_route(drawn)) + np.zeros(_CANDIDATES)
    injectors, rna = value_at(drawn, "figures.injectors"), value_at(drawn, PREVALENCE)
    is_possible = injectors * rna <= MOST_HELD_BY_INJECTORS * infected
    # If none were cured, their prevalence would settle here.
    settled = 1 - (1 - rna) / np.maximum(figures.injector_incidence_ratio, _TINY)
    is_possible &= injectors * settled <= _MOST_GROWTH * infected
    is_possible &= np.less_equal(value_at(drawn, CLINICS), _MOST_AT_CLINICS)
    if not (is_possible.any() and figures.new_infections):
        return None
    for_ours = total / infected * value_at(setting, "figures.infected")
    miss = np.log(for_ours / figures.new_infections + _TINY) / log_scale
    weights = is_possible * (1 + miss**2 / _DEGREES_OF_FREEDOM) ** (-(_DEGREES_OF_FREEDOM + 1) / 2)

    variables = np.array([*scores.values(), np.log(total + _TINY)])
    means = np.average(variables, axis=1, weights=weights)
    covariance = np.atleast_2d(np.cov(variables, aweights=weights, ddof=0))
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
