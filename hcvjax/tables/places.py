"""Match a place by its name, code or alias, and never by part of a name."""

import re
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher

from hcvjax.tables import countries
from hcvjax.tables.cells import plain

_KIND = (
    "(?:state|province|district|sub-district|region|county|municipality|division|governorate"
    "|prefecture|union territory|ut|nct)"
)
_HEADS_PARTS = rf"(?!.*(country|member|region)).*\b({_KIND}|estado|entidad|provinc\w+)s?\b"
_LEAST_SHARE_OF_COUNTRIES = 0.6  # Assumed, of a column that lists countries.
# A label or code, as in "State - PUNJAB (03)" or "BE: Belgium", does not change the place.
_LABEL_OR_CODE = re.compile(
    rf"^(?i:{_KIND})\s*(?::| -)\s*|^\d+[\s:.-]+|^[A-Z]{{2}}\w?\w?:\s*"
    r"|\s*\((?![^)]*(?:excl|without))[^)]*\d[^)]*\)$|\s+\d+$"
)
# The status in "Albury (C)" or "Lahore District" may change it: Niger State is not Niger.
_STATUS = re.compile(rf"\s*\([A-Z]{{1,4}}\)$|(?i:\s+{_KIND}$|^{_KIND} of\s+)")


def matches(wanted: str, labels: Sequence[str]) -> list[str]:
    """Return the labels that name the place, by the strictest rule that finds any."""
    words = plain(wanted)
    if exact := [label for label in labels if plain(label) == words]:
        return exact
    names = {label: _LABEL_OR_CODE.sub("", label) for label in labels}
    if bare := [label for label, name in names.items() if plain(name) == words]:
        return bare
    country = country_of(wanted)
    if country and (same := _of_country(country, names)):
        return same
    if countries.is_in_a_name(wanted):
        return []
    return [label for label, name in names.items() if plain(_STATUS.sub("", name)) == words]


def country_of(wanted: str) -> str | None:
    return countries.by_name(wanted) or countries.by_code(wanted)


def _of_country(country: str, names: dict[str, str]) -> list[str]:
    found = {}
    for label, name in names.items():
        by_code = countries.by_code(name) if name.isupper() else None
        tagged = re.fullmatch(r"(.+) \(([A-Z]{2,3})\)", name)
        if tagged and countries.by_name(tagged[1]) == countries.by_code(tagged[2]):
            by_code = countries.by_code(tagged[2])
        found[label] = countries.by_name(name) or by_code
    # Among the states of a country, CA is not Canada.
    lists_countries = sum(map(bool, found.values())) > _LEAST_SHARE_OF_COUNTRIES * len(found)
    same = [label for label, code in found.items() if code == country]
    return [label for label in same if lists_countries or len(names[label]) > len(country)]


def _heads_parts(heading: str) -> bool:
    """Tell whether it heads a column of states, provinces or other parts of a country."""
    return re.match(_HEADS_PARTS, plain(heading)) is not None


def is_namesake(wanted: str, label: str, labels: Sequence[str], heading: str = "") -> bool:
    """Tell whether a country was asked for, and a state of the same name or code was found."""
    name = _LABEL_OR_CODE.sub("", label)
    is_country_code = wanted.isalpha() and len(wanted) == len("MEX")
    # A name that is typed just as the file has it means the file's place.
    if wanted.casefold() in (name.casefold(), label.casefold()) and not is_country_code:
        return False
    if not (country := country_of(wanted)) or country not in (country_of(name), wanted.upper()):
        return False
    others = [plain(_LABEL_OR_CODE.sub("", x)) for x in labels if not countries.by_name(x)]
    parts = countries.subdivisions()
    owners = [owner for part, owner in parts if part == plain(name)]
    siblings = max((sum((x, owner) in parts for x in others) for owner in owners), default=0)
    is_total_row = name.isupper() and not all(map(str.isupper, labels))
    is_among_parts = siblings >= len(labels) / 2 and not is_total_row
    return bool(owners) and (is_among_parts or _heads_parts(heading))


def nearest_first(wanted: str, labels: Iterable[str]) -> list[str]:
    likeness = {x: SequenceMatcher(None, plain(wanted), plain(x)).ratio() for x in labels}
    return sorted(likeness, key=lambda x: (plain(wanted) in plain(x), likeness[x]), reverse=True)


def other_country(wanted: str, titles: Sequence[str]) -> str | None:
    """Return the country that the titles name, if another one was asked for."""
    breaks = r"[,;:(]| - |\b(?:for|in|GEO|Country)\b|\d+"
    parts = [part.strip() for title in titles for part in (title, *re.split(breaks, title))]
    named = {code: part for part in parts if (code := countries.by_name(part))}
    country = country_of(wanted) if named else None
    is_mentioned = any(plain(wanted) == plain(part) for part in parts)
    if country is None or country in named or is_mentioned or len(named) > 1:
        return None
    return named.popitem()[1]
