"""Turn any table into lines of cells, and find the part that each column plays."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from hcvjax.tables import cells, headings, roles, vocabulary
from hcvjax.tables.header import cell_at
from hcvjax.tables.headings import Headings, ValueColumn
from hcvjax.tables.raw_table import RawTable
from hcvjax.tables.request import VALUE_ROLES, Request, key_for

_PORTAL_VALUE = ("value", "obs value", "val", "factvaluenumeric")


class Line(NamedTuple):
    number: int  # It counts from 1, as in a text editor or a spreadsheet.
    cells: list[str]
    sex: str  # This heads its part of the table, or is what the user says that its code means.


@dataclass(frozen=True)
class Layout:
    request: Request
    labels: list[str]
    lines: list[Line]
    values: list[ValueColumn]
    roles: dict[str, int]  # These include "age" unless the ages run across.
    filters: dict[int, tuple[str, ...]]  # The values that `where` keeps, by column.
    titles: list[str]  # The rows above the header, and the sheet's name.
    notes: list[str]  # The rows below it that hold no values.

    def cell(self, line: Line, role: str) -> str:
        return line.cells[self.roles[role]] if role in self.roles else ""

    def key_for(self, column: int) -> str:
        return key_for(column, self.labels)

    def sample(self, column: int) -> list[str]:
        """Return the different cells of a column, in order."""
        return list(dict.fromkeys(line.cells[column] for line in self.lines))

    @property
    def words(self) -> dict[int, list[str]]:
        """Return the different cells of each column that has no numbers, without the blanks."""
        samples = {i: list(filter(None, self.sample(i))) for i in range(len(self.labels))}
        return {i: x for i, x in samples.items() if x and not any(map(cells.is_number, x))}


def layout_of(table: RawTable, request: Request) -> Layout:
    index, age_column = table.header
    if age_column is None:
        head = headings.across(table.rows, index)
    else:
        if "age" in request.columns:
            _respell_ages([x for x in table.rows[index + 1 :] if x[age_column:]], age_column)
        head = headings.down(table.rows, index, age_column)
    lines, notes = _lines(table, head, request)
    if not lines:
        raise request.fault("no numbers stand with the ages; add values under a heading")
    names = {role: name for role, name in request.columns.items() if role != "age"}
    sexes = {}
    if "sex" in names:  # Beside it, male and female may name its codes instead of two columns.
        column = request.column_named(names["sex"], head.labels, "columns")
        codes = {line.cells[column] for line in lines}
        sexes = {names.pop(x): x for x in ("male", "female") if names.get(x) in codes}
    named = {role: request.column_named(x, head.labels, "columns") for role, x in names.items()}
    taken = {*head.age_columns, *named.values(), *(x.column for x in head.values if x.age)}
    samples = {
        column: {line.cells[column] for line in lines} - {""}
        for column in range(len(head.labels))
        if column not in taken and not vocabulary.is_age_heading(head.labels[column])
    }
    found = roles.find(head.labels, samples, age_column is None)
    found |= {role: column for role, column in named.items() if role not in VALUE_ROLES}
    for role in found.keys() & {"location", "year", "sex", "indicator"}:
        _fill_merged_cells(lines, found[role])
    if age_column is not None:
        found["age"] = age_column
    values = _named_values(head, named, request) or _values(head, found)
    if sexes:
        found = {role: x for role, x in found.items() if x != column}
        lines = [x._replace(sex=sexes[x.cells[column]]) for x in lines if x.cells[column] in sexes]
    filters = {request.column_named(k, head.labels, "where"): x for k, x in request.where.items()}
    return Layout(request, head.labels, lines, values, found, filters, _titles(table), notes)


def _respell_ages(rows: list[list[str]], column: int) -> None:
    """Rewrite the labels that stand beside a number, unless they also give the sex."""
    rows = [x for x in rows if any(map(cells.is_number, x[:column] + x[column + 1 :]))]
    spelt = cells.respelt(x[column] for x in rows if not vocabulary.sex_in_titles([x[column]]))
    for row in rows:
        row[column] = spelt.get(row[column], row[column])


def _lines(table: RawTable, head: Headings, request: Request) -> tuple[list[Line], list[str]]:
    """Return the rows that hold values, and the text of the others."""
    lines: list[Line] = []
    notes = []
    section = ""
    width = len(head.labels)
    last_aged: Line | None = None
    is_among_notes = False
    for number, row in enumerate(table.rows[head.first_row :], head.first_row + 1):
        is_header = row == table.rows[table.header.row]
        if is_header and request.header_row and lines:
            break  # Another table begins here.
        said = [cell for cell in row if cell]
        if is_header or not said:
            continue
        age = cell_at(row, head.age_columns[0]) if head.age_columns else ""
        lead = said[0] if len(said) == 1 else age
        if vocabulary.is_sex_alone(lead) or (len(said) == 1 and cells.is_total(lead)):
            section = vocabulary.sex_of(lead) or "both"
        line = Line(number, row + [""] * (width - len(row)), section)
        is_footnote = last_aged and _is_footnote(line, last_aged, head, is_among_notes)
        if is_among_notes := bool(is_footnote) or not _holds_values(row, age, head):
            notes.append(" ".join(said))
            continue
        if any(row[width:]):
            remedy = "head every column, and put quotation marks around a cell with a comma"
            raise request.fault(f"it has more cells than the header; {remedy}", number)
        if cells.band_of(age) and any(line.cells[column] != age for column in head.age_columns):
            raise request.fault("its ages differ; line the tables up", number)
        lines.append(line)
        if cells.band_of(age) or not head.age_columns:
            last_aged = line
    return lines, notes


def _holds_values(row: list[str], age: str, head: Headings) -> bool:
    if cells.band_of(age):
        return True
    values = [cell_at(row, x.column) for x in head.values]
    is_row_of_dots = not head.age_columns and sum(map(bool, values)) > len(values) / 2
    has_values = is_row_of_dots or any(map(cells.is_number, values))
    return has_values and sum(map(bool, row)) > 1 and not cells.is_note(age)


def _is_footnote(line: Line, above: Line, head: Headings, is_among_notes: bool) -> bool:
    """Tell a footnote, whose mark may look like an age, by the last line of values above it."""
    values = [line.cells[x.column] for x in head.values if cells.is_number(above.cells[x.column])]
    if not head.age_columns:
        numbers = map(cells.is_number, line.cells)
        return _begins_with_words(values) and sum(numbers) <= len(head.values) / 2
    age = line.cells[head.age_columns[0]]
    last = cells.band_of(above.cells[head.age_columns[0]]) or cells.Band(0, None)
    is_apart = line.number > above.number + 1
    if not (band := cells.band_of(age)):
        is_total = any(cells.is_total(x) or vocabulary.is_sex_alone(x) for x in line.cells)
        has_counts = all(cells.is_number(x) and not cells.is_period(x) for x in values)
        return (last.is_open or is_apart) and not (is_total or has_counts or cells.is_age(age))
    has_numbers = any(cells.is_number(x) for x in line.cells if x != age)
    if 0 < band.start < last.start and not (band.end or band.is_open):
        return is_among_notes or not has_numbers or _begins_with_words(values)
    return (is_apart or (last.is_open and not has_numbers)) and _begins_with_words(values)


def _begins_with_words(values: Iterable[str]) -> bool:
    return re.search(r"[^\W\d]{3}", next(filter(None, values), "")) is not None


def _fill_merged_cells(lines: list[Line], column: int) -> None:
    """A place or year may be written only where it changes."""
    filled = sum(bool(line.cells[column]) for line in lines)
    if lines[0].cells[column] and filled <= len(lines) / 2:
        for above, line in pairwise(lines):
            line.cells[column] = line.cells[column] or above.cells[column]


def _named_values(head: Headings, named: dict[str, int], request: Request) -> list[ValueColumn]:
    values = []
    for role in (role for role in VALUE_ROLES if role in named):
        column = named[role]
        series = next((x.series for x in head.values if x.column == column), None)
        if series is None and (column in head.age_columns or not head.age_columns):
            remedy = f"leave {role} out of columns, or name another"
            raise request.fault(f"column {request.columns[role]} holds no values by age; {remedy}")
        unheaded = ValueColumn(column, column, f"column {column + 1}")
        for value in [x for x in head.values if x.series == series] or [unheaded]:
            sex = role if role in ("male", "female") else value.sex
            values.append(value._replace(role=role, sex=sex))
    return values


def _values(head: Headings, found: dict[str, int]) -> list[ValueColumn]:
    if not head.age_columns:
        return head.values
    values = [x for x in head.values if x.column not in found.values()]
    values = [x for x in values if not roles.is_role_heading(x.label)]
    # In a data portal's export, the other columns are notes.
    exported = [x for x in values if cells.plain(x.label) in _PORTAL_VALUE]
    has_rival = any(x.sex or vocabulary.measure_of(x.label) not in (None, "other") for x in values)
    if exported and ("indicator" in found or not has_rival):
        return [min(exported, key=lambda x: "numeric" not in x.label.casefold())]
    return values


def _titles(table: RawTable) -> list[str]:
    titles: list[str] = []
    for row in table.rows[: table.header.row]:
        if row and cells.band_of(row[0]) and any(map(cells.is_number, row[1:])):
            titles.clear()  # They were an earlier table's.
        else:
            titles.append(", ".join(filter(None, row)))
    return [title for title in (*titles, table.sheet) if title]
