"""One record for each value of a table, with all that the file says about it."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from hcvjax.tables import cells, vocabulary
from hcvjax.tables.layout import Layout, Line


class Record(NamedTuple):
    line: Line
    series: int
    role: str  # if the user named its column
    label: str  # the heading or indicator that names the measure
    text: str
    age: str
    band: cells.Band | None
    year: str
    sex: str
    residence: str

    @property
    def row(self) -> int:
        return self.line.number


def records_of(layout: Layout) -> Iterator[Record]:
    for line in layout.lines:
        age = _age_of(layout, line)
        in_age = vocabulary.sex_in_titles([age]) if cells.band_of(age) else None
        sex = layout.cell(line, "sex") or in_age or line.section
        year = cells.year_of(layout.cell(line, "year"))
        for value in layout.values:
            label, text = layout.cell(line, "indicator") or value.label, line.cells[value.column]
            band = _band_of(value.age or age, layout, line)
            residence = re.search(r"\b(rural|urban)\b", value.label.casefold())
            if band or cells.is_number(text) or cells.is_open_ended(value.age or age):
                yield Record(
                    line,
                    value.series,
                    value.role,
                    label or "values",
                    text,
                    value.age or age,
                    band,
                    year or value.year,
                    sex or vocabulary.sex_in_titles([label]) or value.sex,
                    layout.cell(line, "residence") or (residence[0] if residence else ""),
                )


def _age_of(layout: Layout, line: Line) -> str:
    """A total may be marked in another column, or stand beside the sex that heads a section."""
    age = layout.cell(line, "age")
    if vocabulary.is_sex_alone(age) or (not age and any(map(cells.is_total, line.cells))):
        return "Total"
    return age


def _band_of(age: str, layout: Layout, line: Line) -> cells.Band | None:
    band = cells.band_of(age)
    if band is None or age == cells.NO_AGE_CODE:
        return None
    if band.end or band.is_open:
        return band
    span = cells.number_of(layout.cell(line, "span"), ".")
    if span is not None and math.isfinite(span):
        if span < 0:
            return cells.Band(band.start, None, True)
        return band._replace(end=band.start + int(span))
    last_age = cells.band_of(layout.cell(line, "last_age"))
    return band._replace(end=last_age.start + 1) if last_age else band


def series_of(records: list[Record]) -> list[list[Record]]:
    """Each run of numbers by age, by its column and label."""
    series: dict[tuple[int, str, str], list[Record]] = {}
    for record in records:
        series.setdefault((record.series, record.role, record.label), []).append(record)
    return [
        column
        for column in series.values()
        if any(x.band and cells.is_number(x.text) for x in column)
    ]
