"""Finds the series that counts people, and checks it against the file's own totals."""

import math

from hcvjax._errors import listed
from hcvjax.tables import bands, cells, lines, vocabulary
from hcvjax.tables.bands import Column
from hcvjax.tables.records import Record, series_of
from hcvjax.tables.selection import Selection

_TOLERANCE = 0.01
_NOT_PEOPLE = {
    "deaths": "deaths",
    "probability": "probabilities of dying",
    "survivors": "a life table's survivors",
    "expectation": "life expectancies",
    **dict.fromkeys((*vocabulary.PEOPLE_PER_RATE, "unscaled_rate"), "death rates"),
}


def counts_of(chosen: Selection) -> list[tuple[Column, float]]:
    """The people by age and in all, of each sex and each value that `where` lists."""
    layout = chosen.layout
    listed_columns = [
        column
        for column, values in lines.filters_of(layout).items()
        if len(values) > 1 and column != layout.roles.get("age")
    ]
    parts: dict[tuple[str, ...], list[Record]] = {}
    for sex, records in chosen.by_sex.items():
        for record in _people(chosen, records):
            key = (sex, *(record.line.cells[column] for column in listed_columns))
            parts.setdefault(key, []).append(record)
    return [_counted(chosen, part) for part in parts.values()]


def _people(chosen: Selection, records: list[Record]) -> list[Record]:
    every = series_of(records)
    if named := [x for x in every if x[0].role not in ("", "deaths")]:
        headed = [x for x in named if _measure(x) == "population"]
        return chosen.one_of(headed or named, "counts people")
    headed = [x for x in every if _measure(x) == "population"]
    candidates = headed or [x for x in every if _measure(x) is None]
    measures = [_measure(x) for x in every]
    # A heading such as Number or Total leaves it to the title to say of what.
    if candidates and not any("pop" in x[0].label.casefold() for x in candidates):
        in_titles = vocabulary.measure_in_titles(chosen.titles)
        candidates, measures = ([], [in_titles]) if in_titles else (candidates, measures)
    if not candidates:
        labels = listed(dict.fromkeys(x[0].label for x in every), 8)
        held = next((_NOT_PEOPLE[x] for x in measures if x in _NOT_PEOPLE), None)
        remedy = "give a table of population by age"
        if held is None:
            key = chosen.layout.key_for(every[-1][0].series)
            remedy += f", or if one does, name it: set {chosen.request.columns_with(value=key)}"
        raise chosen.request.fault(
            f"by its headings and title, none of its columns ({labels}) counts people"
            f"{f', as it holds {held}' if held else ''}; {remedy}"
        )
    counts = [x for x in candidates if not _is_share(x[0].label)]
    return chosen.one_of(counts or candidates, "counts people")


def _measure(series: list[Record]) -> str | None:
    return vocabulary.measure_of(series[0].label)


def _is_share(label: str) -> bool:
    return any(word in label.casefold() for word in ("share", "percent", "%"))


def _counted(chosen: Selection, series: list[Record]) -> tuple[Column, float]:
    column = bands.by_band(chosen, series)
    if math.isnan(column.values[-1]):
        raise chosen.request.fault("the last band has no number; give one", column.rows[-1])
    known = sum(column.values)
    totals, unknown = [], []
    for record, value in column.ageless:
        is_coded_total = record.age == cells.NO_AGE_CODE and value > known / 2
        if cells.is_total(record.age) or is_coded_total:
            totals.append((record, value))
        elif value > 0:
            unknown.append(value)
    total = known + sum(unknown)
    # Beside a row of percentages, the total is the number of people.
    if "age" not in chosen.layout.roles and min(abs(total - 100), abs(total - 1) * 100) < 2:
        totals = []
    for record, stated in totals:
        if abs(stated - total) > _TOLERANCE * stated:
            raise chosen.request.fault(
                f"the total is {record.text}, but the ages add to {total:,.0f}; add the missing "
                "ages, or correct it",
                record.row,
            )
    for band, record, stated in column.subtotals:
        ages = range(band.start, band.end or column.starts[-1] + 1)
        parts = sum(x for age, x in zip(column.starts, column.values, strict=True) if age in ages)
        if abs(stated - parts) > _TOLERANCE * total:
            raise chosen.request.fault(
                f"age {record.age} overlaps narrower bands, which add to {parts:,.0f} and not to "
                f"{record.text}; keep each age once, or correct it",
                record.row,
            )
    return column, total
