"""Read a series as one value for each age band, from birth to an open band."""

import math
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from hcvjax.model.state.clock import OLDEST_AGE_YEARS
from hcvjax.tables import cells, choices
from hcvjax.tables.cells import Band
from hcvjax.tables.records import Record
from hcvjax.tables.selection import Selection

# These limits are assumed. A last band is taken as open if it begins or ends as late as this.
_EARLIEST_OPEN_BAND_YEARS = 60
_EARLIEST_END_YEARS = 96
FEW_ALIVE_FROM_YEARS = 90
_LATEST_START_YEARS = OLDEST_AGE_YEARS + 10
# Bands are regular if so many of them, and such a share, are as wide as each other.
_FEWEST_REGULAR_BANDS = 5
_LEAST_REGULAR_SHARE = 0.7


class Entry(NamedTuple):
    band: Band
    record: Record
    value: float


class Column(NamedTuple):
    """The last band is open. Only its value may be missing, as NaN."""

    starts: tuple[int, ...]
    values: tuple[float, ...]
    rows: tuple[int, ...]
    subtotals: tuple[Entry, ...]  # Wider bands that the file gives as well.
    ageless: tuple[tuple[Record, float], ...]  # Totals, and people of unknown age.


def by_band(chosen: Selection, series: list[Record], *, blank_is_nobody: bool = False) -> Column:
    """End the table where the values of the very old give out, unless a blank there is nobody."""
    # The UN lists some regions twice, the same in every cell.
    single = {(x.age, *x.line.cells): x for x in reversed(series)}
    series = list(reversed(single.values())) if len(series) == 2 * len(single) else series
    choices.check_ages_come_once(chosen, series)
    entries, ageless = _entries(chosen, series)
    entries, subtotals = _finest(_without_placeholders(entries))
    for index, (band, record, value) in enumerate(entries):
        if not math.isnan(value) or band.start < FEW_ALIVE_FROM_YEARS:
            continue
        if blank_is_nobody and not cells.plain(record.text):
            chosen.remarks.append("blanks at the oldest ages taken as 0")
            entries[index] = Entry(band, record, 0.0)
        elif not blank_is_nobody and entries[index + 1 :]:
            chosen.remarks.append(f"values missing from age {band.start}")
            entries[index:] = [Entry(Band(band.start, None, True), record, value)]
    _check_run(chosen, entries)
    found = [(x.band.start, x.value, x.record.row) for x in entries]
    starts, values, rows = zip(*found, strict=True)
    return Column(starts, values, rows, tuple(subtotals), tuple(ageless))


def check_same_bands(chosen: Selection, columns: list[Column], ends_may_differ: bool) -> None:
    """Refuse series that cannot be combined band by band."""
    shared = min(len(x.starts) for x in columns) if ends_may_differ else None
    if len({column.starts[:shared] for column in columns}) > 1:
        rows = " and ".join(str(column.rows[-1]) for column in columns)
        raise chosen.fault(f"the series that end in rows {rows} differ in age bands; match them")


def _entries(
    chosen: Selection, series: list[Record]
) -> tuple[list[Entry], list[tuple[Record, float]]]:
    layout = chosen.layout
    entries, ageless, open_ended = [], [], []
    for record, value in zip(series, chosen.numbers_of(series), strict=True):
        age = record.age
        if value < 0 or math.isinf(value):
            raise chosen.fault(f"{record.text} is negative or too large; correct it", record.row)
        if record.band and record.band.start <= _LATEST_START_YEARS:
            entries.append(Entry(record.band, record, value))
        elif cells.is_open_ended(age):
            open_ended.append((record, value))
        elif cells.is_total(age) or cells.is_age_unknown(age) or age == cells.NO_AGE_CODE:
            ageless.append((record, value))
        elif not cells.is_summary(age):
            remedy = "write it as 5, 5-9 or 85+, or delete it"
            if "age" in layout.roles.keys() - chosen.request.columns and cells.respelt([age]):
                named = chosen.request.columns_with(age=layout.key_for(layout.roles["age"]))
                remedy = f"set {named} to go by the numbers in its labels, or {remedy}"
            raise chosen.fault(f"{age or 'a blank'} is not an age; {remedy}", record.row)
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
    end = opens[-1].band.start if opens else math.inf
    spare = [x for x in entries if opens and (x.band.is_open or x.band.start >= end)]
    return [x for x in entries if not (math.isnan(x.value) and x in spare)]


def _finest(entries: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """Set aside each band, such as 15-64, that narrower ones cover exactly."""

    def is_covered(wide: Band) -> bool:
        reached: set[float] = {wide.start}
        for band in bands:
            if band.start in reached and (band.start, ends[band]) != (wide.start, ends[wide]):
                reached.add(ends[band])
        return ends[wide] in reached

    bands = list(dict.fromkeys(x.band for x in entries))
    ends = {x: math.inf if x.is_open else x.end or x.start + 1 for x in bands}
    wide = {band for band in bands if (band.end or band.is_open) and is_covered(band)}
    return [x for x in entries if x.band not in wide], [x for x in entries if x.band in wide]


def _check_run(chosen: Selection, entries: list[Entry]) -> None:
    """Check that the bands follow one another from birth, and that each has a value."""
    if entries[0].band.start != 0:
        row = entries[0].record.row
        raise chosen.fault("the youngest ages are missing; start the table at age 0", row)
    widths = [later.band.start - x.band.start for x, later in pairwise(entries)]
    usual, times = Counter(widths).most_common(1)[0] if widths else (0, 0)
    regular = times >= max(_FEWEST_REGULAR_BANDS, _LEAST_REGULAR_SHARE * len(widths))
    # Demographers write 0-1, 1-5, 5-10 for what others write 0, 1-4, 5-9.
    shared_ends = all(x.band.end == later.band.start + 1 for x, later in pairwise(entries))
    for (band, record, value), (later, next_record, _) in pairwise(entries):
        end = band.end or (min(band.start + usual, later.start) if regular else later.start)
        if later.start == band.start or band.is_open or (end > later.start and not shared_ends):
            raise chosen.fault(
                f"age {next_record.age} overlaps row {record.row} (age {record.age}); keep each "
                "age once, or tell places, years and sexes apart in columns headed Location, Year "
                "and Sex (of tables that each have a header, header_row picks one)",
                next_record.row,
            )
        if end < later.start:
            gap = f"from age {end} to {later.start - 1}"
            raise chosen.fault(f"there is a gap before it, {gap}; add those ages", next_record.row)
        if math.isnan(value):
            problem = f"{record.text or 'a blank'} is not a number"
            raise chosen.fault(f"{problem}; give one for age {record.age}", record.row)
    last, record, _ = entries[-1]
    earliest = _EARLIEST_END_YEARS if last.end else _EARLIEST_OPEN_BAND_YEARS
    if not last.is_open and (last.end or last.start) < earliest:
        remedy = "end it with an open band such as 85+"
        raise chosen.fault(f"the table stops at age {record.age}; {remedy}", record.row)
