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
    """The first row that heads a column of ages with values beside it, or else a row of ages."""
    for index, row in enumerate(rows):
        column = _age_column(row)
        if column is not None and len(row) > 1:
            below = [other for other in rows[index + 1 : index + 40] if len(other) > max(column, 1)]
            if sum(cells.band_of(other[column]) is not None for other in below) >= 2:
                return index
    return next((index for index, row in enumerate(rows) if _ages_across(row)), None)


def _ages_across(row: list[str]) -> list[int]:
    """The columns that are headed by ages, if they run from birth as in the UN's workbooks."""
    bands = {column: band for column, cell in enumerate(row) if (band := cells.band_of(cell))}
    starts = [band.start for band in bands.values()]
    # A few small numbers in a row of data must not pass for ages.
    enough = len(starts) >= (3 if any(band.is_open for band in bands.values()) else 10)
    return list(bands) if enough and 0 in starts and len(set(starts)) == len(starts) else []


def _age_column(row: list[str]) -> int | None:
    columns = [index for index, cell in enumerate(row) if cells.is_age_heading(cell)]
    # A first age is safe from a spreadsheet, which turns the band 1-4 into a date.
    return min(columns, key=lambda index: "start" not in row[index].casefold(), default=None)


def records(path: Path, grid: Grid) -> Iterator[Record]:
    header = grid.rows[grid.header]
    age_column = None if _ages_across(header) else _age_column(header)
    return _across(path, grid) if age_column is None else _down(path, grid, age_column)


def _across(path: Path, grid: Grid) -> Iterator[Record]:
    """A row for each series, and a column for each age."""
    labels = grid.rows[grid.header]
    ages = _ages_across(labels)
    for number, row, about in _rows(path, grid, grid.header + 1, labels):
        label = about.pop("indicator") or "values"
        for column in ages if any(row[column] for column in ages) else ():
            yield Record(number, ages[0], labels[column], text=row[column], label=label, **about)


def _down(path: Path, grid: Grid, age_column: int) -> Iterator[Record]:
    """A row for each age, and a column for each series."""
    rows, header = grid.rows, grid.rows[grid.header]
    first = next(
        index
        for index in range(grid.header + 1, len(rows))
        if any(rows[index][age_column : age_column + 1]) and not _numbers_columns(rows[index])
    )
    labels = _labels(rows, grid.header, first, age_column)
    # Tables that stand side by side each have their own column of ages.
    ages = [column for column, cell in enumerate(header) if cell == header[age_column]]
    values = {column: _said_by(labels[column]) for column in _value_columns(labels, ages)}
    for number, row, about in _rows(path, grid, first, labels):
        age, indicator = row[age_column], about.pop("indicator")
        if sum(map(bool, row)) < 2 and not cells.band_of(age):
            continue  # blank, or a footnote
        if cells.band_of(age) and any(row[column] != age for column in ages):
            raise HcvjaxError(f"{path}, row {number}: its ages differ; line the tables up")
        for column, of_column in values.items():
            said = about | {name: x for name, x in of_column.items() if not about[name]}
            label = indicator or labels[column]
            yield Record(number, column, age, text=row[column], label=label, **said)


def _value_columns(labels: list[str], ages: list[int]) -> list[int]:
    headings = [cells.plain(label) for label in labels]
    if "value" in headings and set(headings) & set(_DIMENSIONS["indicator"]):
        return [headings.index("value")]  # a data portal's export, whose other columns are notes
    described = {word for words in _DIMENSIONS.values() for word in words}
    return [
        column
        for column, label in enumerate(labels)
        if label
        and column not in ages
        and headings[column] not in described
        and cells.measure_of(label) != "other"
    ]


def _rows(
    path: Path, grid: Grid, first: int, labels: list[str]
) -> Iterator[tuple[int, list[str], dict[str, str]]]:
    """Each row's number, its cells, and what they say of each dimension."""
    headings = [cells.plain(label) for label in labels]
    dimensions = {
        name: headings.index(found[0])
        for name, words in _DIMENSIONS.items()
        if (found := [word for word in words if word in headings])
    }
    for number, row in enumerate(grid.rows[first:], first + 1):
        if row == grid.rows[grid.header]:
            continue
        if any(row[len(labels) :]) and sum(map(bool, row)) > 1:
            raise HcvjaxError(
                f"{path}, row {number}: it has more cells than the header; put quotation marks "
                "around a cell with a comma"
            )
        row = row + [""] * (len(labels) - len(row))
        about = {name: row[dimensions[name]] if name in dimensions else "" for name in _DIMENSIONS}
        yield number, row, about | {"year": _year_of(about["year"])}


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
    first_merged = age_column + 1
    if (len(said) > 1 or (said and not any(above[: age_column + 1]))) and all(
        _YEAR.fullmatch(x) or (cells.sex_of(x) and len(x) < 12) for x in said
    ):
        block.insert(0, above)
        first_merged = age_column
    width = max(index for row in block for index, cell in enumerate(row) if cell) + 1
    block = [(row + [""] * width)[:width] for row in block]
    for column in range(first_merged + 1, width):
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
