"""Join the rows of a header into one heading for each column."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from hcvjax.tables import cells, vocabulary
from hcvjax.tables.header import Rows, cell_at
from hcvjax.tables.vocabulary import sex_of

_MOST_ROWS_OVER_AGES = 4
_SHORTEST_TITLE_CHARACTERS = 12


class ValueColumn(NamedTuple):
    column: int
    series: int  # The first of the columns that are read together.
    label: str
    age: str = ""  # Given if the ages run across.
    year: str = ""
    sex: str = ""
    role: str = ""  # Given if the user named the column.


class Headings(NamedTuple):
    labels: list[str]
    values: list[ValueColumn]  # With ages down, these are all the other headed columns.
    first_row: int  # The index of the first row under the header.
    age_columns: list[int]


def down(rows: Rows, header: int, age_column: int) -> Headings:
    """Read the header of a table with a row for each age, and a column for each series."""
    below = range(header + 1, len(rows))
    first = next((i for i in below if _starts_values(rows[i], age_column)), header + 1)
    block = [row for row in rows[header:first] if not _numbers_columns(row)] or [rows[header]]
    above = rows[header - 1] if header else []
    said = [cell for cell in above if cell]
    first_merged = age_column + 1
    is_short = len(said) > 1 or all(len(x) < _SHORTEST_TITLE_CHARACTERS for x in said)
    is_over_values = len(said) > 1 or (said and not any(above[: age_column + 1]))
    own = [x for i, x in enumerate(rows[header]) if x and i != age_column]
    tells_apart = len(set(own)) < len(own) <= len(set(said))
    if tells_apart or (
        is_over_values and all(cells.is_period(x) or (is_short and sex_of(x)) for x in said)
    ):
        block.insert(0, above)
        first_merged = age_column
    width = max([age_column, *(i for row in block for i, cell in enumerate(row) if cell)]) + 1
    block = [(row + [""] * width)[:width] for row in block]
    # A merged heading also holds for the blank cells after it.
    for column in range(first_merged + 1, width):
        if not block[0][column] and any(row[column] for row in block[1:]):
            block[0][column] = block[0][column - 1]
    labels = [_joined(parts) for parts in zip(*block, strict=True)]
    # Tables that stand side by side each have their own column of ages.
    age_heading = cell_at(rows[header], age_column)
    ages = [age_column, *(i for i, x in enumerate(rows[header]) if x and x == age_heading)]
    values = [
        ValueColumn(column, column, label, "", _year_in(label), sex_of(label) or "")
        for column, label in enumerate(labels)
        if label and column not in ages
    ]
    return Headings(labels, values, first, ages)


def across(rows: Rows, header: int) -> Headings:
    """Read the header of a table with a row for each series, and a column for each age."""
    ages = _age_headings(rows[header])
    top, first = header, header + 1
    while top > max(header - _MOST_ROWS_OVER_AGES, 0) and _heads_ages(rows[top - 1], ages):
        top -= 1
    while first < len(rows) and _holds_only_words(rows[first], ages):
        first += 1
    width = max(map(len, rows[top:first]))
    block = [(row + [""] * width)[:width] for row in rows[top:first]]
    for row in block[: header - top]:
        for column in range(ages[0] + 1, ages[-1] + 1):
            row[column] = row[column] or row[column - 1]
    stacks = list(zip(*block, strict=True))
    values, series = [], dict[tuple[str, str], int]()
    for column in ages:
        age = rows[header][column]
        parts = [x for x in stacks[column] if x != age and not vocabulary.is_age_heading(x)]
        label = _joined(parts)
        sex = vocabulary.sex_in_titles([age]) or sex_of(label) or ""
        year = next((cells.year_of(x) for x in parts if cells.is_period(x)), "")
        if cells.band_of(age):
            series.setdefault((label, sex), column)
        values.append(ValueColumn(column, column, label, age, year, sex))
    values = [x._replace(series=series.get((x.label, x.sex), x.column)) for x in values]
    if len(series) == 1:  # A total may stand outside the merged heading.
        lead = next(x for x in values if x.column in series.values())
        values = [lead._replace(column=x.column, age=x.age) for x in values if x.sex in lead.sex]
    # Beside the ages, the lowest heading is the column's own.
    labels = [next(filter(None, reversed(stack)), "") for stack in stacks]
    return Headings(["" if i in ages else x for i, x in enumerate(labels)], values, first, [])


def _age_headings(row: list[str]) -> list[int]:
    """Return the columns of ages, with any that may be an age in unknown words, lest it be lost."""
    bands = {column: band for column, cell in enumerate(row) if (band := cells.band_of(cell))}
    known = [column for column, cell in enumerate(row) if cells.is_age(cell)]
    unknown = [
        column
        for (left, band), (right, later) in pairwise(bands.items())
        if band.end and band.end < later.start
        for column in range(left + 1, right)
        if row[column] and column not in known
    ]
    if not any(band.is_open for band in bands.values()) and not any(map(cells.is_open_ended, row)):
        after = [i for i in range(max(bands) + 1, len(row)) if row[i] and i not in known]
        unknown += [i for i in after[:1] if not re.search(r"^notes?$|code$", cells.plain(row[i]))]
    return sorted([*known, *unknown])


def _heads_ages(row: list[str], ages: list[int]) -> bool:
    """A row such as "Last update, 2021" is a title, though it reaches over the ages."""
    over = sum(bool(cell_at(row, column)) for column in ages)
    return over > 1 or (over == 1 and not any(row[: ages[0]]))


def _holds_only_words(row: list[str], ages: list[int]) -> bool:
    """Tell whether the row has words alone under the ages, such as their unit."""
    said = [cell for column in ages if (cell := cell_at(row, column))]
    return bool(said) and all(re.search(r"[^\W\d]", x) and not cells.is_number(x) for x in said)


def _starts_values(row: list[str], age_column: int) -> bool:
    age = cell_at(row, age_column)
    is_sex = sum(map(bool, row)) == 1 and any(map(vocabulary.is_sex_alone, row[: age_column + 1]))
    has_values = cells.is_age(age) or (bool(age) and any(map(cells.is_number, row)))
    return (is_sex or has_values) and not _numbers_columns(row)


def _numbers_columns(row: list[str]) -> bool:
    """Official tables often number their columns in the header's last row."""
    numbers = [cell.strip("()-") for cell in row if cell]
    return numbers == [str(n) for n in range(1, len(numbers) + 1)]


def _year_in(label: str) -> str:
    return year[0] if (year := cells.YEAR_IN_HEADING.search(cells.year_of(label))) else ""


def _joined(parts: Iterable[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, parts)))
