"""Any table as lines of cells, with the part that each column plays."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from hcvjax.tables import cells, headings, naming, roles, vocabulary
from hcvjax.tables.grid import Grid
from hcvjax.tables.header import cell_at
from hcvjax.tables.headings import Headings, ValueColumn
from hcvjax.tables.request import VALUE_ROLES, Request

_PORTAL_VALUE = ("value", "obs value", "val", "factvaluenumeric")


class Line(NamedTuple):
    number: int  # as in a text editor or a spreadsheet
    cells: list[str]
    section: str  # the sex that heads its part of the table


@dataclass(frozen=True)
class Layout:
    request: Request
    labels: list[str]
    lines: list[Line]
    values: list[ValueColumn]
    roles: dict[str, int]  # with "age" unless the ages run across
    place_codes: list[int]
    titles: list[str]  # the rows above the header, and the sheet's name
    notes: list[str]  # the rows below it that hold no values

    def cell(self, line: Line, role: str) -> str:
        return line.cells[self.roles[role]] if role in self.roles else ""

    def key_for(self, column: int) -> str:
        return naming.key_for(column, self.labels)


def layout_of(grid: Grid, request: Request) -> Layout:
    index, age_column = grid.header
    if age_column is None:
        head = headings.across(grid.rows, index)
    else:
        head = headings.down(grid.rows, index, age_column)
    lines, notes = _lines(grid, head, request)
    if not lines:
        raise request.fault("no numbers stand with the ages; add values under a heading")
    named = {
        role: naming.column_named(name, head.labels, "columns", request)
        for role, name in request.columns.items()
        if role != "age"
    }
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
    codes = roles.place_codes(head.labels, samples)
    return Layout(request, head.labels, lines, values, found, codes, _titles(grid), notes)


def _lines(grid: Grid, head: Headings, request: Request) -> tuple[list[Line], list[str]]:
    lines: list[Line] = []
    notes, section, width = [], "", len(head.labels)
    header, age_column = grid.rows[grid.header.row], grid.header.age_column
    for number, row in enumerate(grid.rows[head.first_row :], head.first_row + 1):
        if row == header:
            if request.header_row and lines:
                break  # another table begins
            continue
        said = [cell for cell in row if cell]
        age = "" if age_column is None else cell_at(row, age_column)
        lead = said[0] if len(said) == 1 else age
        if vocabulary.is_sex_alone(lead) or (len(said) == 1 and cells.is_total(lead)):
            section = vocabulary.sex_of(lead) or "both"
        if not _holds_values(row, age, head):
            notes.append(" ".join(said))
            continue
        if any(row[width:]):
            raise request.fault(
                "it has more cells than the header; head every column, and put quotation marks "
                "around a cell with a comma",
                number,
            )
        row = row + [""] * (width - len(row))
        if cells.band_of(age) and any(row[column] != age for column in head.age_columns):
            raise request.fault("its ages differ; line the tables up", number)
        lines.append(Line(number, row, section))
    return lines, notes


def _holds_values(row: list[str], age: str, head: Headings) -> bool:
    if cells.band_of(age):
        return True
    if sum(map(bool, row)) < 2 or cells.is_note(age):
        return False
    values = [cell_at(row, x.column) for x in head.values]
    is_row_of_dots = not head.age_columns and sum(map(bool, values)) > len(values) / 2
    return is_row_of_dots or any(map(cells.is_number, values))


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
            raise request.fault(
                f"column {request.columns[role]} holds no values by age; leave {role} out of "
                "columns, or name another"
            )
        unheaded = ValueColumn(column, column, f"column {column + 1}")
        for value in [x for x in head.values if x.series == series] or [unheaded]:
            sex = role if role in ("male", "female") else value.sex
            values.append(value._replace(role=role, sex=sex))
    return values


def _values(head: Headings, found: dict[str, int]) -> list[ValueColumn]:
    if not head.age_columns:
        return head.values
    values = [
        x
        for x in head.values
        if x.column not in found.values() and not roles.is_role_heading(x.label)
    ]
    # In a data portal's export, the other columns are notes.
    exported = [x for x in values if cells.plain(x.label) in _PORTAL_VALUE]
    has_rival = any(x.sex or vocabulary.measure_of(x.label) not in (None, "other") for x in values)
    if exported and ("indicator" in found or not has_rival):
        return [min(exported, key=lambda x: "numeric" not in x.label.casefold())]
    return values


def _titles(grid: Grid) -> list[str]:
    titles: list[str] = []
    for row in grid.rows[: grid.header.row]:
        if row and cells.band_of(row[0]) and any(map(cells.is_number, row[1:])):
            titles.clear()  # they were an earlier table's
        else:
            titles.append(", ".join(filter(None, row)))
    return [title for title in (*titles, grid.sheet) if title]
