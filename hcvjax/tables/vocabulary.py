"""Tell from a heading or a title whose figures these are, and of what."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from hcvjax.tables.cells import CACHED_CELLS, TOTAL_WORDS, any_of, is_note, plain

Sex = Literal["both", "male", "female"]
_WOMEN = any_of(
    "female females women mujeres femenino mulheres feminino femmes féminin Frauen weiblich donne "
    "weibliches femmine vrouwen kvinnor kvinner kobiety ženy perempuan женщины إناث 女 女性 여자"
)
_MEN = any_of(
    "male males men hombres varones masculino homens hommes masculin Männer männlich männliches "
    "uomini maschi mannen menn mężczyźni muži laki мужчины ذكور 男 男性 남자"
)
_NAMES_A_SEX = re.compile(rf"\b({_WOMEN}|{_MEN}|both sexes)\b")
_SEXES: dict[Sex, str] = {
    "female": rf"\b{_WOMEN}\b|^(sex )?(f|fmle)$",
    "male": rf"\b{_MEN}\b|^(sex )?(m|mle)$",
    "both": rf"\b(both|btsx|persons|all|ambos|{TOTAL_WORDS})\b|^[bt]$",
}
# A heading such as DEATHPROB is split if it is made of these alone.
_STEM = (
    r"population|pop|deaths?|dying|probability|prob|mortality|mort|rates?|(?:fe)?males?|(?:wo)?men"
    r"|total|both|sexes|of|per|life|expectancy|number|survivors|central|n?[qmle]x|\d+"
)
RATES = ("rate", "rate_per_1000", "rate_per_100000", "rate_per_100", "rate_per_10000")
# The first that fits a heading holds.
_MEASURES = {
    "rate": r"\bn?mx\b|^n? ?m ?x\b|\bn? ?m ?x$|\bm x n\b|central death rate|hazard",
    "probability": r"\bn?qx\b|^n? ?q ?x\b|\bn? ?q ?x$|\bq x n\b|sterbewahrsch"
    r"|(deaths?|mort|mortality) (prob|risk|quotient)|quotients? de mortalite"
    r"|\b(prob(ab\w+)?|risk|chance|pr) (of |de )?(dying|death|m(ue|o)r)",
    "survivors": r"\blx\b|^n? ?l ?x\b|\bl x$|survivors|number surviving|left alive|number of lives",
    "expectation": r"^e ?x\b|\be ?x( years)?$|expectation of life|life expectancy|^life? ?exp$",
    "other": r"^n? ?[adpst] ?x\b|\bn? ?[adpst] ?x$|code$|id$|^sort|^notes?$|^mid ?period"
    r"|^age(?! specific)|\b(ratio|density|growth|person years|dalys|yl[ld]s|incidence|prevalence)\b"
    r"|^(?!pop).*\b(births|fertility|(im|e)?migration|marriages)\b",
    "unscaled_rate": r"\brates?\b|\basdr\b|^mortality$",
    "deaths": r"^(?!pop).*\b(deaths?|died|dying)\b",
    "population": r"^pop|\b(population|people|persons|count|number|share|percent|exposures?)\b",
}
_NO_SUBJECT = r"population (division|prospects)|mortality database|per [\d ]+(population|inhab\w+)"


def _words(label: str) -> str:
    """Return the plain words, with those that were run together set apart."""
    words = plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label)).split()
    stems = ((word, re.findall(_STEM, word)) for word in words)
    return " ".join(" ".join(parts) if "".join(parts) == word else word for word, parts in stems)


@lru_cache(CACHED_CELLS)
def sex_of(label: str) -> Sex | None:
    found = [sex for sex, words in _SEXES.items() if re.search(words, _words(label))]
    return "both" if "female" in found and "male" in found else next(iter(found), None)


def sex_in_cell(cell: str) -> Sex | None:
    """Read a cell in a column of sexes, where a blank or Population means both."""
    return sex_of(cell) or ("both" if not cell or plain(cell).startswith("population") else None)


def is_sex_alone(cell: str) -> bool:
    return plain(cell) == "persons" or _NAMES_A_SEX.fullmatch(plain(cell)) is not None


def sex_in_titles(titles: Iterable[str]) -> Sex | None:
    """Return the one sex that the titles name. A title's "total" is of ages or places."""
    # Malé is the capital of the Maldives, and Männer without its accent is an English word.
    said = (re.sub("Malé|(?i:manner of)", "", x) for x in titles if not is_note(x))
    named = {sex_of(x) for x in said if _NAMES_A_SEX.search(plain(x))}
    return named.pop() if len(named) == 1 else None


@lru_cache(CACHED_CELLS)
def measure_of(label: str) -> str | None:
    words = _words(label)
    if re.search("standard error|margin of error|confidence", words):
        return "other"
    found = next((name for name, pattern in _MEASURES.items() if re.search(pattern, words)), None)
    # Deaths per 1,000 are a rate; deaths in thousands and survivors per 100,000 are not.
    is_of_deaths = re.search("death|mortality", words) and not is_in_thousands(label)
    is_rate = found in ("rate", "unscaled_rate") or (found != "probability" and is_of_deaths)
    return f"rate{scale_of(label)}" if is_rate and scale_of(label) else found


def is_in_thousands(label: str) -> bool:
    return re.search(r"(?<!per )\bthousands\b|\bin 1 ?000", plain(label)) is not None


def scale_of(label: str) -> str:
    """Return the ending, such as _per_1000, that this heading gives to the name of a unit."""
    if re.search(r"100 ?000\b|\b100k\b", _words(label)):
        return "_per_100000"
    if other := re.search(r"\bp(?:er|ro|ou?r) (100|10 ?000)\b(?! ?\d)", plain(label)):
        return f"_per_{other[1].replace(' ', '')}"
    is_per_1000 = re.search(r"1 ?000(?!\d)|thousand|\bp(er|ro|our|or) ?mil(le)?\b", plain(label))
    return "_per_1000" if is_per_1000 or "\u2030" in label else ""


def measure_in_titles(titles: Iterable[str]) -> str | None:
    """Return what the titles say that the table holds, unless that may be people."""
    subjects = {x: re.sub(_NO_SUBJECT, "", plain(x)) for x in titles if not is_note(x)}
    if any(re.search("population|census|residents|inhabitants", x) for x in subjects.values()):
        return None
    vital = r"\b(deaths?|dying|mortality|life tables?|life expectancy|births)\b"
    found = [measure_of(x) or "other" for x, words in subjects.items() if re.search(vital, words)]
    return next((x for x in found if x not in ("other", "population")), "other" if found else None)


def is_age_heading(cell: str) -> bool:
    age = r"(exact |from |start )?ages? ?(grp|groups?( \d\d?)*|band|class|interval|range)?"
    return bool(re.fullmatch(rf"x|{age} ?(start|from|lower)?( in)?( years?| x)?", plain(cell)))
