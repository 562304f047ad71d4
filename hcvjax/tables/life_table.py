"""A life table as a hazard of death for each age band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from jaxtyping import Float

from hcvjax._errors import HcvjaxError, listed
from hcvjax.tables import bands, selection
from hcvjax.tables.grid import Source
from hcvjax.tables.hazards import hazards_of
from hcvjax.tables.mortality import Mortality, UnclearUnitError, counts_survivors, mortality_of
from hcvjax.tables.request import Columns, LifeTableUnit, Where
from hcvjax.tables.selection import Selection

_SHARE_AT_BIRTH = {"male": 105 / 205, "female": 100 / 205}  # assumed: 105 boys for 100 girls
_PLAUSIBLE_YEARS = (15, 100)
_UNITS: tuple[str, ...] = get_args(LifeTableUnit)


@dataclass(frozen=True)
class LifeTable:
    """A constant hazard in each band; the last band is open."""

    from_age_years: tuple[int, ...]
    hazard_per_year: tuple[float, ...]
    location: str | None = None
    year: str | None = None
    _description: str = ""

    @property
    def life_expectancy(self) -> float:
        """At birth, in years, recomputed from the hazards."""
        hazard = np.maximum(self.hazard_per_year, 1e-12)
        dying = -np.expm1(-hazard * np.diff(self.from_age_years, append=np.inf))
        return float(self.survivors(self.from_age_years) @ (dying / hazard))

    def survivors(self, ages_years: Sequence[float]) -> Float[np.ndarray, " ages"]:
        """The share of births that reach each age."""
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
    """Reads mortality by age from CSV, aligned text, a workbook or a DataFrame.

    Give `location`, `year`, `sex` or `sheet` where the file holds several, and `unit` where its
    headings do not say. For an odd layout, give the `header_row` (from 1), the `columns`, as in
    `{"age": "AGE", "value": 3}`, and the rows to keep, as in `where={"SEX": 0}`. An unclear file
    raises `HcvjaxError`, which names the keys that would read it. So does an implausible one,
    unless `allow_unusual` is true.
    """
    if unit not in (None, *_UNITS):
        raise HcvjaxError(f"unit: {unit} is unknown; choose from {listed(_UNITS)}")
    choices = (location, year, sex, sheet, encoding)
    request = selection.request_for(path, choices, header_row, columns, where)
    chosen = selection.select(path, request, adds_rows=False)
    try:
        table, oddity = _read(chosen, unit)
    except UnclearUnitError as error:
        raise _unclear_unit(chosen, str(error)) from None
    if oddity and not allow_unusual:
        remedy = (
            "check that it is a table of mortality, or set allow_unusual to true if it is meant"
        )
        if fitting := _units_that_fit(chosen):
            remedy = f"set unit to {fitting}"
        raise request.fault(f"read this way {oddity}; {remedy}")
    words = chosen.describe("Life table", f"life expectancy {table.life_expectancy:.1f} years")
    return replace(table, location=chosen.location, year=chosen.year, _description=words)


def _read(chosen: Selection, unit: str | None) -> tuple[LifeTable, str | None]:
    """The table, and what is hard to believe of it."""
    tables: dict[str, LifeTable] = {}
    oddities, columns = [], []
    for sex, records in chosen.by_sex.items():
        mortality = mortality_of(chosen, records, unit)
        columns.append(hazards_of(chosen, mortality))
        tables[sex] = LifeTable(columns[-1].starts, columns[-1].values)
        oddities.append(_disagreement(tables[sex], mortality))
    if len(tables) == 1:
        (table,) = tables.values()
    else:
        # One sex's values may give out before the other's.
        bands.same_bands(
            chosen, [x._replace(starts=x.starts[: _shortest(columns)]) for x in columns]
        )
        table = _combined(tables)
    return table, next(filter(None, [_oddity(table), *oddities]), None)


def _shortest(columns: list[bands.Column]) -> int:
    return min(len(column.starts) for column in columns)


def _oddity(table: LifeTable) -> str | None:
    if not _PLAUSIBLE_YEARS[0] < table.life_expectancy < _PLAUSIBLE_YEARS[1]:
        return f"it gives a life expectancy of {table.life_expectancy:,.1f} years"
    # Counts of people or of deaths fall in old age, and mortality does not.
    for young, old in ((20, 70), (70, 90)):
        alive = np.log(table.survivors([young, young + 10, old, old + 10]) + 1e-300)
        if alive[2] - alive[3] < (alive[0] - alive[1]) / 2:
            return f"people of {old} die at under half the rate of people of {young}"
    return None


def _disagreement(table: LifeTable, mortality: Mortality) -> str | None:
    # A constant hazard is a worse likeness of a wider band.
    tolerance_years = 1 + 0.1 * max(np.diff(table.from_age_years))
    stated = mortality.expectancy_at_birth
    if stated is None or abs(table.life_expectancy - stated) <= tolerance_years:
        return None
    return (
        f"it gives a life expectancy of {table.life_expectancy:,.1f} years, but states "
        f"{stated:.1f} itself"
    )


def _unclear_unit(chosen: Selection, label: str) -> HcvjaxError:
    if fitting := _units_that_fit(chosen):
        return chosen.request.fault(
            f"the unit of its values ({label}) is unclear; set unit to one of: {listed(_UNITS)} "
            f"(it is plausible as {fitting})"
        )
    _read(chosen, "rate")  # a fault in the rows is the better cause
    return chosen.request.fault(
        f"its values ({label}) make a plausible life table in no unit; give a table of mortality, "
        "or set unit, and allow_unusual to true, if this one is meant"
    )


def _units_that_fit(chosen: Selection) -> str:
    """Those in which the table is plausible, each with the life expectancy that it gives."""
    fitting = []
    for unit in _UNITS:
        try:
            table, oddity = _read(chosen._replace(remarks=[]), unit)
        except HcvjaxError:
            continue
        # A young population falls with age as survivors do, but from no round number.
        series = mortality_of(chosen, next(iter(chosen.by_sex.values())), unit).series
        if not oddity and (unit != "survivors" or counts_survivors(chosen, series)):
            fitting.append(f"{unit}, for {table.life_expectancy:.1f} years")
    return ", or ".join(fitting)


def _combined(tables: dict[str, LifeTable]) -> LifeTable:
    """Weights the sexes by their survivors, as in one cohort of births."""
    starts = max((table.from_age_years for table in tables.values()), key=len)
    alive = {
        sex: _SHARE_AT_BIRTH[sex] * table.survivors(starts) + 1e-300
        for sex, table in tables.items()
    }
    total = alive["male"] + alive["female"]
    years_left = sum(alive[sex][-1] / table.hazard_per_year[-1] for sex, table in tables.items())
    closed = np.maximum(-np.diff(np.log(total)) / np.diff(starts), 0)
    return LifeTable(starts, (*closed.tolist(), float(total[-1] / years_left)))
