"""Narrows a table to one place, year and sex, and says what was understood."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from hcvjax._errors import listed
from hcvjax.tables import cells, grid, lines, sexes
from hcvjax.tables import request as requests
from hcvjax.tables.layout import Layout, layout_of
from hcvjax.tables.records import Record, records_of
from hcvjax.tables.request import Request, text_of
from hcvjax.tables.vocabulary import Sex

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class Selection(NamedTuple):
    layout: Layout
    by_sex: dict[Sex, list[Record]]  # one entry, or male and female to be combined
    location: str | None
    year: str | None
    remarks: list[str]
    decimal_marks: str  # those that the file's numbers allow, the likelier first
    may_have_decimal_commas: bool

    @property
    def request(self) -> Request:
        return self.layout.request

    @property
    def titles(self) -> list[str]:
        """With the words that every line repeats, as in a data portal's export."""
        first, *others = self.layout.lines
        repeated = (
            cell
            for column, cell in enumerate(first.cells)
            if column not in self.layout.roles.values()
            and all(line.cells[column] == cell for line in others)
        )
        return [*self.layout.titles, *(x for x in repeated if x and not cells.is_number(x))]

    def numbers_of(self, column: list[Record]) -> list[float]:
        """NaN for what is no number. One decimal mark holds for the whole column."""
        readings = {
            mark: [cells.number_of(x.text, mark) for x in column]
            for mark in self.decimal_marks or ".,"
        }
        mark = min(readings, key=lambda each: readings[each].count(None))
        if self.may_have_decimal_commas and len(self.decimal_marks) == 2:
            for record, point, comma in zip(column, *readings.values(), strict=True):
                if point != comma:
                    raise self.request.fault(
                        f"{record.text} could be thousands or a decimal; save the numbers without "
                        "a thousands mark, or as .xlsx",
                        record.row,
                    )
        return [math.nan if number is None else number for number in readings[mark]]

    def one_of(self, candidates: list[list[Record]], purpose: str) -> list[Record]:
        """The only series, or a refusal with the keys that choose one."""
        if len(candidates) == 1:
            return candidates[0]
        first, layout = candidates[0][0], self.layout
        keys = self.request.columns_with(value=layout.key_for(first.series))
        if all(x[0].series == first.series for x in candidates) and "indicator" in layout.roles:
            keys = self.request.where_with(
                {layout.key_for(layout.roles["indicator"]): [first.label]}
            )
        raise self.request.fault(
            f"it is unclear which of its columns ({listed(x[0].label for x in candidates)}) "
            f"{purpose}; set {keys}, or to another of them"
        )

    def describe(self, kind: str, facts: str) -> str:
        about = ", ".join(dict.fromkeys(filter(None, [self.location, self.year, *self.remarks])))
        return f"{kind} {Path(self.request.name).name}{f' ({about})' if about else ''}: {facts}"


def request_for(
    source: grid.Source,
    choices: tuple[object, object, object, object, object],
    header_row: object,
    columns: object,
    where: object,
) -> Request:
    """`choices` are the location, year, sex, sheet and encoding."""
    location, year, sex, sheet, encoding = (text_of(x) or None for x in choices)
    return Request(
        grid.name_of(source),
        location,
        year,
        sex,
        choices[3] if isinstance(choices[3], str) else sheet,  # its spaces are part of its name
        encoding,
        requests.checked_header_row(header_row),
        requests.checked_columns(columns) or {},
        requests.checked_where(where) or {},
    )


def select(source: grid.Source, request: Request, *, adds_rows: bool) -> Selection:
    """`adds_rows` says whether the caller can add up the rows of several groups."""
    table = grid.read_grid(source, request)
    layout, location = lines.of_one_place(lines.filtered(layout_of(table, request)))
    records, year = _of_one_year(layout, list(records_of(layout)))
    remarks = [table.remark or ""]
    remarks += [f"{name} {' + '.join(values)}" for name, values in request.where.items()]
    asked = ((request.location, location), (request.year, year))
    if unchecked := [wanted for wanted, known in asked if wanted and known is None]:
        remarks.append(f"no column to check {' and '.join(unchecked)} against")
    whole = [x for x in records if not x.residence or cells.is_total(x.residence)]
    if whole and len(whole) < len(records):
        records = whole
        remarks.append("rural and urban together")
    numbers = {record.text for record in records if cells.is_number(record.text)}
    marks = "".join(m for m in ".," if all(cells.number_of(x, m) is not None for x in numbers))
    groups, whose = sexes.by_sex(layout, records, adds_rows)
    return Selection(
        layout, groups, location, year, [whose, *remarks], marks, table.may_have_decimal_commas
    )


def _of_one_year(layout: Layout, records: list[Record]) -> tuple[list[Record], str | None]:
    request = layout.request
    years = [year for year in dict.fromkeys(x.year for x in records) if cells.plain(year)]
    found = choices = years or _years_in_titles(layout)
    if not choices:
        return records, None
    if request.year:
        words = _period_words(cells.year_of(request.year))
        found = [x for x in choices if _period_words(x) == words] or [
            x for x in choices if f" {words} " in f" {_period_words(x)} "
        ]
        if not found:
            shown = listed(choices) if len(choices) <= 20 else f"{choices[0]} to {choices[-1]}"
            raise request.fault(f"it has no year {request.year}; set year to one of: {shown}")
    if len(found) > 1:
        raise request.fault(f"it holds several years; set year to one of: {listed(found)}")
    if len(choices) == 1:
        return records, found[0]
    rows_of_year = Counter(layout.cell(line, "year") for line in layout.lines)
    for record in records if "year" in layout.roles else ():
        is_alone = "age" in layout.roles and rows_of_year[record.year] == 1
        is_stray = not record.year or (is_alone and not cells.is_period(record.year))
        if is_stray and record.band and cells.is_number(record.text):
            raise request.fault(
                f"its year is {record.year or 'blank'}; give the year on every row", record.row
            )
    return [x for x in records if x.year == found[0]], found[0]


def _years_in_titles(layout: Layout) -> list[str]:
    """Only as in "Year: 2016": any other year in a title may be that of publication."""
    said = (
        re.fullmatch(r"(?i)(?:year|time)[:,]* (\d{4})", x) for x in layout.titles + layout.notes
    )
    return [match[1] for match in said if match][:1]


def _period_words(period: str) -> str:
    """June 2024 is 2024.06 and 2024M06."""
    words = re.sub(r"(?<=\d)m(?=\d)", " ", cells.plain(period))
    month = re.fullmatch(r"([a-z]{3})[a-z]* (\d{4})", words)
    if month and month[1] in _MONTHS:
        return f"{month[2]} {_MONTHS.index(month[1]) + 1:02}"
    return words
