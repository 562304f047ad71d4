"""Read a life table as a hazard of death for each age band."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from jaxtyping import Float

from hcvjax._errors import HcvjaxError, listed
from hcvjax.tables import bands, causes, mortality
from hcvjax.tables.hazards import TINY, hazards_of
from hcvjax.tables.request import Columns, LifeTableUnit, Source, Where, checked_request
from hcvjax.tables.selection import Selection, select
from hcvjax.tables.vocabulary import Sex

# All assumed, beginning with 105 boys born for 100 girls.
_SHARE_AT_BIRTH = {"male": 105 / 205, "female": 100 / 205}
_PLAUSIBLE_YEARS = (15, 100)
_DECADES_COMPARED = ((20, 70), (70, 90))
_ERROR_PER_YEAR_OF_BAND = 0.1  # A constant hazard is a worse likeness of a wider band.
_LEAST_HAZARD_PER_YEAR = 1e-12
_UNITS: tuple[str, ...] = get_args(LifeTableUnit)


@dataclass(frozen=True)
class LifeTable:
    """The hazard is constant within each band, and the last band is open."""

    from_age_years: tuple[int, ...]
    hazard_per_year: tuple[float, ...]
    location: str | None = None
    year: str | None = None
    _description: str = ""
    _sex: str = "both"

    @property
    def life_expectancy(self) -> float:
        """Return it at birth, in years, recomputed from the hazards."""
        hazard = np.maximum(self.hazard_per_year, _LEAST_HAZARD_PER_YEAR)
        dying = -np.expm1(-hazard * np.diff(self.from_age_years, append=np.inf))
        return float(self.survivors(self.from_age_years) @ (dying / hazard))

    def survivors(self, ages_years: Sequence[float]) -> Float[np.ndarray, " ages"]:
        """Return the share of births that reach each age."""
        widths = np.diff(self.from_age_years, append=np.inf)
        years_in_band = np.clip(np.subtract.outer(ages_years, self.from_age_years), 0, widths)
        return np.asarray(np.exp(-years_in_band @ self.hazard_per_year))

    def __str__(self) -> str:
        return self._description


def read_life_table(
    path: Source,
    location: str | None = None,
    year: int | str | None = None,
    *,
    sex: str | None = None,
    unit: LifeTableUnit | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    columns: Columns | None = None,
    where: Where | None = None,
    allow_unusual: bool | None = None,
) -> LifeTable:
    """Read mortality by age from CSV, aligned text, a workbook or a DataFrame.

    Give `location`, `year`, `sex` or `sheet` where the file holds several, and `unit` where its
    headings do not say. For an odd layout, give the `header_row` (from 1), the `columns`, as in
    `{"age": "AGE", "value": 3}`, and the rows to keep, as in `where={"SEX": 0}`. An unclear file
    raises `HcvjaxError`, which names the keys that would read it. So does an implausible one,
    unless `allow_unusual` is true.
    """
    if unit not in (None, *_UNITS):
        raise HcvjaxError(f"unit: {unit} is unknown; choose from {listed(_UNITS)}")
    texts = (location, year, sex, encoding)
    chosen = select(path, checked_request(path, texts, sheet, header_row, columns, where))
    for each, records in chosen.by_sex.items():
        chosen.by_sex[each] = causes.of_all_causes(chosen, records, bool(allow_unusual))
    try:
        table, oddity = _read(chosen, unit)
    except mortality.UnitError as error:
        if fitting := _units_that_fit(chosen):
            raise chosen.fault(f"{error}; set unit to one of: {fitting}") from None
        _read(chosen, "rate")  # A fault in the rows is the better cause.
        problem = f"{error}, and it is a plausible life table in no unit"
        raise chosen.fault(f"{problem}; correct it, or set unit and allow_unusual") from None
    if oddity and not allow_unusual:
        if fitting := _units_that_fit(chosen):
            raise chosen.fault(f"read this way {oddity}; set unit to {fitting}")
        remedy = "check that it is a table of mortality, or set allow_unusual to true if meant"
        raise chosen.fault(f"read this way {oddity}; {remedy}")
    words = chosen.describe("Life table", f"life expectancy {table.life_expectancy:.1f} years")
    return replace(
        table, location=chosen.location, year=chosen.year, _description=words, _sex=chosen.sex
    )


def _read(chosen: Selection, unit: str | None) -> tuple[LifeTable, str | None]:
    """Return the table, and what is hard to believe of it."""
    found = {sex: mortality.mortality_of(chosen, x, unit) for sex, x in chosen.by_sex.items()}
    columns = {sex: hazards_of(chosen, x) for sex, x in found.items()}
    # One sex's values may give out before the other's.
    bands.check_same_bands(chosen, list(columns.values()), ends_may_differ=True)
    tables = {sex: LifeTable(x.starts, x.values) for sex, x in columns.items()}
    table = _combined(tables) if len(tables) > 1 else next(iter(tables.values()))
    stated = {sex: mortality.stated_expectancy(chosen, x) for sex, x in found.items()}
    oddities = (_disagreement(tables[sex], years) for sex, years in stated.items())
    return table, _oddity(table) or next(filter(None, oddities), None)


def _oddity(table: LifeTable) -> str | None:
    if not _PLAUSIBLE_YEARS[0] < table.life_expectancy < _PLAUSIBLE_YEARS[1]:
        return f"it gives a life expectancy of {table.life_expectancy:,.1f} years"
    # Counts of people or of deaths fall in old age, and mortality does not.
    for young, old in _DECADES_COMPARED:
        alive = np.log(table.survivors([young, young + 10, old, old + 10]) + TINY)
        if alive[2] - alive[3] < (alive[0] - alive[1]) / 2:
            return f"people of {old} die at under half the rate of people of {young}"
    return None


def _disagreement(table: LifeTable, stated_years: float | None) -> str | None:
    years = table.life_expectancy
    tolerance_years = 1 + _ERROR_PER_YEAR_OF_BAND * max(np.diff(table.from_age_years))
    if stated_years is None or abs(years - stated_years) <= tolerance_years:
        return None
    return f"it gives a life expectancy of {years:,.1f} years, but states {stated_years:.1f} itself"


def _units_that_fit(chosen: Selection) -> str:
    """List the units in which the table is plausible, each with its life expectancy."""
    fitting = {}
    for unit in _UNITS:
        with suppress(HcvjaxError):
            table, oddity = _read(chosen._replace(remarks=[]), unit)
            found = mortality.mortality_of(chosen, next(iter(chosen.by_sex.values())), unit)
            if not oddity and mortality.agrees_with_file(chosen, found):
                fitting[found.unit] = f"{unit}, for {table.life_expectancy:.1f} years"
    return ", or ".join(fitting.values())


def _combined(tables: dict[Sex, LifeTable]) -> LifeTable:
    """Weight the sexes by their survivors, as in one cohort of births."""
    starts = max((table.from_age_years for table in tables.values()), key=len)
    alive = {sex: _SHARE_AT_BIRTH[sex] * x.survivors(starts) + TINY for sex, x in tables.items()}
    total = alive["male"] + alive["female"]
    years_left = sum(alive[sex][-1] / table.hazard_per_year[-1] for sex, table in tables.items())
    closed = np.maximum(-np.diff(np.log(total)) / np.diff(starts), 0)
    return LifeTable(starts, (*closed.tolist(), float(total[-1] / years_left)))
