"""Reads a series as one value for each age band, from birth to an open last band."""

import math
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from hcvjax.model.clock import OLDEST_AGE_YEARS
from hcvjax.tables import cells, repeats
from hcvjax.tables.cells import Band
from hcvjax.tables.records import Record
from hcvjax.tables.selection import Selection

_EARLIEST_OPEN_BAND_YEARS = 60
FEW_ALIVE_FROM_YEARS = 90


class Entry(NamedTuple):
    band: Band
    record: Record
    value: float


class Column(NamedTuple):
    """The last band is open. Only its value may be missing, as NaN."""

    starts: tuple[int, ...]
    values: tuple[float, ...]
    rows: tuple[int, ...]
    subtotals: tuple[Entry, ...]  # wider bands that the file gives as well
    ageless: tuple[tuple[Record, float], ...]  # totals, and people of unknown age


def by_band(chosen: Selection, series: list[Record], *, may_end_early: bool = False) -> Column:
    """With `may_end_early`, the table ends where the values of the very old give out."""
    series = repeats.without_copies(series)
    repeats.check_ages_come_once(chosen.layout, series)
    entries, ageless = _entries(chosen, series)
    entries, subtotals = _finest(_without_placeholders(entries))
    if may_end_early:
        for index, (band, _, value) in enumerate(entries[:-1]):
            if math.isnan(value) and band.start >= FEW_ALIVE_FROM_YEARS:
                chosen.remarks.append(f"values missing from age {band.start}")
                entries[index:] = [entries[index]._replace(band=Band(band.start, None, True))]
                break
    _check_run(chosen, entries)
    return Column(
        tuple(x.band.start for x in entries),
        tuple(x.value for x in entries),
        tuple(x.record.row for x in entries),
        tuple(subtotals),
        tuple(ageless),
    )


def same_bands(chosen: Selection, columns: list[Column]) -> None:
    """Series are combined band by band."""
    if len({column.starts for column in columns}) > 1:
        rows = " and ".join(str(column.rows[-1]) for column in columns)
        raise chosen.request.fault(
            f"the series that end in rows {rows} have different age bands; give them the same"
        )


def _entries(
    chosen: Selection, series: list[Record]
) -> tuple[list[Entry], list[tuple[Record, float]]]:
    entries, ageless, open_ended = [], [], []
    for record, value in zip(series, chosen.numbers_of(series), strict=True):
        age = record.age
        if value < 0 or math.isinf(value):
            raise chosen.request.fault(
                f"{record.text} is negative or too large; correct it", record.row
            )
        if record.band and record.band.start <= OLDEST_AGE_YEARS + 10:
            entries.append(Entry(record.band, record, value))
        elif cells.is_open_ended(age):
            open_ended.append((record, value))
        elif cells.is_total(age) or cells.is_age_unknown(age) or age == cells.NO_AGE_CODE:
            ageless.append((record, value))
        elif not cells.is_summary(age):
            raise chosen.request.fault(
                f"{age or 'a blank'} is not an age; write it as 5, 5-9 or 85+, or delete it",
                record.row,
            )
    entries.sort(key=lambda entry: entry.band.start)
    given = [x.band for x in entries if not math.isnan(x.value)]
    for record, value in open_ended:
        if not given[-1].is_open and not (math.isnan(value) and given[-1] != entries[-1].band):
            step = given[-1].start - given[-2].start if len(given) > 1 else 1
            start = given[-1].end or given[-1].start + step
            entries.append(Entry(Band(start, None, True), record, value))
    return sorted(entries, key=lambda entry: entry.band.start), ageless


def _without_placeholders(entries: list[Entry]) -> list[Entry]:
    """A table may have both 80+ and 80 to 100+, and fill in only one of them."""
    opens = [x for x in entries if x.band.is_open and not math.isnan(x.value)]
    if not opens:
        return entries
    return [
        x
        for x in entries
        if not math.isnan(x.value) or not (x.band.is_open or x.band.start >= opens[-1].band.start)
    ]


def _finest(entries: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """Sets aside each band, such as 15-64, that narrower ones cover exactly."""

    def end(band: Band) -> float:
        return math.inf if band.is_open else band.end or band.start + 1

    def is_covered(wide: Band) -> bool:
        reached: set[float] = {wide.start}
        for band in bands:
            is_part = (band.start, end(band)) != (wide.start, end(wide))
            if is_part and band.start in reached:
                reached.add(end(band))
        return end(wide) in reached

    bands = list(dict.fromkeys(x.band for x in entries))
    wide = {band for band in bands if (band.end or band.is_open) and is_covered(band)}
    return [x for x in entries if x.band not in wide], [x for x in entries if x.band in wide]


def _check_run(chosen: Selection, entries: list[Entry]) -> None:
    """The bands follow one another from birth, and each has a value."""
    fault = chosen.request.fault
    if entries[0].band.start != 0:
        raise fault(
            "the youngest ages are missing; start the table at age 0", entries[0].record.row
        )
    widths = [later.band.start - x.band.start for x, later in pairwise(entries)]
    usual, times = Counter(widths).most_common(1)[0] if widths else (0, 0)
    regular = times >= max(5, 0.7 * len(widths))
    # Demographers write 0-1, 1-5, 5-10 for what others write 0, 1-4, 5-9.
    shared_ends = all(x.band.end == later.band.start + 1 for x, later in pairwise(entries))
    for (band, record, value), (later, next_record, _) in pairwise(entries):
        end = band.end or (
            band.start + usual if regular and later.start - band.start > usual else later.start
        )
        if later.start == band.start or band.is_open or (end > later.start and not shared_ends):
            raise fault(
                f"age {next_record.age} overlaps row {record.row} (age {record.age}); keep each "
                "age once, or tell places and years apart in columns headed Location and Year "
                "(of tables that each have a header, header_row picks one)",
                next_record.row,
            )
        if end < later.start:
            raise fault(
                f"there is a gap before it, from age {end} to {later.start - 1}; add those ages",
                next_record.row,
            )
        if math.isnan(value):
            raise fault(
                f"{record.text or 'a blank'} is not a number; give one for age {record.age}",
                record.row,
            )
    last, record, _ = entries[-1]
    if not last.is_open and last.start < (95 if last.end else _EARLIEST_OPEN_BAND_YEARS):
        raise fault(
            f"the table stops at age {record.age}; end it with an open band such as 85+", record.row
        )
