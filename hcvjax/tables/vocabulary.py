"""What the words of a heading or a title say: whose figures these are, and of what."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from hcvjax.tables.cells import is_note, plain

Sex = Literal["both", "male", "female"]
_SEXES: dict[Sex, str] = {
    "female": r"\b(pop|deaths?)?(females?|women)\b|^(f|fmle|sex f|sex fmle)$",
    "male": r"\b(pop|deaths?)?(males?|men)\b|^(m|mle|sex m|sex mle)$",
    "both": r"\b(both|btsx|persons|(pop|deaths?)?total|all)\b|^[bt]$",
}
PEOPLE_PER_RATE = {"rate": 1, "rate_per_1000": 1e3, "rate_per_100000": 1e5}
# The first that fits a heading holds.
_MEASURES = {
    "rate": r"\bn?mx\b|^n? ?m ?x\b|\bn? ?m ?x$|\bm x n\b|central death rate|hazard",
    "probability": r"\bn?qx\b|^n? ?q ?x\b|\bn? ?q ?x$|\bq x n\b"
    r"|probabilit(y|ies) of (dying|death)|death probabilit|^probdeath$",
    "survivors": r"\blx\b|^n? ?l ?x\b|\bl x$|survivors|number surviving|left alive|number of lives",
    "expectation": r"^e ?x\b|\be ?x( years)?$|expectation of life|life expectancy|^lifexp$",
    "other": r"^n? ?[adpst] ?x\b|\bn? ?[adpst] ?x$|code$|id$|^sort|^notes?$|^mid ?period"
    r"|^age(?! specific)|\b(ratio|density|growth|person years)\b"
    r"|^(?!pop).*\b(births|fertility|(im|e)?migration|marriages)\b",
    "unscaled_rate": r"\b(death)?rates?\b|\basdr\b|^mortality$",
    "deaths": r"^(?!pop).*\b(deaths?(total|male|female)?|died|dying)\b",
    "population": r"^pop|\b(population|people|persons|count|number|share|percent|exposures?)\b",
}
_NOT_THE_SUBJECT = (
    r"population (division|prospects)|mortality database|per [\d ]+(population|inhabitants)"
)


@lru_cache(maxsize=1024)
def sex_of(label: str) -> Sex | None:
    found = [sex for sex, words in _SEXES.items() if re.search(words, plain(label))]
    if "female" in found and "male" in found:
        return "both"
    return found[0] if found else None


def is_sex_alone(cell: str) -> bool:
    return re.fullmatch(r"(fe)?males?|(wo)?men|both sexes|persons", plain(cell)) is not None


def sex_in_titles(titles: Iterable[str]) -> Sex | None:
    """The one sex that the titles name, if they agree. A title's "total" is of ages or places."""
    named = {
        sex_of(title)
        for title in (x.replace("Malé", "") for x in titles)  # the capital of the Maldives
        if re.search(r"\b((fe)?males?|(wo)?men|both sexes)\b", plain(title)) and not is_note(title)
    }
    return named.pop() if len(named) == 1 else None


@lru_cache(maxsize=1024)
def measure_of(label: str) -> str | None:
    words = plain(label)
    if re.search("standard error|margin of error|confidence", words):
        return "other"
    found = next((name for name, pattern in _MEASURES.items() if re.search(pattern, words)), None)
    # Deaths per 1,000 are a rate; deaths in thousands and survivors per 100,000 are not.
    is_rate = found in ("rate", "unscaled_rate") or (
        found != "probability"
        and re.search("death|mortality", words)
        and not is_in_thousands(label)
    )
    if is_rate and (scale := scale_of(label)):
        return scale
    return found


def is_in_thousands(label: str) -> bool:
    return re.search(r"(?<!per )\bthousands\b|\bin 1 ?000", plain(label)) is not None


def scale_of(label: str) -> str | None:
    """The unit of a rate with this heading."""
    if re.search(r"100 ?000\b|\b100k\b", plain(label)):
        return "rate_per_100000"
    if re.search(r"1 ?000(?!\d)|thousand|permille", plain(label)) or "\u2030" in label:
        return "rate_per_1000"
    return None


def measure_in_titles(titles: Iterable[str]) -> str | None:
    """What the titles say that the table holds, unless that may be people."""
    subjects = {x: re.sub(_NOT_THE_SUBJECT, "", plain(x)) for x in titles if not is_note(x)}
    if any(re.search("population|census|residents|inhabitants", x) for x in subjects.values()):
        return None
    found = [
        measure_of(title) or "other"
        for title, words in subjects.items()
        if re.search(r"\b(deaths?|dying|mortality|life tables?|life expectancy|births)\b", words)
    ]
    return next((x for x in found if x not in ("other", "population")), "other" if found else None)


def is_age_heading(cell: str) -> bool:
    heading = re.fullmatch(
        r"x|(exact |from |start )?ages? ?(grp|groups?|band|class|interval|range)?"
        r" ?(start|from|lower)?( in)?( years?| x)?",
        plain(cell),
    )
    return heading is not None
