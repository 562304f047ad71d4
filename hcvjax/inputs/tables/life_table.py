"""A life table as a hazard of death for each age band."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import get_args

import numpy as np
from jaxtyping import Float

from hcvjax._errors import HcvjaxError, listed
from hcvjax.inputs.setting import LifeTableUnit
from hcvjax.inputs.tables import cells, selection
from hcvjax.inputs.tables.layout import Record
from hcvjax.inputs.tables.selection import Column, Selection

_SHARE_AT_BIRTH = {"male": 105 / 205, "female": 100 / 205}  # assumed: 105 boys for 100 girls
_PER = {"rate": 1, "rate_per_1000": 1e3, "rate_per_100000": 1e5}
_PLAUSIBLE_YEARS = (15, 100)
# Probabilities first: they give the file's own survivors at every band's edge.
_PREFERRED = ("probability", *_PER, "survivors")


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
        return np.exp(-years_in_band @ self.hazard_per_year)

    def __str__(self) -> str:
        return self._description


def read_life_table(
    path: str | os.PathLike[str],
    location: str | None = None,
    year: int | str | None = None,
    *,
    sex: str | None = None,
    unit: LifeTableUnit | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> LifeTable:
    """Reads death rates, probabilities of dying or survivors, by age, from CSV, text or xlsx.

    Give `location`, `year`, `sex` or `sheet` where the file holds several, and `unit` where its
    headings do not say. An unclear file raises `HcvjaxError`, which lists the choices.
    """
    if unit not in (None, *get_args(LifeTableUnit)):
        raise HcvjaxError(f"unit: {unit} is unknown; choose from {listed(get_args(LifeTableUnit))}")
    chosen = selection.select(Path(path), location, year, sex, sheet, encoding)
    columns = {each: _hazards(chosen, records, unit) for each, records in chosen.by_sex.items()}
    selection.same_bands(chosen, list(columns.values()))
    tables = {each: LifeTable(column.starts, column.values) for each, column in columns.items()}
    table = _combined(tables) if len(tables) > 1 else next(iter(tables.values()))
    if not _PLAUSIBLE_YEARS[0] < table.life_expectancy < _PLAUSIBLE_YEARS[1]:
        raise HcvjaxError(
            f"{path}: read this way it gives a life expectancy of {table.life_expectancy:,.1f} "
            f"years; set unit to the right one of: {listed(get_args(LifeTableUnit))}"
        )
    chosen = chosen._replace(remarks=list(dict.fromkeys(chosen.remarks)))
    words = selection.describe(
        "Life table", chosen, f"life expectancy {table.life_expectancy:.1f} years"
    )
    return replace(table, location=chosen.location, year=chosen.year, _description=words)


def _hazards(chosen: Selection, records: list[Record], unit: str | None) -> Column:
    measures: dict[str | None, list[list[Record]]] = {}
    for (_, label), series in selection.columns_of(records).items():
        measure = cells.measure_of(label)
        if measure != "survivors" or _counts_survivors(chosen, series):
            measures.setdefault(measure, []).append(series)
    known = [name for name in _PREFERRED if name in measures]
    name = unit if unit in measures else next(iter(known), None)
    candidates = measures.get(name, [])
    if len(candidates) != 1 or not (name or unit):
        labels = listed(series[0].label for series in candidates or chain(*measures.values()))
        raise HcvjaxError(
            f"{chosen.path}: the unit of its values ({labels}) is unclear; set unit to one of: "
            f"{listed(get_args(LifeTableUnit))}"
            if len(candidates) == 1
            else f"{chosen.path}: it is unclear which of its columns ({labels}) gives mortality, "
            "and in what unit; keep one, headed mx (deaths over population), qx or lx"
        )
    unit = unit or name
    column = selection.by_band(chosen, candidates[0])
    if len(column.starts) < 3:
        raise HcvjaxError(
            f"{chosen.path}, row {column.rows[-1]}: too few age bands; give at least three"
        )
    chosen.remarks.append(f"as {str(unit).replace('_', ' ')}")
    if unit in _PER:
        hazards = [value / _PER[unit] for value in column.values]
    else:
        hazards = [*_closed_hazards(chosen, column, unit == "survivors"), math.nan]
    if not hazards[-1] > 0:
        hazards[-1] = _open_hazard(chosen, measures, column, hazards)
    return column._replace(values=tuple(min(hazard, 20.0) for hazard in hazards))


def _counts_survivors(chosen: Selection, series: list[Record]) -> bool:
    """Tells lx from Lx, the years lived, by its round first value: a file's case may be lost."""
    at_birth = [x for x in series if (band := cells.band_of(x.age)) and band.start == 0]
    radix = selection.numbers_of(chosen, at_birth)[0] if at_birth else math.nan
    return (
        "survivors" in series[0].label.casefold()
        or not at_birth
        or (0 < radix < math.inf and math.log10(radix).is_integer())
    )


def _closed_hazards(chosen: Selection, column: Column, survivors: bool) -> list[float]:
    values = np.array(column.values)
    dying = 1 - values[1:] / np.maximum(values[:-1], 1e-300) if survivors else values[:-1]
    for index in np.flatnonzero(~((dying >= 0) & (dying <= 1)))[:1]:
        problem = "survivors rise, or are missing" if survivors else "a probability is over 1"
        raise HcvjaxError(
            f"{chosen.path}, row {column.rows[index + survivors]}: {problem}; correct it, or set "
            "unit"
        )
    return (-np.log(np.maximum(1 - dying, 1e-300)) / np.diff(column.starts)).tolist()


def _open_hazard(
    chosen: Selection,
    measures: dict[str | None, list[list[Record]]],
    column: Column,
    hazards: list[float],
) -> float:
    """From the file's rate or expectation of life if it has one; else as if the rise went on."""
    for name in (*_PER, "expectation"):
        for series in measures.get(name, []):
            for record, value in zip(series, selection.numbers_of(chosen, series), strict=True):
                if (
                    value > 0
                    and (band := cells.band_of(record.age))
                    and band.start == column.starts[-1]
                ):
                    return value / _PER[name] if name in _PER else 1 / value
    chosen.remarks.append("last band extrapolated")
    # Assumed: the hazard grows by 9% a year, the usual slope in old age.
    step_years, from_last_middle_years = 0.1, (column.starts[-1] - column.starts[-2]) / 2
    years = np.arange(step_years / 2, 60, step_years) + from_last_middle_years
    survivors = np.exp(-np.cumsum(max(hazards[-2], 1e-6) * np.exp(0.09 * years)) * step_years)
    return float(1 / ((survivors.sum() + 0.5) * step_years))


def _combined(tables: dict[str, LifeTable]) -> LifeTable:
    """Weights the sexes by their survivors, as in one cohort of births."""
    starts = tables["male"].from_age_years
    alive = {
        sex: _SHARE_AT_BIRTH[sex] * table.survivors(starts) + 1e-300
        for sex, table in tables.items()
    }
    total = alive["male"] + alive["female"]
    years_left = sum(alive[sex][-1] / table.hazard_per_year[-1] for sex, table in tables.items())
    closed = np.maximum(-np.diff(np.log(total)) / np.diff(starts), 0)
    return LifeTable(starts, (*closed.tolist(), float(total[-1] / years_left)))
