"""The meaning of one cell: an age band, a number, a sex, or a column's role."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

Sex = Literal["both", "male", "female"]
_SEXES: dict[Sex, str] = {
    "female": r"\b(pop)?(females?|women)\b|^f$",
    "male": r"\b(pop)?(males?|men)\b|^m$",
    "both": r"\b(both|btsx|persons|(pop)?total|all)\b|^[bt]$",
}
_MEASURES = {
    "rate_per_100000": r"100 ?000\b",
    "rate_per_1000": r"1 ?000(?!\d)|thousand|permille",
    "rate": r"^n? ?m ?x\b|\bn? ?m ?x$|\bm x n\b|central death rate|hazard",
    "probability": r"^n? ?q ?x\b|\bn? ?q ?x$|probability of (dying|death)|death probability",
    "survivors": r"^n? ?l ?x\b|\bl ?x$|survivors",
    "expectation": r"^e ?x\b|\be ?x$|expectation of life|life expectancy",
    "other": r"^n? ?[adpst] ?x\b|\bn? ?[adpst] ?x$"
    r"|code$|id$|^sort|^notes?$|^mid ?period|^deaths$|^age",
    "population": r"^pop|\b(population|people|persons|count|number|share|percent)\b",
}
# Digits may be grouped in threes, or in the Indian way, with the other mark or with spaces.
_NUMBER = (
    r"[-+]?(\d+|[1-9]\d{{0,2}}([{0} ']\d{{2,3}})*[{0} ']\d{{3}}|(?=[{1}]\d))([{1}]\d*)?(e[-+]?\d+)?"
)
_WITH_DECIMAL = {
    ".": re.compile(_NUMBER.format(",", ".")),
    ",": re.compile(_NUMBER.format(".", ",")),
}


class Band(NamedTuple):
    start: int
    end: int | None  # None if the cell does not say
    is_open: bool = False


def plain(cell: str) -> str:
    """Lower-case words without accents or punctuation."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c)
    )
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


@lru_cache(maxsize=1024)
def band_of(cell: str) -> Band | None:
    words = unicodedata.normalize("NFKC", cell).casefold().lstrip("'")
    words = re.sub("[\u2010-\u2015\u2212]|\\bto\\b", "-", words)
    words = re.sub(r"years?|yrs?|aged?|old\b|\s|[.,]0+$", "", words)
    if match := re.fullmatch(r"(<|under|below|lessthan)(\d{1,3})", words):
        return Band(0, int(match[2]))
    if match := re.fullmatch(r"(\d{1,3})-(\d{1,3})", words):
        return Band(int(match[1]), int(match[2]) + 1)
    if match := re.fullmatch(
        r"(\d{1,3})(?:\+|plus|(?:and|or|&)(?:over|above|more|older|up))|(?:>=|≥)(\d{1,3})", words
    ):
        return Band(int(match[1] or match[2]), None, True)
    return Band(int(words), None) if re.fullmatch(r"\d{1,3}", words) else None


def is_total(cell: str) -> bool:
    return plain(cell) in ("total", "all", "all ages", "grand total", "sum")


def is_age_unknown(cell: str) -> bool:
    return re.search(r"not stated|unknown|unspecified|^unk$", plain(cell)) is not None


def number_of(cell: str, decimal_mark: str) -> float | None:
    words = (
        unicodedata.normalize("NFKC", cell).casefold().replace("\u2212", "-").replace("\u2019", "'")
    )
    digits = words.lstrip("'").removesuffix("%").strip()
    if not _WITH_DECIMAL[decimal_mark].fullmatch(digits):
        return None
    digits = re.sub(rf"[^\de{decimal_mark}+-]", "", digits).replace(",", ".")
    return float(digits) / (100 if words.endswith("%") else 1)


def is_number(cell: str) -> bool:
    return any(number_of(cell, mark) is not None for mark in ".,")


def sex_of(label: str) -> Sex | None:
    return next((sex for sex, words in _SEXES.items() if re.search(words, plain(label))), None)


def measure_of(label: str) -> str | None:
    words = plain(label)
    found = [name for name, pattern in _MEASURES.items() if re.search(pattern, words)]
    if found[:1] in (["rate_per_1000"], ["rate_per_100000"]) and not re.search(
        r"\b(n?mx|rates?|asdr)\b", words
    ):
        # Deaths per 1,000 are a rate; survivors per 100,000 and people in thousands are not.
        is_rate = re.search(r"death|mortality", words) and "probability" not in found
        return (
            found[0]
            if is_rate
            else next((name for name in found if not name.startswith("rate")), None)
        )
    return found[0] if found else None


def is_age_heading(cell: str) -> bool:
    words = plain(cell)
    heading = re.fullmatch(
        r"x|(exact |from |start )?ages? ?(grp|groups?|band|class|interval|range)?"
        r" ?(start|from|lower)?( in)?( years?| x)?",
        words,
    )
    return heading is not None
