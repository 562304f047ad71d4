"""Find the header: a row that heads a column of ages, or that is a row of ages."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from hcvjax._errors import HcvjaxError, listed
from hcvjax.tables import cells, vocabulary
from hcvjax.tables.request import Request, columns_named, key_for

Rows = list[list[str]]
_MOST_HEADER_ROWS = 3
_MOST_QUOTED = 200  # A message quotes so many characters.
# These limits are assumed. They keep a few small numbers from passing for ages.
_AGES_WITHIN_ROWS = 40
_FEWEST_AGES = 3
_FEWEST_AGES_BESIDE_HEADING = 5
_FEWEST_BARE_AGES = 10
_LEAST_SHARE_OF_AGES = 0.8
_USUAL_WIDTHS_YEARS = {1, 4, 5, 10}


class Header(NamedTuple):
    row: int  # Its index.
    age_column: int | None  # None if the ages run across.


def find(candidates: Mapping[str, Rows], request: Request) -> dict[str, Header]:
    """Return the sheets, or ways to split a text, that hold a table. A heading beats a guess."""
    for search in (_by_heading, _by_content):
        if found := {name: x for name, rows in candidates.items() if (x := search(rows, request))}:
            return found
    return {}


def _by_heading(rows: Rows, request: Request) -> Header | None:
    named = request.columns.get("age")
    if named and named.isdecimal() and not request.header_row:
        return next((x for x in _age_columns(rows) if x.age_column == int(named) - 1), None)
    indices = range(len(rows))
    if request.header_row:
        indices = indices[request.header_row - 1 : request.header_row]
    for index in indices:
        row = rows[index]
        headed = [i for i, cell in enumerate(row) if vocabulary.is_age_heading(cell)]
        columns = columns_named(named, row) if named else headed
        # A first age is safe from a spreadsheet, which turns the band 1-4 into a date.
        for column in sorted(columns, key=lambda i: "start" not in row[i].casefold()):
            rows_below = rows[index + 1 : index + _AGES_WITHIN_ROWS]
            below = [x[column] for x in rows_below if len(x) > max(column, 1)]
            spelt = cells.respelt(below) if named else {}
            if len(row) < 2 or sum(bool(x in spelt or cells.band_of(x)) for x in below) < 2:
                continue
            # "Age" may instead stand beside or over a row of ages.
            for near in range(index, min(index + _MOST_HEADER_ROWS, len(rows))):
                if not named and _count_ages_across(rows[near]) >= _FEWEST_AGES_BESIDE_HEADING:
                    return Header(near, None)
            return Header(index, column)
    if request.header_row:  # The ages may be on another row of the header.
        near_rows = range(request.header_row - _MOST_HEADER_ROWS, request.header_row + 2)
        indices = range(max(near_rows.start, 0), min(near_rows.stop, len(rows)))
    across = (Header(index, None) for index in indices if _count_ages_across(rows[index]))
    return None if named else next(across, None)


def _by_content(rows: Rows, request: Request) -> Header | None:
    """Bands are ages under any heading, but 0, 1, 2 may only number the rows."""
    for header in _age_columns(rows) if "age" not in request.columns else ():
        column = header.age_column or 0
        index = request.header_row - 1 if request.header_row else header.row
        heading = cells.plain(cell_at(rows[header.row], column))
        bands = [cells.band_of(cell_at(row, column)) for row in rows[index + 1 :]]
        says_age = re.search(r"\bage", heading) and len(set(filter(None, bands))) > 1
        is_banded = any(band and (band.end or band.is_open) for band in bands)
        if abs(index - header.row) < _MOST_HEADER_ROWS and (says_age or is_banded):
            return Header(index, column)
    return None


def has_column_of_ages(rows: Rows) -> bool:
    return any(_is_wide(rows[x.row + 1]) for x in _age_columns(rows))


def _age_columns(rows: Rows) -> Iterator[Header]:
    """Yield each column that could hold ages from birth, with the row that heads it."""
    for column in range(max(map(len, rows), default=0)):
        filled = {i: x[column] for i, x in enumerate(rows) if cell_at(x, column) and _is_wide(x)}
        spelt = cells.respelt(x for i, x in filled.items() if any(map(cells.is_number, rows[i])))
        filled = {index: spelt.get(cell, cell) for index, cell in filled.items()}
        ages = [index for index, cell in filled.items() if cells.is_age(cell)]
        starts = {band.start for index in ages if (band := cells.band_of(filled[index]))}
        if 0 not in starts or len(starts) < 2 or len(ages) < _FEWEST_AGES:
            continue
        # Footnotes may follow the last age.
        if len(ages) < _LEAST_SHARE_OF_AGES * sum(ages[0] <= i <= ages[-1] for i in filled):
            continue
        above = [index for index in range(ages[0]) if _is_wide(rows[index])][-_MOST_HEADER_ROWS:]
        if above and max(starts) < cells.LONGEST_LIFE_YEARS:
            yield Header(([i for i in above if i in filled] or above)[-1], column)


def _count_ages_across(row: Sequence[str]) -> int:
    """Return 0 unless the row's ages run from birth, as in the UN's workbooks."""
    bands = [band for cell in row if (band := cells.band_of(cell))]
    starts = sorted({band.start for band in bands})
    widths = {later - start for start, later in pairwise(starts[:_FEWEST_BARE_AGES])}
    is_run = len(starts) >= _FEWEST_BARE_AGES and widths <= _USUAL_WIDTHS_YEARS
    is_spelt = sum(bool(band.end) or band.is_open for band in bands) >= _FEWEST_AGES
    ends = bands if len(bands) < _FEWEST_AGES_BESIDE_HEADING else bands[-1:]
    has_open_end = len(starts) == len(bands) and any(band.is_open for band in ends)
    is_from_birth = len(starts) >= _FEWEST_AGES and starts[0] == 0
    return len(starts) if is_from_birth and (is_run or is_spelt or has_open_end) else 0


def not_found(candidates: Sequence[Rows], request: Request) -> HcvjaxError:
    """Say what was seen, and name the keys that would read it if there are any."""
    for rows in candidates:
        by_heading = _by_heading(rows, Request(request.name))
        for header in [by_heading] if by_heading else _age_columns(rows):
            row = rows[header.row]
            keys = f"header_row to {header.row + 1}"
            if header.age_column is not None:
                keys += f" and {request.columns_with(age=key_for(header.age_column, row))}"
            elif "age" in request.columns:
                keys += " and leave age out of columns, as the ages run across that row"
            given = "header_row" if request.header_row else "its headings"
            given = f"the column {request.columns['age']}" if "age" in request.columns else given
            seen = f"row {header.row + 1} ({listed(filter(None, row))}) seems to head some"
            return request.fault(f"no ages were found by {given}, but {seen}; set {keys}")
    fullest = max(candidates, key=lambda rows: sum(map(_is_wide, rows)), default=[])
    seen = " / ".join(" | ".join(filter(None, row)) for row in fullest if any(row))[:_MOST_QUOTED]
    return request.fault(
        f"no table by age was found{f' in what begins {seen!r}' if seen else ', as it is empty'}; "
        "it needs a row of headings, ages written as 0, 5-9 or 85+, and values beside them "
        "(header_row and columns say where)"
    )


def cell_at(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _is_wide(row: Sequence[str]) -> bool:
    return sum(map(bool, row)) > 1
