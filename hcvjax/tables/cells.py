"""Read one cell as an age band, a number or a period."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

# Digits may be grouped in threes, or in the Indian way, with the other mark or with spaces.
_GROUPED = r"[1-9]\d{{0,2}}([{0} ']\d{{2,3}})*[{0} ']\d{{3}}"
_NUMBER = r"[-+]?(\d+|" + _GROUPED + r"|(?=[{1}]\d))([{1}]\d*)?(e[-+]?\d+)?"
_WITH_DECIMAL = {mark: re.compile(_NUMBER.format(other, mark)) for mark, other in (".,", ",.")}
_FOOTNOTE_MARK = re.compile(r"(?<=\S)( ?([¹²³⁰-⁾*†‡]+|[(\[](note )?\w\w?[)\]])| \w\))+$")
_AGE = r"(\d{1,3})"
_OPEN = r"(?:\+|plus|(?:and|or|&)(?:over|above|more|older|up)|(?:y|e|et|und)(?:más|mais|plus|mehr))"
_YEAR = r"(?:1[6-9]|2[01])\d\d"
YEAR_IN_HEADING = re.compile(rf"(?<!\d){_YEAR}(-\d{{2,4}}|\.\d\d)?(?!\d)")
NO_AGE_CODE = "999"  # It means all ages to some publishers, and an unknown age to others.
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
LONGEST_LIFE_YEARS = 150  # No table goes further.
CACHED_CELLS = 4096


class Band(NamedTuple):
    start: int
    end: int | None  # None if the cell does not say.
    is_open: bool = False


@lru_cache(CACHED_CELLS)
def plain(cell: str) -> str:
    """Return the words in lower case, without accents or punctuation."""
    letters = (c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def any_of(words: str) -> str:
    """Return a pattern that matches any of these words once it is plain."""
    return f"(?:{plain(words).replace(' ', '|')})"


TOTAL_WORDS = any_of(
    "total totale totaal totalt insgesamt zusammen ensemble toplam jumlah итого 総数 계"
)


def _unmarked(cell: str) -> str:
    """Drop the marks of footnotes first, or a raised 1 would become one more digit."""
    return unicodedata.normalize("NFKC", _FOOTNOTE_MARK.sub("", cell)).casefold().lstrip("'")


@lru_cache(CACHED_CELLS)
def band_of(cell: str) -> Band | None:
    """Read words such as `Under 5 years`, and codes such as `Y_GE85`."""
    # A heading may give the age as one of several keys.
    words = re.sub(r".* - age: (\S+)( - .*)?", r"\1", _unmarked(cell))
    words = re.sub("[\u2010-\u2015\u2212~\u301c]|\\bto\\b|(?<=\\d)[t_](?=\\d)", "-", words)
    words = re.sub(r"^\.+(?=[a-z]|\d+[ +-])|^from\b|^y(?=[\d_])", "", words)
    years = r"(?<![a-z])(a[ñn]os?|ans?|jahre?)\b|years?|yrs?|age[ds]?|old\b|\bof\b"
    words = re.sub(rf"{years}|[\s_]|[.,]0+$", "", words)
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


def respelt(labels: Iterable[str]) -> dict[str, str]:
    """Return a usual spelling for age labels in any language, going by their numbers alone.

    Two numbers are a range. One is a first age, unless its wording is like no other's: the
    youngest label then means "under", and the oldest "and over".
    """
    digits = {x: re.findall(r"(?<!\d)\d{1,3}(?!\d)", _unmarked(x)) for x in labels}
    ages = {x: sorted(map(int, found)) for x, found in digits.items() if len(found) in (1, 2)}
    # A spreadsheet turns the band 10-14 into Oct-14.
    ages = {x: y for x, y in ages.items() if not is_note(x) and not {*MONTHS} & {*plain(x).split()}}
    if all(map(band_of, ages)):
        return {}
    firsts = Counter(x[0] for x in ages.values())
    lasts = [x[1] for x in ages.values() if x[1:]]
    shares_ends = sum(x in firsts for x in lasts) > len(lasts) / 2  # 5-10 is followed by 10-15.
    wordings = Counter(re.sub(r"\d+", "", x) for x in ages)
    youngest, *_, oldest = sorted([*ages, *ages], key=lambda x: ages[x][0])
    spelt = {}
    for label, (first, *last) in ages.items():
        is_unlike = wordings[re.sub(r"\d+", "", label)] == 1
        if last:
            spelt[label] = f"{first}-{last[0] - shares_ends}"
        elif is_unlike and label == youngest and first > 0 and (first > 1 or firsts[first] > 1):
            spelt[label] = f"<{first + (firsts[first] == 1)}"
        elif is_unlike and label == oldest:
            spelt[label] = f"{first + (firsts[first] > 1 or (first in lasts and not shares_ends))}+"
        elif not band_of(label):
            spelt[label] = str(first)
    return spelt


def is_open_ended(cell: str) -> bool:
    """Tell whether it is an open band that leaves its first age to the band before it."""
    return re.fullmatch(r"(y )?open( ended)?( age)?( class| group| band)?", plain(cell)) is not None


def is_total(cell: str) -> bool:
    total = rf"(grand )?{TOTAL_WORDS}( all ages| persons| population| males| females)?"
    return cell == "_T" or re.fullmatch(f"{total}|all( ages?)?|sum", plain(cell)) is not None


def is_age_unknown(cell: str) -> bool:
    unknown = r"not? (stated|known|e?specifi\w+|reported)|unknown|unspecified|^(unk|ns)$"
    unknown += r"|ignorad|desconoc|inconnu|non declare|unbekannt"
    return re.search(unknown, plain(cell)) is not None


def is_summary(cell: str) -> bool:
    """Tell whether it is a figure that publishers list among the ages."""
    return re.search(r"\b(median|mean|average) age\b|\bratio\b", plain(cell)) is not None


def is_note(cell: str) -> bool:
    return re.match(r"[#*]|(data )?sources?\b|notes?\b", cell.casefold()) is not None


def is_age(cell: str) -> bool:
    """Tell whether it belongs in a column or row of ages."""
    return bool(band_of(cell)) or is_open_ended(cell) or is_total(cell) or is_age_unknown(cell)


@lru_cache(CACHED_CELLS)
def number_of(cell: str, decimal_mark: str) -> float | None:
    words = _unmarked(cell).replace("\u2212", "-").replace("\u2019", "'")
    # The letters are flags: a break in the series, an estimate, provisional.
    digits = re.sub(r" [bep]{1,3}$", "", words.removesuffix("%")).strip()
    if not _WITH_DECIMAL[decimal_mark].fullmatch(digits):
        return None
    digits = re.sub(rf"[^\de{decimal_mark}+-]", "", digits).replace(",", ".")
    return float(digits) / (100 if words.endswith("%") else 1)


def is_number(cell: str) -> bool:
    return any(number_of(cell, mark) is not None for mark in ".,")


@lru_cache(CACHED_CELLS)
def year_of(cell: str) -> str:
    """Undo a spreadsheet's formatting of a year as 2,020 or 2020.0."""
    numbers = (f"{number_of(cell, mark) or 0:.12g}" for mark in ".,")
    return next((x for x in numbers if re.fullmatch(_YEAR, x)), cell)


def is_period(cell: str) -> bool:
    """Tell whether it is a year, a run of years, or a month or day in one."""
    return re.fullmatch(rf"{_YEAR}(\s?[-\u2013./M]\s?\d{{1,4}}){{0,2}}", year_of(cell)) is not None
