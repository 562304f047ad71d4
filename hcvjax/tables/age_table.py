"""Read a census table as the share of people in each age band."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from hcvjax._errors import listed
from hcvjax.tables import bands, cells, choices, vocabulary
from hcvjax.tables.records import Record, series_of
from hcvjax.tables.request import Columns, Source, Where, checked_request
from hcvjax.tables.selection import Selection, select

_ROUNDING = 0.01  # A total may differ from its parts by this share.
_MOST_PERCENT = 102  # Rounded shares can add to over 100.
# Assumed, and wide enough for the youngest country and for a retirement town.
_PLAUSIBLE_MEDIAN_YEARS = (10, 80)
_MOST_FALL_IN_CHILDHOOD = 3
_FEWEST_CHILDREN = 20  # Fewer may fall steeply by chance.
_NOT_PEOPLE = {
    "deaths": "deaths",
    "probability": "probabilities of dying",
    "survivors": "a life table's survivors",
    "expectation": "life expectancies",
    **dict.fromkeys((*vocabulary.RATES, "unscaled_rate"), "death rates"),
}


@dataclass(frozen=True)
class AgeTable:
    """The last band is open. `total` is in the file's unit, and includes people of unknown age."""

    from_age_years: tuple[int, ...]
    shares: tuple[float, ...]
    total: float
    location: str | None = None
    year: str | None = None
    _description: str = ""
    _sex: str = "both"

    @property
    def median_age(self) -> int:
        """Return it in completed years, taking ages to be even within a band."""
        edges = (*self.from_age_years, self.from_age_years[-1] + 1)
        return math.floor(np.interp(0.5, np.cumsum((0, *self.shares)), edges))

    @property
    def _counts_people(self) -> bool:
        """Say whether the file held counts, and not shares or percentages."""
        return self.total > _MOST_PERCENT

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
    """Read counts or shares of people by age. The arguments are those of `read_life_table`."""
    texts = (location, year, sex, encoding)
    chosen = select(path, checked_request(path, texts, sheet, header_row, columns, where))
    parts, totals = zip(*(_counted(chosen, x) for x in _parts(chosen)), strict=True)
    bands.check_same_bands(chosen, list(parts), ends_may_differ=False)
    counts = np.sum([part.values for part in parts], axis=0)
    if counts.sum() == 0:
        raise chosen.fault("every count is 0; check the column of people")
    shares = tuple((counts / counts.sum()).tolist())
    table = AgeTable(parts[0].starts, shares, sum(totals), chosen.location, chosen.year)
    if not allow_unusual and (oddity := _oddity(table)):
        raise chosen.fault(
            f"this does not look like a population, as {oddity}; give a table of people and not "
            "of deaths or rates, or set allow_unusual to true if such a cohort is meant"
        )
    facts = f"median age {table.median_age}"
    if table._counts_people:
        facts += f", counts adding to {table.total:,.0f}"
    return replace(table, _description=chosen.describe("Age table", facts), _sex=chosen.sex)


def _parts(chosen: Selection) -> list[list[Record]]:
    """Return the people of each sex and of each value that `where` lists, to be added up."""
    layout = chosen.layout
    added = [i for i, x in layout.filters.items() if len(x) > 1 and i != layout.roles.get("age")]
    parts: dict[tuple[str, ...], list[Record]] = {}
    for sex, records in chosen.by_sex.items():
        for record in choices.one_of(chosen, _people(chosen, series_of(records)), "counts people"):
            parts.setdefault((sex, *(record.line.cells[i] for i in added)), []).append(record)
    return list(parts.values())


def _people(chosen: Selection, every: list[list[Record]]) -> list[list[Record]]:
    """Return the series that may count people."""
    named = [x for x in every if x[0].role not in ("", "deaths")]
    headed = [x for x in named or every if x[0].measure == "population"]
    if named:
        return headed or named
    candidates = headed or [x for x in every if x[0].measure is None]
    measures = [x[0].measure for x in every]
    # A heading such as Number or Total leaves it to the title to say of what.
    is_vague = candidates and not any("pop" in x[0].label.casefold() for x in candidates)
    if is_vague and (in_titles := vocabulary.measure_in_titles(chosen.titles)):
        measures = [in_titles]
    elif candidates:
        counts = [x for x in candidates if not re.search("(?i)share|percent|%", x[0].label)]
        return counts or candidates
    labels = listed(dict.fromkeys(x[0].label for x in every))
    held = next((f", as it holds {_NOT_PEOPLE[x]}" for x in measures if x in _NOT_PEOPLE), "")
    raise chosen.fault(
        f"by its headings and title, none of its columns ({labels}) counts people{held}; give a "
        f"table of population by age{'' if held else ', or name its people as value in columns'}"
    )


def _counted(chosen: Selection, series: list[Record]) -> tuple[bands.Column, float]:
    """Return the people by age and in all, once they agree with the file's own totals."""
    column = bands.by_band(chosen, series, blank_is_nobody=True)
    if math.isnan(column.values[-1]):
        raise chosen.fault("the last band has no number; give one", column.rows[-1])
    known = sum(column.values)
    coded = [(x, n) for x, n in column.ageless if x.age == cells.NO_AGE_CODE and n > known / 2]
    totals = [(x, n) for x, n in column.ageless if cells.is_total(x.age)] + coded
    total = known + sum(n for x, n in column.ageless if n > 0 and (x, n) not in totals)
    # Beside a row of percentages, the total is the number of people.
    are_shares = min(abs(total - 100), abs(total - 1) * 100) < _MOST_PERCENT - 100
    for record, stated in [] if are_shares and "age" not in chosen.layout.roles else totals:
        if abs(stated - total) > _ROUNDING * stated:
            problem = f"the total is {record.text}, but the ages add to {total:,.0f}"
            raise chosen.fault(f"{problem}; add the missing ages, or correct it", record.row)
    for band, record, stated in column.subtotals:
        ages = range(band.start, band.end or column.starts[-1] + 1)
        parts = sum(x for age, x in zip(column.starts, column.values, strict=True) if age in ages)
        if abs(stated - parts) > _ROUNDING * total:
            problem = f"age {record.age} overlaps narrower bands, which add to {parts:,.0f}"
            raise chosen.fault(f"{problem}; keep each age once, or correct it", record.row)
    return column, total


def _oddity(table: AgeTable) -> str | None:
    if not _PLAUSIBLE_MEDIAN_YEARS[0] <= table.median_age <= _PLAUSIBLE_MEDIAN_YEARS[1]:
        return f"its median age is {table.median_age}"
    # Deaths fall steeply after infancy, and people do not: this tells them from a retirement town.
    ages = table.from_age_years
    younger = np.cumsum((0, *table.shares[:-1]))
    for years in (1, 5):
        if years not in ages or not any(years < age <= 3 * years for age in ages):
            continue
        first, both = np.interp((years, 2 * years), ages, younger)
        is_few = float(table.total).is_integer() and first * table.total < _FEWEST_CHILDREN
        if first > _MOST_FALL_IN_CHILDHOOD * (both - first) and not is_few:
            return f"its values fall steeply at age {years}, as deaths do"
    return None
