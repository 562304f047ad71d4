"""This module projects the population, from which births and the professionals follow."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from jaxtyping import Float, Int

from hcvjax.model.clock import DAYS_PER_YEAR, OLDEST_AGE_YEARS
from hcvjax.schema.levers import in_years
from hcvjax.schema.people import People
from hcvjax.schema.setting import Setting

AGES = np.arange(OLDEST_AGE_YEARS)
_TICKS_PER_YEAR = 12
_CACHED_PROJECTIONS = 64


@dataclass(frozen=True, eq=False)  # It is hashed by identity, as a key for what is built from it.
class Projection:
    """These leave out liver deaths, and are given for each day from 0 to the last."""

    alive: Float[np.ndarray, " days"]
    births_so_far: Int[np.ndarray, " days"]


def by_age(
    from_age_years: tuple[int, ...], values: tuple[float, ...]
) -> Float[np.ndarray, " ages"]:
    """Return banded values by single year of age. A single value holds for every age."""
    band = np.searchsorted(from_age_years, AGES, side="right") - 1
    return np.asarray(values, float)[np.clip(band, 0, len(values) - 1)]


def age_shares(people: People) -> Float[np.ndarray, " ages"]:
    """Return the first people by year of age: even within a band, and under the maximum age."""
    table = people.age_table
    return _age_shares(table.from_age_years, table.shares, people.max_age_years).copy()


@lru_cache(maxsize=8)
def _age_shares(
    starts: tuple[int, ...], shares: tuple[float, ...], max_age_years: int
) -> Float[np.ndarray, " ages"]:
    widths = np.diff(starts, append=max(max_age_years, starts[-1] + 1))
    density = by_age(starts, tuple(shares / widths))
    density *= (starts[0] <= AGES) & (max_age_years > AGES)
    return np.asarray(density / density.sum())


def cumulative_hazard(people: People) -> Float[np.ndarray, " ages+1"]:
    hazard = by_age(people.life_table.from_age_years, people.life_table.hazard_per_year)
    return np.append(0.0, np.cumsum(hazard))


def project(setting: Setting, years: int) -> Projection:
    people = setting.people
    calendar = (setting.survey_year or 0) + np.arange(years)
    return _project(
        people.size,
        people.max_age_years,
        tuple(age_shares(people).tolist()),
        tuple(cumulative_hazard(people).tolist()),
        tuple(in_years(people.births_per_1000_per_year, calendar).tolist()),
    )


def growth_per_year(setting: Setting) -> float:
    """Return the rate at which the population grows in its first year."""
    alive = project(setting, 1).alive
    return float(np.log(alive[-1] / alive[0]))


@lru_cache(maxsize=_CACHED_PROJECTIONS)
def _project(
    size: int,
    max_age_years: int,
    shares_by_age: tuple[float, ...],
    cumulative_hazard_by_age: tuple[float, ...],
    births_per_1000_by_year: tuple[float, ...],
) -> Projection:
    """Solve the renewal equation month by month, and interpolate to days.

    The arguments are plain numbers, as the cache cannot hash a table's `columns` or `where`.
    """
    years = len(births_per_1000_by_year)
    ticks = years * _TICKS_PER_YEAR
    lifespan = max_age_years * _TICKS_PER_YEAR
    age = (np.arange(lifespan) + 0.5) / _TICKS_PER_YEAR
    hazard = np.interp(age, np.arange(OLDEST_AGE_YEARS + 1), cumulative_hazard_by_age)
    stays_alive = np.exp(-np.diff(hazard))
    reaches_mid_tick = np.exp(-hazard[0])
    cohorts = np.repeat(shares_by_age, _TICKS_PER_YEAR)[:lifespan]
    cohorts *= size / _TICKS_PER_YEAR
    birth_rates = np.repeat(births_per_1000_by_year, _TICKS_PER_YEAR) / 1000 / _TICKS_PER_YEAR
    alive = [float(size)]
    births = [0.0]
    for birth_rate in birth_rates.tolist():
        cohorts[1:] = cohorts[:-1] * stays_alive
        survivors = cohorts[1:].sum()
        # Births follow the mean of the tick's two ends, and the second includes the births.
        born = birth_rate * (alive[-1] + survivors) / (2 - birth_rate * reaches_mid_tick)
        cohorts[0] = born * reaches_mid_tick
        alive.append(survivors + cohorts[0])
        births.append(births[-1] + born)
    tick = np.arange(years * DAYS_PER_YEAR + 1) * (_TICKS_PER_YEAR / DAYS_PER_YEAR)
    known = np.arange(ticks + 1)
    return Projection(
        np.interp(tick, known, alive), np.rint(np.interp(tick, known, births)).astype(np.int64)
    )
