"""The meaning of one cell: an age band, a number or a period."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# Digits may be grouped in threes, or in the Indian way, with the other mark or with spaces.
_NUMBER = (
    r"[-+]?(\d+|[1-9]\d{{0,2}}([{0} ']\d{{2,3}})*[{0} ']\d{{3}}|(?=[{1}]\d))([{1}]\d*)?(e[-+]?\d+)?"
)
_WITH_DECIMAL = {
    ".": re.compile(_NUMBER.format(",", ".")),
    ",": re.compile(_NUMBER.format(".", ",")),
}
_AGE = r"(\d{1,3})"
_OPEN = r"(?:\+|plus|(?:and|or|&)(?:over|above|more|older|up)|(?:y|e|et|und)(?:más|mais|plus|mehr))"
_YEAR = r"(?:1[6-9]|2[01])\d\d"
YEAR_IN_HEADING = re.compile(rf"(?<!\d){_YEAR}(-\d{{2,4}}|\.\d\d)?(?!\d)")
NO_AGE_CODE = "999"  # all ages to some publishers, and an unknown age to others


class Band(NamedTuple):
    start: int
    end: int | None  # None if the cell does not say
    is_open: bool = False


@lru_cache(maxsize=4096)
def plain(cell: str) -> str:
    """Lower-case words without accents or punctuation."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c)
    )
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


@lru_cache(maxsize=4096)
def band_of(cell: str) -> Band | None:
    """Reads words such as `Under 5 years`, and codes such as `Y_GE85`."""
    words = unicodedata.normalize("NFKC", cell).casefold().lstrip("'")
    words = re.sub(r".* - age: (\S+)( - .*)?", r"\1", words)  # one of several keys in a heading
    words = re.sub("[\u2010-\u2015\u2212]|\\bto\\b|(?<=\\d)[t_](?=\\d)", "-", words)
    words = re.sub(r"^\.+(?=[a-z]|\d+[ +-])|^from\b|^y(?=[\d_])", "", words)
    words = re.sub(
        r"(?<![a-z])(a[ñn]os?|ans?|jahre?)\b|years?|yrs?|age[ds]?|old\b|\bof\b|[\s_]|[.,]0+$",
        "",
        words,
    )
    if match := re.fullmatch(rf"(?:<|under|below|lessthan|lt){_AGE}", words):
        return Band(0, int(match[1]))
    if match := re.fullmatch(rf"(?:<=|≤|le){_AGE}|{_AGE}(?:and|or)(?:under|less)", words):
        return Band(0, int(match[1] or match[2]) + 1)
    if re.fullmatch(r"\d{1,3}", words):
        return Band(int(words), None)
    if is_note(cell) or is_summary(cell):
        return None
    # A band may follow the name of what is counted, as in "Population aged 5-9, female".
    words = re.sub(r"^[a-z][^\d<>]{4,}(?=\d)|,?(fe)?males?$", "", words)
    if match := re.fullmatch(rf"{_AGE}-{_AGE}", words):
        return Band(int(match[1]), int(match[2]) + 1)
    if match := re.fullmatch(rf"{_AGE}{_OPEN}|(?:>=|≥|ge){_AGE}", words):
        return Band(int(match[1] or match[2]), None, True)
    return None


def is_open_ended(cell: str) -> bool:
    """An open band that leaves its first age to the band before it."""
    return re.fullmatch(r"(y )?open( ended)?( age)?( class| group| band)?", plain(cell)) is not None


def is_total(cell: str) -> bool:
    total = r"(grand )?total( all ages| persons| population| males| females)?|all( ages?)?|sum"
    return cell == "_T" or re.fullmatch(total, plain(cell)) is not None


def is_age_unknown(cell: str) -> bool:
    unknown = r"not (stated|known|specified|reported)|unknown|unspecified|^unk$"
    return re.search(unknown, plain(cell)) is not None


def is_summary(cell: str) -> bool:
    """A figure that publishers list among the ages."""
    return re.search(r"\b(median|mean|average) age\b|\bratio\b", plain(cell)) is not None


def is_note(cell: str) -> bool:
    return re.match(r"[#*]|(data )?sources?\b|notes?\b", cell.casefold()) is not None


def is_age(cell: str) -> bool:
    """Whether it belongs in a column or row of ages."""
    return bool(band_of(cell)) or is_open_ended(cell) or is_total(cell) or is_age_unknown(cell)


@lru_cache(maxsize=4096)
def number_of(cell: str, decimal_mark: str) -> float | None:
    words = (
        unicodedata.normalize("NFKC", cell).casefold().replace("\u2212", "-").replace("\u2019", "'")
    )
    # The letters are flags: a break in the series, an estimate, provisional.
    digits = re.sub(r" [bep]{1,3}$", "", words.lstrip("'").removesuffix("%")).strip()
    if not _WITH_DECIMAL[decimal_mark].fullmatch(digits):
        return None
    digits = re.sub(rf"[^\de{decimal_mark}+-]", "", digits).replace(",", ".")
    return float(digits) / (100 if words.endswith("%") else 1)


def is_number(cell: str) -> bool:
    return any(number_of(cell, mark) is not None for mark in ".,")


@lru_cache(maxsize=512)
def year_of(cell: str) -> str:
    """A spreadsheet may have formatted it as 2,020 or 2020.0."""
    numbers = (number_of(cell, mark) or 0.0 for mark in ".,")
    return next((f"{x:.0f}" for x in numbers if x.is_integer() and 1600 < x < 2200), cell)


def is_period(cell: str) -> bool:
    """A year, a run of years, or a month or day in one."""
    return re.fullmatch(rf"{_YEAR}(\s?[-\u2013./M]\s?\d{{1,4}}){{0,2}}", year_of(cell)) is not None
