"""Finds a table's header: the row that heads a column of ages, or that is a row of ages."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from hcvjax._errors import HcvjaxError, listed
from hcvjax.tables import cells, naming, vocabulary
from hcvjax.tables.request import Request

Rows = list[list[str]]
_HEADER_WITHIN_ROWS = 200
_MOST_HEADER_ROWS = 3


class Header(NamedTuple):
    row: int  # its index
    age_column: int | None  # None if the ages run across


def rows_to_search(request: Request) -> int:
    return _HEADER_WITHIN_ROWS + (request.header_row or 0)


def find(
    candidates: Mapping[str, Rows], request: Request, *, first_only: bool = False
) -> dict[str, Header]:
    """The sheets, or ways to split a text, that hold a table. A heading counts before a guess."""
    for search in (_by_heading, _by_content):
        found = {}
        for name, rows in candidates.items():
            if header := search(rows, request):
                found[name] = header
                if first_only:
                    break
        if found:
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
        if named:
            columns = naming.columns_named(named, row)
        else:
            columns = [i for i, cell in enumerate(row) if vocabulary.is_age_heading(cell)]
        # A first age is safe from a spreadsheet, which turns the band 1-4 into a date.
        for column in sorted(columns, key=lambda i: "start" not in row[i].casefold()):
            below = [x for x in rows[index + 1 : index + 40] if len(x) > max(column, 1)]
            if len(row) < 2 or sum(cells.band_of(x[column]) is not None for x in below) < 2:
                continue
            # "Age" may instead stand beside or over a row of ages.
            for near in range(index, min(index + _MOST_HEADER_ROWS, len(rows))):
                if not named and _count_ages_across(rows[near]) >= 5:
                    return Header(near, None)
            return Header(index, column)
    if request.header_row:  # the ages may be on another row of the header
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
        says_age = any(word.startswith("age") for word in heading.split())
        is_banded = any(band and (band.end or band.is_open) for band in bands)
        if abs(index - header.row) < _MOST_HEADER_ROWS and (says_age or is_banded):
            return Header(index, column)
    return None


def _age_columns(rows: Rows) -> Iterator[Header]:
    """Each column that could hold ages from birth, with the row that heads it."""
    for column in range(max(map(len, rows), default=0)):
        filled = {i: x[column] for i, x in enumerate(rows) if cell_at(x, column) and _is_wide(x)}
        ages = [index for index, cell in filled.items() if cells.is_age(cell)]
        starts = {band.start for index in ages if (band := cells.band_of(filled[index]))}
        if (
            0 not in starts
            or len(starts) < 2
            or len(ages) < max(3, 0.8 * sum(i >= ages[0] for i in filled))
        ):
            continue
        above = [index for index in range(ages[0]) if _is_wide(rows[index])][-_MOST_HEADER_ROWS:]
        if above and max(starts) < 150:
            yield Header(([i for i in above if i in filled] or above)[-1], column)


def _count_ages_across(row: Sequence[str]) -> int:
    """0 unless the row's ages run from birth, as in the UN's workbooks."""
    bands = [band for cell in row if (band := cells.band_of(cell))]
    starts = sorted({band.start for band in bands})
    if starts[:1] != [0]:
        return 0
    # A few small numbers in a row of data must not pass for ages.
    is_run = len(starts) >= 10 and all(b - a in (1, 4, 5, 10) for a, b in pairwise(starts[:10]))
    spelt = sum(bool(band.end) or band.is_open for band in bands)
    is_few = len(starts) == len(bands) < 5 and any(band.is_open for band in bands)
    has_open_end = len(starts) == len(bands) and bands[-1].is_open
    return (
        len(starts) if len(starts) >= 3 and (is_run or spelt > 2 or is_few or has_open_end) else 0
    )


def not_found(candidates: Sequence[Rows], request: Request) -> HcvjaxError:
    """Says what was seen, and names the keys that would read it if there are any."""
    for rows in candidates:
        for header in (_by_heading(rows, Request(request.name)), *_age_columns(rows)):
            if header is None:
                continue
            row, keys = rows[header.row], f"header_row to {header.row + 1}"
            if header.age_column is not None:
                keys += f" and {request.columns_with(age=naming.key_for(header.age_column, row))}"
            elif "age" in request.columns:
                keys += " and leave age out of columns, as the ages run across that row"
            given = "header_row" if request.header_row else "its headings"
            given = f"the column {request.columns['age']}" if "age" in request.columns else given
            return request.fault(
                f"no ages were found by {given}, but row {header.row + 1} "
                f"({listed(filter(None, row), 8)}) seems to head some; set {keys}"
            )
    fullest = max(candidates, key=lambda rows: sum(map(_is_wide, rows)), default=[])
    seen = [" | ".join(filter(None, row))[:80] for row in fullest if any(row)][:3]
    return request.fault(
        f"no table by age was found in what begins {' / '.join(seen)!r}; it needs a row of "
        "headings, ages written as 0, 5-9 or 85+, and values beside them (header_row and columns "
        "say where)"
        if seen
        else "no table by age was found, as it is empty; give a file with a table in it"
    )


def cell_at(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _is_wide(row: Sequence[str]) -> bool:
    return sum(map(bool, row)) > 1
