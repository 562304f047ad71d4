"""This module writes numbers and names as a reader should see them."""

import math
import re
from collections.abc import Sequence
from typing import Any

_MOST_DIGITS = 4
_SCALES = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))
# These keys have names of their own.
_NAMES = {
    "rna_prevalence": "RNA prevalence",
    "idu_prevalence": "injecting prevalence",
    "incidence_per_person_year": "yearly incidence",
    "clinic_share": "share of infections from clinics",
    "needle_share": "share of infections from needles",
    "injector_rna_prevalence": "RNA prevalence among people who inject",
    "injector_incidence": "yearly incidence among people who inject",
    "injecting_deaths": "deaths from injecting",
    "nmb_vs_annual": "net benefit against annual treatment",
    "clinic_infection": "risk of infection at clinics",
    "survey_interval": "range of prevalence accepted after the burn-in",
    "first_round_coverage": "coverage of the first year's treatment",
    "quitting_on_treatment": "stopping injecting when treated",
    "leaving_f4": "progression of cirrhosis",
    "leaving_dc": "progression of decompensation",
    "leaving_hcc": "progression of liver cancer",
    "leaving_svr2": "progression of cured cirrhosis",
    "leaving_lt": "death after a transplant",
    "chronic_care": "care before cirrhosis",
    "confirmation": "confirming a positive test",
    "returning": "coming back for treatment",
    "reaching_injectors": "testing people who inject",
    "calling_back": "calling back the diagnosed",
}
# In any other key, these words are spelt out or set in capitals.
_SPELT = {
    "nmb": "net benefit",
    "qalys": "QALYs",
    "dalys": "DALYs",
    "rna": "RNA",
    "life years": "life-years",
    "dc": "decompensation",
    "hcc": "liver cancer",
    "lt": "transplants",
    "svr2": "cured cirrhosis",
    **{x: x.upper() for x in ("f0", "f3", "f4", "sd", "ci", "wtp", "evpi", "evppi", "ceaf")},
}
_LAST_PROGRAMME_YEAR = 1000  # Any year above this can only be a calendar year.


def in_sentence(key: str) -> str:
    """Return an outcome's or a parameter's key in words, for the middle of a sentence."""
    text = _NAMES.get(key) or key.replace("_discounted", ", discounted").replace("_", " ")
    return re.sub(r"\b(life years|\w+)\b", lambda word: _SPELT.get(word[0], word[0]), text)


def name_of(key: str) -> str:
    """Return a key in words, with a capital letter, for a heading."""
    return capitalised(in_sentence(key))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def decimals_for(value: float, margin: float, digits: int) -> int:
    """Return how many decimals a value deserves. A negative answer rounds to tens or more.

    They reach the first digit of `margin`, or its second if the first is 1. A value that is larger
    than its margin gets at most `digits` significant digits.
    """
    most = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    if not margin > 0:
        return most
    supported = -math.floor(math.log10(margin / 2))
    return min(supported, most) if abs(value) > margin else supported


def fixed(value: float, decimals: int) -> str:
    """Return the value to so many decimals, with a true minus sign and never as minus zero."""
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "\N{MINUS SIGN}")


def _scaled(values: Sequence[float], percent: bool) -> tuple[list[float], str]:
    """Return the values in a unit that keeps them short, such as millions, and that unit."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    scale, unit = (0.01, "%") if percent else next((x for x in _SCALES if largest >= x[0]), (1, ""))
    return [value / scale for value in values], unit


def in_units_of(largest: float, money: str) -> tuple[float, str]:
    """Return a divisor that keeps sums of money short, and the unit that it gives them."""
    scales = (*_SCALES, (1e3, " thousand"))
    scale, name = next((x for x in scales if largest >= x[0]), (1, ""))
    return scale, f"{name.strip()}s of {money}" if name else money


def number(value: float, digits: int = 3, *, percent: bool = False) -> str:
    """Return the value as text, to `digits` significant digits."""
    if not math.isfinite(value):
        return "n/a"
    (value,), unit = _scaled([float(value)], percent)
    text = fixed(value, decimals_for(value, math.nan, digits))
    return (text.rstrip("0").rstrip(".") if "." in text else text) + unit


def estimate(
    of: Any, *, percent: bool = False, interval: bool = True, digits: int = _MOST_DIGITS
) -> str:
    """Return a mean and its interval as text, to the digits that the interval supports.

    `of` is a table's row or a tuple, with `mean`, `sd`, `ci_low` and `ci_high`.
    """
    values = [
        float(x)
        for x in (
            (of[0], of[2], of[3]) if isinstance(of, tuple) else of[["mean", "ci_low", "ci_high"]]
        )
    ]
    if not values[2] > values[1]:
        return number(values[0], percent=percent)
    (mean, low, high), unit = _scaled(values, percent)
    decimals = decimals_for(mean, (high - low) / 2, digits)
    bounds = f" ({fixed(low, decimals)} to {fixed(high, decimals)})"
    return fixed(mean, decimals) + unit + bounds * interval


def quoted(value: float, low: float, high: float, *, percent: bool) -> str:
    """Return someone else's figure as text, with its interval unless that is NaN."""
    middle, least, most = (number(x, percent=percent) for x in (value, low, high))
    return middle if math.isnan(low) else f"{middle} ({least} to {most})"


def by_sign(number: str, if_positive: str, if_negative: str) -> str:
    """Return the words for a number's sign and then its size, such as "saves 3" for minus 3."""
    size = number.removeprefix("\N{MINUS SIGN}")
    return f"{if_positive if size == number else if_negative} {size}"


def fewer_or_more(averted: str) -> str:
    """Return a number averted as "3 fewer", or as "3 more" if it is negative."""
    size = averted.removeprefix("\N{MINUS SIGN}")
    return f"{size} {'fewer' if size == averted else 'more'}"


def year(value: float) -> str:
    """Return a calendar year as "2030", and a year of the programme as "year 5"."""
    return f"{value:.0f}" if value > _LAST_PROGRAMME_YEAR else f"year {value:.0f}"
