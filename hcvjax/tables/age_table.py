"""A census table as the share of people in each age band."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hcvjax.tables import bands, selection
from hcvjax.tables.counts import counts_of
from hcvjax.tables.grid import Source
from hcvjax.tables.request import Columns, Where

_MOST_PERCENT = 102  # rounded shares can add to over 100
# Assumed, and wide enough for the youngest country and for a retirement town.
_PLAUSIBLE_MEDIAN_YEARS = (10, 80)
_MOST_FALL_IN_CHILDHOOD = 3
_FEWEST_CHILDREN = 20  # fewer may fall steeply by chance


@dataclass(frozen=True)
class AgeTable:
    """The last band is open. `total` is in the file's unit, and includes people of unknown age."""

    from_age_years: tuple[int, ...]
    shares: tuple[float, ...]
    total: float
    location: str | None = None
    year: str | None = None
    _description: str = ""

    @property
    def median_age(self) -> int:
        """In completed years, taking ages to be even within a band."""
        edges = (*self.from_age_years, self.from_age_years[-1] + 1)
        return math.floor(np.interp(0.5, np.cumsum((0, *self.shares)), edges))

    def __str__(self) -> str:
        return self._description


def read_age_table(
    path: Source,
    location: str | None = None,
    year: int | str | None = None,
    *,
    sex: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    columns: Columns | None = None,
    where: Where | None = None,
    allow_unusual: bool | None = None,
) -> AgeTable:
    """Reads counts or shares of people by age. The arguments are those of `read_life_table`."""
    choices = (location, year, sex, sheet, encoding)
    request = selection.request_for(path, choices, header_row, columns, where)
    chosen = selection.select(path, request, adds_rows=True)
    parts, totals = zip(*counts_of(chosen), strict=True)
    bands.same_bands(chosen, list(parts))
    counts = np.sum([part.values for part in parts], axis=0)
    if counts.sum() == 0:
        raise request.fault("every count is 0; check the column of people")
    shares = tuple((counts / counts.sum()).tolist())
    table = AgeTable(parts[0].starts, shares, sum(totals), chosen.location, chosen.year)
    if not allow_unusual and (oddity := _oddity(table)):
        raise request.fault(
            f"this does not look like a population, as {oddity}; give a table of people and not "
            "of deaths or rates, or set allow_unusual to true if such a cohort is meant"
        )
    facts = f"median age {table.median_age}"
    if table.total > _MOST_PERCENT:
        facts += f", counts adding to {table.total:,.0f}"
    return replace(table, _description=chosen.describe("Age table", facts))


def _oddity(table: AgeTable) -> str | None:
    if not _PLAUSIBLE_MEDIAN_YEARS[0] <= table.median_age <= _PLAUSIBLE_MEDIAN_YEARS[1]:
        return f"its median age is {table.median_age}"
    # Deaths fall steeply after infancy, and people do not: this tells them from a retirement town.
    ages, younger = table.from_age_years, np.cumsum((0, *table.shares[:-1]))
    for years in (1, 5):
        if years not in ages or not any(years < age <= 3 * years for age in ages):
            continue
        first, both = np.interp((years, 2 * years), ages, younger)
        is_few = float(table.total).is_integer() and first * table.total < _FEWEST_CHILDREN
        if first > _MOST_FALL_IN_CHILDHOOD * (both - first) and not is_few:
            return f"its values fall steeply at age {years}, as deaths do"
    return None
