"""Which columns say what a row is about: its place, year, sex and so on."""

import re
from collections.abc import Mapping, Sequence

from hcvjax.tables import cells, vocabulary

# Whole headings, the most specific first.
_HEADINGS = {
    "location": "area name, location, district, state, province, region, country, country or area, "
    "region subregion country or area, country name, area, place, entity, name",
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
Samples = Mapping[int, set[str]]  # the different cells of each column that could have a role


def is_role_heading(label: str) -> bool:
    return any(cells.plain(label) in words.split(", ") for words in _HEADINGS.values())


def find(labels: Sequence[str], samples: Samples, is_across: bool) -> dict[str, int]:
    """By its heading if that is a known one, and else by what the column holds."""
    headings = {column: cells.plain(labels[column]) for column in samples}
    roles: dict[str, int] = {}
    for role, words in _HEADINGS.items():
        columns = [i for word in words.split(", ") for i, x in headings.items() if x == word]
        if role == "location":
            columns = [i for i in columns if not _holds_residence(samples[i])] or columns
            if all(_holds_codes(samples[i]) for i in columns):
                columns = _place_names(headings, samples) or columns
        # Exports give a code and its label under one heading, and the label says more.
        if columns and role in ("location", "sex", "indicator"):
            roles[role] = min(columns, key=lambda i: _holds_codes(samples[i]))
        elif columns:
            roles[role] = columns[0]
    for column, sample in samples.items():
        if column in roles.values() or not sample:
            continue
        # Under another heading, 2020 could be a row's number or a number of people.
        may_be_time = not headings[column] or re.match(_TIME, headings[column])
        if may_be_time and all(map(cells.is_period, sample)):
            roles.setdefault("year", column)
        elif _holds_sexes(sample):
            roles.setdefault("sex", column)
        elif _holds_residence(sample):
            roles.setdefault("residence", column)
        elif not headings[column] and is_across and _holds_names(sample):
            roles.setdefault("location", column)
    return roles


def place_codes(labels: Sequence[str], samples: Samples) -> list[int]:
    """Columns that may give each place a code beside its name."""
    return [
        column
        for column, sample in samples.items()
        if re.search(_PLACE_CODE, cells.plain(labels[column]))
        or (re.search(_PLACE, cells.plain(labels[column])) and _holds_codes(sample))
    ]


def _place_names(headings: Mapping[int, str], samples: Samples) -> list[int]:
    """The finest places first: those with the most names, or else the furthest right."""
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
    """As "LGA name" beside "LGA code"."""
    kind = re.fullmatch(r"(?!ind|age|sex|var|series|unit|cause)(.+) name", heading)
    return kind is not None and f"{kind[1]} code" in headings.values()


def _holds_codes(sample: set[str]) -> bool:
    return all(re.fullmatch(r"[A-Z_]{0,3}|[A-Z_]*\d\w*", cell) for cell in sample)


def _holds_names(sample: set[str]) -> bool:
    return not any(cells.is_number(cell) or vocabulary.measure_of(cell) for cell in sample)


def _holds_residence(sample: set[str]) -> bool:
    parts = {cells.plain(cell) for cell in sample if not cells.is_total(cell)}
    return bool(parts) and parts <= {"rural", "urban"}


def _holds_sexes(sample: set[str]) -> bool:
    sexes = {sex_in_cell(cell) for cell in sample}
    is_named = any(len(cell) > 1 and sex_in_cell(cell) != "both" for cell in sample)
    return None not in sexes and (is_named or sexes >= {"male", "female"})


def sex_in_cell(cell: str) -> vocabulary.Sex | None:
    """Beside Male and Female, Population means both."""
    is_everyone = not cell or cells.plain(cell).startswith("population")
    return vocabulary.sex_of(cell) or ("both" if is_everyone else None)
