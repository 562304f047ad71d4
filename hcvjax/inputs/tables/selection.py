"""Narrows a file to one place and year, and reads a column as values by age band."""

import math
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from hcvjax._errors import HcvjaxError, listed
from hcvjax.inputs.tables import cells, layout
from hcvjax.inputs.tables.grid import read_grid
from hcvjax.inputs.tables.layout import Record
from hcvjax.model.clock import OLDEST_AGE_YEARS

_EARLIEST_OPEN_BAND_YEARS = 60
_NOTE = r"[#*]|(data )?sources?\b|notes?\b"


class Selection(NamedTuple):
    path: Path
    by_sex: dict[str, list[Record]]  # one entry, or male and female to be combined
    location: str | None
    year: str | None
    remarks: list[str]
    decimal_marks: str  # those that the file's numbers allow, the likelier first
    may_have_decimal_commas: bool


class Column(NamedTuple):
    """The last band is open. Only its value may be missing, as NaN."""

    starts: tuple[int, ...]
    values: tuple[float, ...]
    rows: tuple[int, ...]


def select(
    path: Path,
    place: str | None,
    year: int | str | None,
    sex: str | None,
    sheet: str | None,
    encoding: str | None,
) -> Selection:
    grid = read_grid(path, sheet, encoding, layout.find_header)
    remarks = [grid.remark] if grid.remark else []
    # Notes under a table can fill a cell or two, and are no place or year.
    found = [
        x for x in layout.records(path, grid) if cells.band_of(x.age) or cells.is_number(x.text)
    ]
    last_age_row = max((x.row for x in found if cells.band_of(x.age)), default=0)
    found = [x for x in found if x.row <= last_age_row or not re.match(_NOTE, x.age.casefold())]
    found, location = _only(path, found, "location", place)
    found, period = _only(path, found, "year", None if year is None else str(year))
    asked = ((place, location), (year, period))
    if unchecked := [str(wanted) for wanted, known in asked if wanted and known is None]:
        remarks.append(f"no column to check {' and '.join(unchecked)} against")
    if len({record.variant for record in found}) > 1:
        variants = listed(dict.fromkeys(record.variant for record in found))
        raise HcvjaxError(f"{path}: it holds several variants ({variants}); keep the rows of one")
    whole = [record for record in found if not record.residence or cells.is_total(record.residence)]
    if whole and len(whole) < len(found):
        found = whole
        remarks.append("rural and urban together")
    numbers = {record.text for record in found if cells.is_number(record.text)}
    marks = "".join(
        mark for mark in ".," if all(cells.number_of(x, mark) is not None for x in numbers)
    )
    return Selection(
        path,
        _by_sex(path, found, sex),
        location,
        period,
        remarks,
        marks,
        grid.may_have_decimal_commas,
    )


def _only(
    path: Path, found: list[Record], name: str, wanted: str | None
) -> tuple[list[Record], str | None]:
    labels = {label: cells.plain(label) for label in dict.fromkeys(getattr(x, name) for x in found)}
    choices = {words: label for label, words in reversed(labels.items()) if words}
    if not choices:
        return found, None
    shown, matches = listed(reversed(choices.values())), list(choices)
    if wanted is not None:
        words = cells.plain(wanted)
        matches = [words] if words in choices else [x for x in choices if f" {words} " in f" {x} "]
        if not matches:
            raise HcvjaxError(f"{path}: it has no {name} {wanted}; set {name} to one of: {shown}")
        shown = listed(choices[match] for match in reversed(matches))
    if len(matches) > 1:
        raise HcvjaxError(f"{path}: it holds several {name}s; set {name} to one of: {shown}")
    if "" in labels.values() and (
        blank := next(
            (
                x
                for x in found
                if not labels[getattr(x, name)] and cells.band_of(x.age) and cells.is_number(x.text)
            ),
            None,
        )
    ):
        if len(choices) > 1:
            raise HcvjaxError(
                f"{path}, row {blank.row}: its {name} is blank; fill it in on every row"
            )
        return found, choices[matches[0]]
    return [x for x in found if labels[getattr(x, name)] == matches[0]], choices[matches[0]]


def _by_sex(path: Path, found: list[Record], wanted: str | None) -> dict[str, list[Record]]:
    groups: dict[str, list[Record]] = {}
    for record in found:
        sex = cells.sex_of(record.sex) if record.sex else "both"
        if sex is None:
            raise HcvjaxError(
                f"{path}, row {record.row}: the sex {record.sex} is unclear; write Male, Female "
                "or Both"
            )
        groups.setdefault(sex, []).append(record)
    groups = {
        sex: group for sex, group in groups.items() if any(cells.is_number(x.text) for x in group)
    }
    sex = cells.sex_of(wanted) if wanted else "both"
    if sex in groups:
        return {sex: groups[sex]}
    if sex == "both" and len(groups) == 2:
        return groups
    if not groups:
        raise HcvjaxError(
            f"{path}: no numbers stand beside the ages; add a column of values under a heading"
        )
    raise HcvjaxError(
        f"{path}: it has no values for sex {wanted or 'both'}; set sex to one of: {listed(groups)}"
    )


def columns_of(found: list[Record]) -> dict[tuple[int, str], list[Record]]:
    """Each series of numbers, by its column and label."""
    columns: dict[tuple[int, str], list[Record]] = {}
    for record in found:
        columns.setdefault((record.column, record.label), []).append(record)
    return {
        key: column
        for key, column in columns.items()
        if any(cells.is_number(x.text) for x in column)
    }


def numbers_of(selection: Selection, column: list[Record]) -> list[float]:
    """NaN for what is no number. One decimal mark holds for the whole column."""
    readings = {
        mark: [cells.number_of(x.text, mark) for x in column]
        for mark in selection.decimal_marks or ".,"
    }
    mark = min(readings, key=lambda each: readings[each].count(None))
    if selection.may_have_decimal_commas and len(selection.decimal_marks) == 2:
        for record, point, comma in zip(column, *readings.values(), strict=True):
            if point != comma:
                raise HcvjaxError(
                    f"{selection.path}, row {record.row}: {record.text} could be thousands or a "
                    "decimal; save the numbers without a thousands mark, or as .xlsx"
                )
    return [math.nan if number is None else number for number in readings[mark]]


def by_band(selection: Selection, column: list[Record]) -> Column:
    """Checks that the bands follow one another from birth, and that each has a value."""

    def fault(record: Record, problem: str) -> HcvjaxError:
        return HcvjaxError(f"{selection.path}, row {record.row}: {problem}")

    bands = []
    for record, value in zip(column, numbers_of(selection, column), strict=True):
        if value < 0 or math.isinf(value):
            raise fault(record, f"{record.text} is negative or too large; correct it")
        if not cells.is_total(record.age) and not cells.is_age_unknown(record.age):
            if (band := _band_of(record)) is None or band.start > OLDEST_AGE_YEARS + 10:
                raise fault(
                    record, f"{record.age or 'a blank'} is not an age; write it as 5, 5-9 or 85+"
                )
            bands.append((band, record, value))
    bands.sort(key=lambda entry: entry[0].start)
    if not bands or bands[0][0].start != 0:
        raise fault(
            bands[0][1] if bands else column[0],
            "the youngest ages are missing; start the table at age 0",
        )
    widths = [later[0].start - band[0].start for band, later in pairwise(bands)]
    usual, times = Counter(widths).most_common(1)[0] if widths else (0, 0)
    regular = times >= max(5, 0.7 * len(widths))
    # Demographers write 0-1, 1-5, 5-10 for what others write 0, 1-4, 5-9.
    shared_ends = all(band.end == later.start + 1 for (band, *_), (later, *_) in pairwise(bands))
    for (band, record, value), (later, next_record, _) in pairwise(bands):
        end = band.end or (
            band.start + usual if regular and later.start - band.start > usual else later.start
        )
        if later.start == band.start or band.is_open or (end > later.start and not shared_ends):
            raise fault(
                next_record,
                f"age {next_record.age} overlaps row {record.row}; keep each age once, "
                "or tell places and years apart in columns headed Location and Year",
            )
        if end < later.start:
            raise fault(
                next_record,
                f"there is a gap before it, from age {end} to {later.start - 1}; add those ages",
            )
        if math.isnan(value):
            raise fault(
                record, f"{record.text or 'a blank'} is not a number; give one for age {record.age}"
            )
    last, record, _ = bands[-1]
    if not last.is_open and last.start < (95 if last.end else _EARLIEST_OPEN_BAND_YEARS):
        raise fault(
            record, f"the table stops at age {record.age}; end it with an open band such as 85+"
        )
    return Column(
        *map(tuple, zip(*((band.start, value, x.row) for band, x, value in bands), strict=True))
    )


def _band_of(record: Record) -> cells.Band | None:
    band = cells.band_of(record.age)
    if band is None or band.end or band.is_open:
        return band
    if (span := cells.number_of(record.span, ".")) is not None and math.isfinite(span):
        return (
            cells.Band(band.start, None, True)
            if span < 0
            else band._replace(end=band.start + int(span))
        )
    last_age = cells.band_of(record.last_age)
    return band._replace(end=last_age.start + 1) if last_age else band


def describe(kind: str, selection: Selection, facts: str) -> str:
    is_stated = any(x.sex for records in selection.by_sex.values() for x in records)
    sexes = " and ".join(selection.by_sex).replace("both", "both sexes") if is_stated else None
    about = ", ".join(filter(None, [selection.location, selection.year, sexes, *selection.remarks]))
    return f"{kind} {selection.path.name}{f' ({about})' if about else ''}: {facts}"


def same_bands(selection: Selection, columns: list[Column]) -> None:
    """The sexes are combined band by band."""
    if len({column.starts for column in columns}) > 1:
        rows = " and ".join(str(column.rows[-1]) for column in columns)
        raise HcvjaxError(
            f"{selection.path}, rows {rows}: the sexes have different age bands; give both the same"
        )
