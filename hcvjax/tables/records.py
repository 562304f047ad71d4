"""Make one record for each value, with all that the file says about it."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from hcvjax.tables import cells, vocabulary
from hcvjax.tables.layout import Layout, Line


class Record(NamedTuple):
    line: Line
    series: int
    role: str  # Given if the user named the column.
    label: str  # The heading or indicator that names the measure.
    text: str
    age: str
    band: cells.Band | None
    year: str
    sex: str
    residence: str

    @property
    def row(self) -> int:
        return self.line.number

    @property
    def measure(self) -> str | None:
        return vocabulary.measure_of(self.label)


Series = list[Record]  # The values of one measure, by age.


def records_of(layout: Layout) -> Iterator[Record]:
    for line in layout.lines:
        age = layout.cell(line, "age")
        # A total may be marked in another column, or stand beside the sex that heads a section.
        if vocabulary.is_sex_alone(age) or (not age and any(map(cells.is_total, line.cells))):
            age = "Total"
        in_age = vocabulary.sex_in_titles([age]) if cells.band_of(age) else None
        sex = layout.cell(line, "sex") or in_age or line.sex
        year = cells.year_of(layout.cell(line, "year"))
        for x in layout.values:
            label = layout.cell(line, "indicator") or x.label
            text = line.cells[x.column]
            band = _band_of(x.age or age, layout, line)
            if band or cells.is_number(text) or cells.is_open_ended(x.age or age):
                in_label = re.search(r"\b(rural|urbai?n)[aeo]?s?\b", x.label.casefold())
                residence = layout.cell(line, "residence") or (in_label[0] if in_label else "")
                whose = sex or vocabulary.sex_in_titles([label]) or x.sex
                about = (x.age or age, band, year or x.year, whose, residence)
                yield Record(line, x.series, x.role, label or "values", text, *about)


def _band_of(age: str, layout: Layout, line: Line) -> cells.Band | None:
    band = None if age == cells.NO_AGE_CODE else cells.band_of(age)
    if band is None or band.end or band.is_open:
        return band
    span = cells.number_of(layout.cell(line, "span"), ".")
    if span is not None and math.isfinite(span):
        return cells.Band(band.start, None if span < 0 else band.start + int(span), span < 0)
    last_age = cells.band_of(layout.cell(line, "last_age"))
    return band._replace(end=last_age.start + 1) if last_age else band


def series_of(records: list[Record]) -> list[Series]:
    """Return each run of numbers by age, told apart by its column and label."""
    series: dict[tuple[int, str, str], list[Record]] = {}
    for record in records:
        series.setdefault((record.series, record.role, record.label), []).append(record)
    return [x for x in series.values() if any(y.band and cells.is_number(y.text) for y in x)]
