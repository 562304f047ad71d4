"""Project the population, from which births and the professionals follow."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from hcvjax.model.state.clock import DAYS_PER_YEAR, OLDEST_AGE_YEARS
from hcvjax.schema.drawn import PerDraw, column, side_by_side
from hcvjax.schema.levers import in_years
from hcvjax.schema.people import People
from hcvjax.schema.setting import Setting

AGES = np.arange(OLDEST_AGE_YEARS)
ByAge = Float[np.ndarray, "*draws ages"]
ByYear = Float[np.ndarray, "*draws years"]
_TICKS_PER_YEAR = 12
_CACHED_PROJECTIONS = 256  # Each is 200 kB for a country, and the world needs one for each.


class Projection(NamedTuple):
    """Numbers of people without liver deaths, for each day from 0 to the last."""

    alive: Float[np.ndarray, "*draws days"]
    births_so_far: Int[np.ndarray, "*draws days"]


def by_age(from_age_years: tuple[int, ...], values: tuple[PerDraw, ...]) -> ByAge:
    """Return banded values by single year of age. A single value holds for every age."""
    band = np.searchsorted(from_age_years, AGES, side="right") - 1
    return side_by_side(values).take(band, axis=-1, mode="clip")


def age_shares(people: People) -> ByAge:
    """Return the first people by year of age: even within a band, and under the maximum age."""
    starts = people.age_table.from_age_years
    ends = (*starts[1:], max(people.max_age_years, starts[-1] + 1))
    bands = zip(people.age_table.shares, starts, ends, strict=True)
    density = by_age(starts, tuple(share / (end - start) for share, start, end in bands))
    density *= (starts[0] <= AGES) & (people.max_age_years > AGES)
    return np.asarray(density / density.sum(axis=-1, keepdims=True))


def infected_by_age(setting: Setting) -> ByAge:
    """Return the share of all people who are infected and of each age."""
    rna = by_age(setting.survey.from_age_years, setting.survey.rna_prevalence)
    return np.asarray(rna * age_shares(setting.people))


def hazard_by_age(people: People) -> ByAge:
    return by_age(people.life_table.from_age_years, people.life_table.hazard_per_year)


def project(setting: Setting, years: int) -> Projection:
    size = column(setting.people.size)
    alive, births = for_each_person(setting, years)
    return Projection(size * alive, np.rint(size * births).astype(np.int64))


def growth_per_year(setting: Setting) -> PerDraw:
    """Return the rate at which the population grows in its first year."""
    return np.log(for_each_person(setting, 1)[0].take(-1, axis=-1))


def share_aged(
    setting: Setting, youngest: ByYear, oldest: ByYear
) -> Float[np.ndarray, "*draws years"]:
    """Return those aged from `youngest` to under `oldest` in mid-year, for each first person."""
    people = setting.people
    years = youngest.shape[-1]
    born = np.diff(for_each_person(setting, years)[1][..., ::DAYS_PER_YEAR], axis=-1)
    hazard = np.append(0.0, np.cumsum(hazard_by_age(people)))

    def surviving(age: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(-np.interp(age, np.arange(hazard.size), hazard)))

    def in_group(births: np.ndarray, age_on_day_0: np.ndarray) -> np.ndarray:
        """Sum over cohorts, each of which spans a year of age from the one given."""
        age = age_on_day_0 + column(np.arange(years) + 0.5)
        end = np.minimum(column(oldest), people.max_age_years)
        part = np.maximum(np.minimum(age + 1, end) - np.maximum(age, column(youngest)), 0)
        return np.asarray((births[..., None, :] * surviving(age + 0.5) * part).sum(axis=-1))

    first = in_group(age_shares(people) / surviving(AGES + 0.5), AGES)
    return np.asarray(first + in_group(born, -1 - np.arange(years)))


def for_each_person(setting: Setting, years: int) -> Float[np.ndarray, "2 *draws days"]:
    """Return the living and the births so far, for each of the first people."""
    people = setting.people
    calendar = (setting.survey_year or 0) + np.arange(years)
    births = in_years(people.births_per_1000_per_year, calendar)
    tables = age_shares(people), hazard_by_age(people), births
    draws = np.broadcast_shapes(*(x.shape[:-1] for x in tables))
    each = [
        _project(people.max_age_years, *(x[k[: x.ndim - 1]].tobytes() for x in tables))
        for k in np.ndindex(draws)
    ]
    return np.stack(each, axis=1) if draws else each[0]


@lru_cache(maxsize=_CACHED_PROJECTIONS)
def _project(
    max_age_years: int, shares_by_age: bytes, hazards_by_age: bytes, births_per_1000_by_year: bytes
) -> Float[np.ndarray, "2 days"]:
    """Solve the renewal equation month by month, and interpolate to days.

    The arrays come as bytes, which the cache can hash.
    """
    birth_rates = np.frombuffer(births_per_1000_by_year) / 1000 / _TICKS_PER_YEAR
    lifespan = max_age_years * _TICKS_PER_YEAR
    age = (np.arange(lifespan) + 0.5) / _TICKS_PER_YEAR
    cumulative = np.append(0.0, np.cumsum(np.frombuffer(hazards_by_age)))
    hazard = np.interp(age, np.arange(OLDEST_AGE_YEARS + 1), cumulative)
    stays_alive = np.exp(-np.diff(hazard))
    reaches_mid_tick = np.exp(-hazard[0])
    cohorts = np.repeat(np.frombuffer(shares_by_age), _TICKS_PER_YEAR)[:lifespan] / _TICKS_PER_YEAR
    alive = [1.0]
    births = [0.0]
    for birth_rate in np.repeat(birth_rates, _TICKS_PER_YEAR).tolist():
        cohorts[1:] = cohorts[:-1] * stays_alive
        survivors = cohorts[1:].sum()
        # Births follow the mean of the tick's two ends, and the second includes the births.
        born = birth_rate * (alive[-1] + survivors) / (2 - birth_rate * reaches_mid_tick)
        cohorts[0] = born * reaches_mid_tick
        alive.append(survivors + cohorts[0])
        births.append(births[-1] + born)
    tick = np.arange(birth_rates.size * DAYS_PER_YEAR + 1) * (_TICKS_PER_YEAR / DAYS_PER_YEAR)
    return np.array([np.interp(tick, np.arange(len(x)), x) for x in (alive, births)])
