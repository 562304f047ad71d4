"""Narrow a table to one place, year and sex, and say what was understood."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from hcvjax._errors import HcvjaxError, listed
from hcvjax.tables import cells, lines, raw_table, sexes
from hcvjax.tables.layout import Layout, layout_of
from hcvjax.tables.records import Record, records_of
from hcvjax.tables.request import Request, Source
from hcvjax.tables.vocabulary import Sex

_MOST_YEARS_LISTED = 20


class Selection(NamedTuple):
    request: Request
    layout: Layout
    by_sex: dict[Sex, list[Record]]  # It has one entry, or male and female to be combined.
    location: str | None
    year: str | None
    remarks: list[str]
    decimal_marks: str  # The ones that the file's numbers allow, the likelier first.
    may_have_decimal_commas: bool

    def fault(self, problem: str, row: int | None = None) -> HcvjaxError:
        return self.request.fault(problem, row)

    @property
    def sex(self) -> Sex:
        return next(iter(self.by_sex)) if len(self.by_sex) == 1 else "both"

    @property
    def titles(self) -> list[str]:
        """Return the titles, with the words that every line repeats in a data portal's export."""
        layout = self.layout
        samples = (layout.sample(i) for i in layout.words if i not in layout.roles.values())
        return [*layout.titles, *(x[0] for x in samples if len(x) == 1)]

    def numbers_of(self, column: list[Record]) -> list[float]:
        """Return NaN for what is no number. One decimal mark holds for the whole column."""
        marks = self.decimal_marks or ".,"
        readings = [[cells.number_of(x.text, mark) for x in column] for mark in marks]
        if self.may_have_decimal_commas and len(self.decimal_marks) == 2:
            remedy = "save the numbers without a thousands mark, or as .xlsx"
            for x, point, comma in zip(column, *readings, strict=True):
                if point != comma:
                    raise self.fault(f"{x.text} could be thousands or a decimal; {remedy}", x.row)
        return [math.nan if x is None else x for x in min(readings, key=lambda y: y.count(None))]

    def describe(self, kind: str, facts: str) -> str:
        about = ", ".join(dict.fromkeys(filter(None, [self.location, self.year, *self.remarks])))
        return f"{kind} {Path(self.request.name).name}{f' ({about})' if about else ''}: {facts}"


def select(source: Source, request: Request) -> Selection:
    table = raw_table.read(source, request)
    layout, location = lines.of_one_place(lines.filtered(layout_of(table, request)))
    records, year = _of_one_year(layout, list(records_of(layout)))
    remarks = [f"read as {table.guessed_code_page}"] if table.guessed_code_page else []
    remarks += [f"{name} {' + '.join(values)}" for name, values in request.where.items()]
    remarks += [f"column {x.label}" for x in layout.values if x.role == "value" and x.label]
    asked = ((request.location, location), (request.year, year))
    if unchecked := [wanted for wanted, known in asked if wanted and known is None]:
        remarks.append(f"no column to check {' and '.join(unchecked)} against")
    whole = [x for x in records if not x.residence or cells.is_total(x.residence)]
    if whole and len(whole) < len(records):
        records = whole
        remarks.append("rural and urban together")
    numbers = {record.text for record in records if cells.is_number(record.text)}
    marks = "".join(m for m in ".," if all(cells.number_of(x, m) is not None for x in numbers))
    groups, whose = sexes.by_sex(layout, records)
    about = (location, year, [whose, *remarks])
    return Selection(request, layout, groups, *about, marks, table.may_have_decimal_commas)


def _of_one_year(layout: Layout, records: list[Record]) -> tuple[list[Record], str | None]:
    request = layout.request
    years = [year for year in dict.fromkeys(x.year for x in records) if cells.plain(year)]
    # Only a title such as "Year: 2016" counts, as any other year may be that of publication.
    said = (re.fullmatch(r"(?i)(year|time)[:,]* (\d{4})", x) for x in layout.titles + layout.notes)
    found = choices = years or [match[2] for match in said if match][:1]
    if not choices:
        return records, None
    if request.year:
        words = _period_words(cells.year_of(request.year))
        found = [x for x in choices if _period_words(x) == words]
        found = found or [x for x in choices if f" {words} " in f" {_period_words(x)} "]
        if not found:
            is_many = len(choices) > _MOST_YEARS_LISTED
            shown = f"{choices[0]} to {choices[-1]}" if is_many else listed(choices)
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
            problem = f"its year is {record.year or 'blank'}"
            raise request.fault(f"{problem}; give the year on every row", record.row)
    return [x for x in records if x.year == found[0]], found[0]


def _period_words(period: str) -> str:
    """June 2024 is 2024.06 and 2024M06."""
    words = re.sub(r"(?<=\d)m(?=\d)", " ", cells.plain(period))
    month = re.fullmatch(r"([a-z]{3})[a-z]* (\d{4})", words)
    if month and month[1] in cells.MONTHS:
        return f"{month[2]} {cells.MONTHS.index(month[1]) + 1:02}"
    return words
