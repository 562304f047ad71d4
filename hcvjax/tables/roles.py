"""Find the columns that say what a row is about: its place, year, sex and so on."""

import re
from collections.abc import Mapping, Sequence

from hcvjax.tables import cells, vocabulary

# These are whole headings, with the most specific first.
_HEADINGS = {
    "location": "area name, location, district, state, province, region subregion country or area, "
    "region, country, country or area, country name, area, place, entity, name",
    "year": "time, year, period, years",
    "sex": "sex, gender",
    "indicator": "indicator, measure, indicator name, indicatorname, measure name, indic de",
    "variant": "variant, scenario",
    "residence": "residence",
    "span": "agegrpspan, age span, span, n, width, age interval n",
    "last_age": "age end, ageend, age to, to age",
}
_PLACE = (
    r"\b(geo|geography|geographic|country|countries|location|regions?|area|states?|province"
    r"|district|county|municipality|territory|city)\b"
)
_PLACE_CODE = r"^iso|^genc$|^loc ?id$|^m49|^fips$|^code$|^(?!parent|age|sex|var|unit).* (code|id)$"
_TIME = r"(?!.*(birth|source|update|release)).*\b(time|years?|period|date|ano|annee|anno|jahr)\b"
Samples = Mapping[int, set[str]]  # The different cells of each column.


def is_role_heading(label: str) -> bool:
    return any(cells.plain(label) in words.split(", ") for words in _HEADINGS.values())


def find(labels: Sequence[str], samples: Samples, is_across: bool) -> dict[str, int]:
    """Find each role's column by its heading if that is a known one, and else by what it holds."""
    headings = {column: cells.plain(labels[column]) for column in samples}
    roles: dict[str, int] = {}
    for role, words in _HEADINGS.items():
        columns = [i for word in words.split(", ") for i, x in headings.items() if x == word]
        if role == "location":
            columns = [i for i in columns if not _holds_residence(samples[i])] or columns
            if all(_holds_codes(samples[i]) for i in columns):
                columns = _place_names(headings, samples) or columns
        # Exports give a code and its label under one heading, and the label says more.
        if role in ("location", "sex", "indicator"):
            columns.sort(key=lambda i: _holds_codes(samples[i]))
        if columns:
            roles[role] = columns[0]
    for column, sample in samples.items():
        if column in roles.values() or not sample:
            continue
        # Under another heading, 2020 could be a row's number or a number of people.
        may_be_time = not headings[column] or re.match(_TIME, headings[column])
        not_names = (cells.is_number(x) or vocabulary.measure_of(x) for x in sample)
        if may_be_time and all(map(cells.is_period, sample)):
            roles.setdefault("year", column)
        elif _holds_sexes(sample):
            roles.setdefault("sex", column)
        elif _holds_residence(sample):
            roles.setdefault("residence", column)
        elif is_across and not headings[column] and not any(not_names):
            roles.setdefault("location", column)
    return roles


def places_in_titles(titles: Sequence[str]) -> list[str]:
    """Return the places that lines such as "Geography: Ontario" state."""
    said = (re.fullmatch(rf"(?i){_PLACE}\s*[:,][:, ]*(.+)", x) for x in titles)
    return [x[2] for x in said if x and not (cells.is_total(x[2]) or _holds_residence({x[2]}))]


def holds_place_codes(label: str, sample: set[str]) -> bool:
    is_place = re.search(_PLACE, cells.plain(label)) and _holds_codes(sample)
    return bool(is_place or re.search(_PLACE_CODE, cells.plain(label)))


def _place_names(headings: Mapping[int, str], samples: Samples) -> list[int]:
    """Put the finest places first: those with the most names, or else the furthest right."""
    columns = [
        column
        for column, heading in headings.items()
        if (re.search(_PLACE, heading) or _is_name_with_code(heading, headings))
        and not re.search(r"\b(type|code|id|birth|parent)\b", heading)
        and not all(map(cells.is_number, samples[column]))
        and not _holds_residence(samples[column])
    ]
    return sorted(columns, key=lambda column: (len(samples[column]), column), reverse=True)


def _is_name_with_code(heading: str, headings: Mapping[int, str]) -> bool:
    """Tell whether it is like "LGA name" beside "LGA code"."""
    kind = re.fullmatch(r"(?!ind|age|sex|var|series|unit|cause)(.+) name", heading)
    return kind is not None and f"{kind[1]} code" in headings.values()


def _holds_codes(sample: set[str]) -> bool:
    return all(re.fullmatch(r"[A-Z_]{0,3}|[A-Z_]*\d\w*", cell) for cell in sample)


def _holds_residence(sample: set[str]) -> bool:
    parts = {cells.plain(cell) for cell in sample if not cells.is_total(cell)}
    return bool(parts) and parts <= {"rural", "urban"}


def _holds_sexes(sample: set[str]) -> bool:
    sexes = {cell: vocabulary.sex_in_cell(cell) for cell in sample}
    is_named = any(len(cell) > 1 and sex != "both" for cell, sex in sexes.items())
    return None not in sexes.values() and (is_named or {*sexes.values()} >= {"male", "female"})
