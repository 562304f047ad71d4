"""Matches a place by its name, code or alias, and never by part of a name."""

import re
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher

from hcvjax.tables import countries
from hcvjax.tables.cells import plain

_KIND = (
    "(?:state|province|district|sub-district|region|county|municipality|division|governorate"
    "|prefecture|union territory|ut|nct)"
)
# As in "State - PUNJAB (03)", "0301 Oslo" and "BE: Belgium". None of these changes the place.
_LABEL_OR_CODE = re.compile(
    rf"^(?i:{_KIND})\s*(?::| -)\s*|^\d+[\s:.-]+|^[A-Z]{{2}}\w?\w?:\s*"
    r"|\s*\((?![^)]*(?:excl|without))[^)]*\d[^)]*\)$|\s+\d+$"
)
# As in "Albury (C)" and "Lahore District". These can: Niger State is not Niger.
_STATUS = re.compile(rf"\s*\([A-Z]{{1,4}}\)$|(?i:\s+{_KIND}$|^{_KIND} of\s+)")


def matches(wanted: str, labels: Sequence[str]) -> list[str]:
    """The labels that name the place, by the strictest rule that finds any."""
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
    lists_countries = sum(map(bool, found.values())) > 0.6 * len(found)
    return [
        label
        for label, code in found.items()
        if code == country and (lists_countries or len(names[label]) > 3)
    ]


def nearest_first(wanted: str, labels: Iterable[str]) -> list[str]:
    words = plain(wanted)

    def nearness(label: str) -> tuple[bool, float]:
        return words in plain(label), SequenceMatcher(None, words, plain(label)).ratio()

    return sorted(labels, key=nearness, reverse=True)


def other_country(wanted: str, titles: Sequence[str]) -> str | None:
    """The country that the titles name, if another one was asked for."""
    if not titles:
        return None
    parts = [
        part.strip()
        for title in titles
        for part in (title, *re.split(r"[,;:(]| - |\b(?:for|in|GEO|Country)\b|\d+", title))
    ]
    named = {code: part for part in parts if (code := countries.by_name(part))}
    country = country_of(wanted) if named else None
    is_mentioned = any(plain(wanted) == plain(part) for part in parts)
    if country is None or country in named or is_mentioned or len(named) > 1:
        return None
    return named.popitem()[1]
