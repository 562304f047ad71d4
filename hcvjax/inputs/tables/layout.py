"""Finds the header, and turns any layout into one record for each value."""

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from hcvjax._errors import HcvjaxError
from hcvjax.inputs.tables import cells
from hcvjax.inputs.tables.grid import Grid, Rows

# Headings of columns that say what a row is about, the most specific first.
_DIMENSIONS = {
    "location": (
        "area name",
        "location",
        "district",
        "state",
        "province",
        "region",
        "country",
        "country or area",
        "region subregion country or area",
        "country name",
        "area",
        "place",
        "entity",
        "name",
    ),
    "year": ("time", "year", "period", "years"),
    "sex": ("sex", "gender"),
    "indicator": ("indicator", "measure", "indicator name", "indicatorname"),
    "variant": ("variant", "scenario"),
    "residence": ("residence",),
    "span": ("agegrpspan", "age span", "span", "n", "width", "age interval n"),
    "last_age": ("age end", "ageend", "age to", "to age"),
}
_YEAR = re.compile(r"\b(1[6-9]|2[01])\d\d(-\d{2,4})?\b")


class Record(NamedTuple):
    """One value, with all that the file says about it."""

    row: int  # as in a text editor or a spreadsheet
    column: int
    age: str
    span: str
    last_age: str
    text: str
    label: str  # the heading or indicator that names the measure
    location: str
    year: str
    sex: str
    variant: str
    residence: str


def find_header(rows: Rows) -> int | None:
    """The first row that heads a column of ages, with a value beside an age soon after."""
    for index, row in enumerate(rows[:200]):
        column = _age_column(row)
        if column is not None and len(row) > 1:
            below = [other for other in rows[index + 1 : index + 40] if len(other) > max(column, 1)]
            if sum(cells.band_of(other[column]) is not None for other in below) >= 2:
                return index
    return None


def _age_column(row: list[str]) -> int | None:
    columns = [index for index, cell in enumerate(row) if cells.is_age_heading(cell)]
    # A first age is safe from a spreadsheet, which turns the band 1-4 into a date.
    return min(columns, key=lambda index: "start" not in row[index].casefold(), default=None)


def records(path: Path, grid: Grid) -> Iterator[Record]:
    rows, age_column = grid.rows, _age_column(grid.rows[grid.header])
    assert age_column is not None
    below = range(grid.header + 1, len(rows))
    first = next(
        i
        for i in below
        if any(rows[i][age_column : age_column + 1]) and not _numbers_columns(rows[i])
    )
    labels = _labels(rows, grid.header, first, age_column)
    headings = [cells.plain(label) for label in labels]
    dimensions = {
        name: headings.index(found[0])
        for name, words in _DIMENSIONS.items()
        if (found := [word for word in words if word in headings])
    }
    described = {word for words in _DIMENSIONS.values() for word in words}
    values = {
        column: _said_by(label)
        for column, label in enumerate(labels)
        if label
        and column != age_column
        and headings[column] not in described
        and cells.measure_of(label) != "other"
    }
    for number, row in enumerate(rows[first:], first + 1):
        if sum(map(bool, row)) < 2 and not any(
            map(cells.band_of, row[age_column : age_column + 1])
        ):
            continue  # blank, or a footnote
        if row == rows[grid.header]:
            continue
        if any(row[len(labels) :]):
            raise HcvjaxError(
                f"{path}, row {number}: it has more cells than the header; put quotation marks "
                "around a cell with a comma"
            )
        row = row + [""] * (len(labels) - len(row))
        of_row = dict.fromkeys(_DIMENSIONS, "") | {
            name: row[column] for name, column in dimensions.items()
        }
        indicator, of_row["year"] = of_row.pop("indicator"), _year_of(of_row["year"])
        for column, of_column in values.items():
            yield Record(
                number,
                column,
                row[age_column],
                text=row[column],
                label=indicator or labels[column],
                **(
                    of_column
                    | {name: said for name, said in of_row.items() if said or name not in of_column}
                ),
            )


@lru_cache(maxsize=512)
def _year_of(cell: str) -> str:
    """A spreadsheet may have formatted it as 2,020 or 2020.0."""
    numbers = (cells.number_of(cell, mark) or 0.0 for mark in ".,")
    return next((f"{x:.0f}" for x in numbers if x.is_integer() and 1600 < x < 2200), cell)


def _numbers_columns(row: list[str]) -> bool:
    """Official tables often number their columns in the header's last row."""
    numbers = [cell.strip("()-") for cell in row if cell]
    return numbers == [str(n) for n in range(1, len(numbers) + 1)]


def _labels(rows: Rows, header: int, first: int, age_column: int) -> list[str]:
    """Each column's headings, joined. A merged heading also holds for the blank cells after it."""
    block = [row for row in rows[header:first] if not _numbers_columns(row)]
    above = rows[header - 1] if header else []
    said = [cell for cell in above if cell]
    if (
        said
        and not any(above[: age_column + 1])
        and all(_YEAR.fullmatch(x) or (cells.sex_of(x) and len(x) < 12) for x in said)
    ):
        block.insert(0, above)
    width = max(index for row in block for index, cell in enumerate(row) if cell) + 1
    block = [(row + [""] * width)[:width] for row in block]
    for column in range(age_column + 2, width):
        if not block[0][column] and any(row[column] for row in block[1:]):
            block[0][column] = block[0][column - 1]
    return [" ".join(filter(None, parts)) for parts in zip(*block, strict=True)]


def _said_by(label: str) -> dict[str, str]:
    year, residence = _YEAR.search(label), re.search(r"\b(rural|urban)\b", label.casefold())
    return {
        "year": year[0] if year else "",
        "sex": cells.sex_of(label) or "",
        "residence": residence[0] if residence else "",
    }
