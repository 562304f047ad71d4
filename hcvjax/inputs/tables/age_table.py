"""A census table as the share of people in each age band."""

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hcvjax._errors import HcvjaxError, listed
from hcvjax.inputs.tables import cells, selection
from hcvjax.inputs.tables.layout import Record
from hcvjax.inputs.tables.selection import Column, Selection

_MOST_PERCENT = 102  # rounded shares can add to over 100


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
    path: str | os.PathLike[str],
    location: str | None = None,
    year: int | str | None = None,
    *,
    sex: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> AgeTable:
    """Reads counts or shares of people by age. The arguments are those of `read_life_table`."""
    chosen = selection.select(Path(path), location, year, sex, sheet, encoding)
    columns, totals = zip(
        *(_counts(chosen, records) for records in chosen.by_sex.values()), strict=True
    )
    selection.same_bands(chosen, list(columns))
    counts = np.sum([column.values for column in columns], axis=0)
    if counts.sum() == 0:
        raise HcvjaxError(f"{path}: every count is 0; check the column of people")
    shares = tuple((counts / counts.sum()).tolist())
    table = AgeTable(columns[0].starts, shares, sum(totals), chosen.location, chosen.year)
    facts = f"median age {table.median_age}"
    facts += f", counts adding to {table.total:,.0f}" if table.total > _MOST_PERCENT else ""
    return replace(table, _description=selection.describe("Age table", chosen, facts))


def _counts(chosen: Selection, records: list[Record]) -> tuple[Column, float]:
    columns = list(selection.columns_of(records).values())
    candidates = [x for x in columns if cells.measure_of(x[0].label) == "population"]
    candidates = [
        x
        for x in candidates
        if not any(word in x[0].label.casefold() for word in ("share", "percent"))
    ] or candidates
    candidates = candidates or [
        x
        for x in columns
        if cells.measure_of(x[0].label) is None and "rate" not in x[0].label.casefold()
    ]
    if len(candidates) != 1:
        labels = listed(dict.fromkeys(x[0].label for x in candidates or columns))
        raise HcvjaxError(
            f"{chosen.path}: it is unclear which of its columns ({labels}) counts people; head "
            "one Population"
        )
    column = selection.by_band(chosen, candidates[0])
    if math.isnan(column.values[-1]):
        raise HcvjaxError(
            f"{chosen.path}, row {column.rows[-1]}: the last band has no number; give one"
        )
    numbers = list(zip(candidates[0], selection.numbers_of(chosen, candidates[0]), strict=True))
    total = sum(column.values) + sum(n for x, n in numbers if cells.is_age_unknown(x.age) and n > 0)
    for record, stated in numbers:
        if cells.is_total(record.age) and abs(stated - total) > 0.01 * stated:
            raise HcvjaxError(
                f"{chosen.path}, row {record.row}: the total is {record.text}, but the ages add "
                f"to {total:,.0f}; add the missing rows, or correct it"
            )
    return column, total
