"""Write numbers and names as a reader should see them."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

LEAST_COUNT = 0.05  # Fewer people than this are shown as 0.
_MOST_DIGITS = 4
_NARROW_RANGE = 0.2  # A range under this share of its mean may support more than two digits.
_SCALES = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))
# These keys have names of their own.
_NAMES = {
    "rna_prevalence": "RNA prevalence",
    "idu_prevalence": "injecting prevalence",
    "incidence_per_person_year": "yearly incidence",
    "clinic_share": "share of infections from clinics",
    "needle_share": "share of infections from needles",
    "injector_rna_prevalence": "RNA prevalence among people who inject drugs",
    "injector_incidence": "yearly incidence among people who inject drugs",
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
    "call_backs": "call-backs",
    "follow_up_of_cured_cirrhosis": "follow-up of cured cirrhosis",
    "tracing_to_confirm": "tracing people to confirm a test",
    "tracing_to_start": "tracing people to start treatment",
    "overhead": "staff, training, supply and monitoring",
    "reaching_injectors": "testing people who inject drugs",
    "work_with_patients": "prices of work with patients",
    "calling_back": "calling back the diagnosed",
    "cure_in_dc": "gain from a cure in decompensation",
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
_FEWEST_FOR_A_PERCENTAGE = 50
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
    # Rounding comes first, so that 999,000 to two digits is shown as 1 million.
    (value,), unit = _scaled([float(value if percent else f"{value:.{digits}g}")], percent)
    text = fixed(value, decimals_for(value, math.nan, digits))
    return (text.rstrip("0").rstrip(".") if "." in text else text) + unit


class Shown(NamedTuple):
    """A mean and its bounds, as text."""

    mean: str
    bounds: str = ""

    def __str__(self) -> str:
        return f"{self.mean} ({self.bounds})" if self.bounds else self.mean


def shown(
    of: Any, *, percent: bool = False, digits: int = _MOST_DIGITS, is_range: bool = False
) -> Shown:
    """Return a mean and its interval, to the digits that the interval supports.

    `of` is a table's row or a tuple, with `mean`, `sd`, `ci_low` and `ci_high`. With `is_range`,
    the last two bound the draws of uncertain inputs.
    """
    found = (of[0], of[2], of[3]) if isinstance(of, tuple) else of[["mean", "ci_low", "ci_high"]]
    mean, low, high = map(float, found)
    if is_range and mean and not low <= mean <= high and math.isfinite(mean + low + high):
        # A few draws with a rare event have carried the mean out of the range of all the rest.
        return Shown(f"about {number(mean, 1, percent=percent)}")
    if not high > low:
        return Shown(number(mean, 2 if is_range else 3, percent=percent))
    if is_range and (percent or high - low > _NARROW_RANGE * abs(mean)):
        # Each has two digits, but none finer than a thousandth of the range's width.
        decimals = 3 - math.floor(math.log10(high - low))
        texts = [number(round(x, decimals), 2, percent=percent) for x in (mean, low, high)]
        return Shown(texts[0], " to ".join(texts[1:]))
    (mean, low, high), unit = _scaled([mean, low, high], percent)
    decimals = decimals_for(mean, (high - low) / 2, digits)
    bounds = f"{fixed(low, decimals)} to {fixed(high, decimals)}{'' if percent else unit}"
    return Shown(fixed(mean, decimals) + unit, bounds)


def estimate(of: Any, **options: Any) -> str:
    """Return what `shown` does as one text."""
    return str(shown(of, **options))


def people(of: Sequence[float], *, is_range: bool) -> Shown:
    """Return a count of real people as `shown` does, without the slivers that scaling leaves."""
    return shown(tuple(0.0 if abs(x) < LEAST_COUNT else x for x in of), digits=3, is_range=is_range)


def signed(
    of: tuple[float, float, float, float],
    up: str,
    down: str,
    noun: str = "",
    *,
    percent: bool = False,
    interval: bool = True,
    is_range: bool = False,
) -> str:
    """Return a change in words, such as "300 (200 to 400) fewer deaths", with no minus sign.

    `of` is as for `estimate`. The word `up` goes with a positive number, and `down` with a negative
    one. Where the bounds differ in sign, each gets its own word.
    """
    mean, sd, low, high = of
    if math.isnan(mean):
        return f"an unknown amount {up} or {down} {noun}".strip()
    if mean == 0 and not low < 0 < high:
        return f"no {up} or {down} {noun}".strip()
    if low < 0 < high and low <= mean <= high:
        middle, least, most = (
            f"{number(abs(x), 2, percent=percent)} {down if x < 0 else up}"
            for x in (mean, low, high)
        )
        return f"{middle} {noun}".strip() + f" (from {least} to {most})" * interval
    word, size = (down, (-mean, sd, -high, -low)) if mean < 0 else (up, of)
    found = shown(size, percent=percent, digits=3, is_range=is_range)
    return f"{found if interval else found.mean} {word} {noun}".strip()


def quoted(value: float, low: float, high: float, *, percent: bool) -> Shown:
    """Return someone else's figure, with its interval unless that is NaN."""
    middle, least, most = (number(x, percent=percent) for x in (value, low, high))
    return Shown(middle, "" if math.isnan(low) else f"{least} to {most}")


def year(value: float) -> str:
    """Return a calendar year as "2030", and a year of the programme as "year 5"."""
    return f"{value:.0f}" if value > _LAST_PROGRAMME_YEAR else f"year {value:.0f}"


def years(first: float, last: float) -> str:
    """Return a span as "2027-2036" or "years 1-10", with an en dash."""
    if first == last:
        return year(first)
    return f"{year(first).replace('year', 'years')}\N{EN DASH}{last:.0f}"


def priced(amount: str, money: str) -> str:
    """Return an amount with the currency of `money`, such as "2023 USD", if that is one."""
    currency = re.fullmatch(r"\d+ (.+)", money)
    if not currency:
        return amount
    symbol = "US$" if currency[1] == "USD" else f"{currency[1]}\N{NO-BREAK SPACE}"
    return re.sub(r"\d", lambda digit: symbol + digit[0], amount, count=1)


def chance(share: float) -> str:
    """Return a share as a whole percentage, which is never rounded to certainty."""
    return "over 99%" if 0.99 < share < 1 else "under 1%" if 0 < share < 0.01 else f"{share:.0%}"


def part_of(share: float, draws: int) -> str:
    """Return a share of the draws as "all", "none", a count if they are few, or a percentage."""
    if share in (0, 1):
        return "all" if share else "none"
    return chance(share) if draws >= _FEWEST_FOR_A_PERCENTAGE else f"{share * draws:.0f}"


def in_draws(share: float, draws: int) -> str:
    """Return a share of the draws, such as "86% of 200 draws" or "all 8 draws"."""
    return f"{part_of(share, draws)}{'' if share == 1 else ' of'} {draws:,} draws"
