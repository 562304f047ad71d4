"""Turn what a place reports of its treatment into a rate of courses for each year."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from hcvjax.studies.evidence.trial import Range, RangeDraw

_TIMING = Range(-1, 1, "[A] -1 puts a change in treatment early between two figures, and 1 late")
_AFTERWARDS = Range(0.5, 1.5, "[A] as a multiple of the last rate given")
# At a timing of 1, the way from one rate to the next follows this power of the time gone. Where
# only a sum is known, the log of the yearly rate instead rises by `_STEEPEST_TREND` a year.
_LATEST_POWER = 3
_STEEPEST_TREND = 0.5
_HIGHEST_RATE = 5.0  # A fit looks for a rate of courses up to this.


class Courses(NamedTuple):
    """So many courses were given in the year, for each chronically infected person-year."""

    rate: float | Range


class Cures(NamedTuple):
    """So many were cured in the year, for each chronically infected person-year."""

    rate: float | Range


class EverTreated(NamedTuple):
    """In the year's survey, this share of the chronic and the treated had ever had a course."""

    share: float


class CuresInAll(NamedTuple):
    """So many of `injectors` were cured, with so many months of treatment in each year."""

    cures: float
    months: dict[int, int]
    injectors: float | Range


Reported = Courses | Cures | EverTreated


def share_in_a_year(share: float) -> Range:
    """Return the rates that can give this share treated in a year, of those who needed it."""
    return Range(
        -math.log1p(-share),
        share / (1 - share),
        f"[derived] {share:.0%} in a year: from nobody new needing it, to all being replaced",
    )


def _first_rate(figure: Reported, draw: RangeDraw, cure: float, leaving: float) -> float:
    """Return the rate of courses in the first year, which is taken to have held before it."""
    if isinstance(figure, EverTreated):
        # At a level, the treated are to the untreated as the rate of courses is to that of leaving.
        return leaving * figure.share / (1 - figure.share)
    return _stated_rate(figure, draw, "Treatment at the start", cure)


def yearly_rates(
    reported: Mapping[int, Reported],
    draw: RangeDraw,
    cures: Sequence[float],
    leaving: float,
    ever_treated: Callable[[list[float]], float],
) -> list[float]:
    """Return the rate of courses in each year, from the first year that is `reported`.

    `cures` gives the chance of cure in each year. `ever_treated` takes the rates up to some year,
    and returns what a survey would find in that year.
    """
    (first_year, first), *later = sorted(reported.items())
    rates = [_first_rate(first, draw, cures[0], leaving)]
    for year, figure in later:
        count = year - first_year + 1 - len(rates)
        timing = draw("Timing of treatment", _TIMING)
        if isinstance(figure, EverTreated):
            rates += _reaching(figure.share, rates, _trend(count, timing), ever_treated)
        else:
            rate = _stated_rate(figure, draw, f"Treatment in {year}", cures[year - first_year])
            way = np.linspace(0, 1, count + 1)[1:] ** (_LATEST_POWER**timing)
            rates += (rates[-1] + way * (rate - rates[-1])).tolist()
    if later and len(rates) < len(cures):
        afterwards = rates[-1] * draw("Treatment after the last figure", _AFTERWARDS)
        return rates + [afterwards] * (len(cures) - len(rates))
    return rates + rates[-1:] * (len(cures) - len(rates))


def yearly_counts(given: CuresInAll, draw: RangeDraw, cure: float) -> dict[int, float]:
    """Return the courses of each year, which together give the cures."""
    timing = draw("Timing of treatment", _TIMING)
    weights = _trend(len(given.months), timing) * [*given.months.values()]
    courses = given.cures / cure * weights / weights.sum()
    return dict(zip(given.months, courses.tolist(), strict=True))


def _stated_rate(figure: Courses | Cures, draw: RangeDraw, name: str, cure: float) -> float:
    """Return the rate of courses that a figure states, or that its cures imply."""
    return draw(name, figure.rate) / (cure if isinstance(figure, Cures) else 1)


def _trend(years: int, timing: float) -> np.ndarray:
    """Return a weight for each year, rising if the timing is late and falling if it is early."""
    return np.exp(_STEEPEST_TREND * timing * (np.arange(years) - (years - 1) / 2))


def _reaching(
    share: float,
    so_far: list[float],
    trend: np.ndarray,
    ever_treated: Callable[[list[float]], float],
) -> list[float]:
    """Return the next years' rates, which follow `trend` and end with `share` ever treated.

    They are 0 if the rates so far already give more than that share.
    """

    def excess(scale: float) -> float:
        return ever_treated([*so_far, *(scale * trend).tolist()]) - share

    scale = 0.0 if excess(0) > 0 else brentq(excess, 0, _HIGHEST_RATE, xtol=1e-5)
    return list((scale * trend).tolist())
