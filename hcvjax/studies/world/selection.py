"""This module finds the countries that a list, WHO's regions and the income groups select."""

import re
from collections.abc import Mapping, Sequence

from hcvjax._errors import HcvjaxError, KeyedError, suggest
from hcvjax.countries.figures import REGIONS, Country, code_of, with_an_estimate

INCOME_GROUPS = {
    "low": "Low income",
    "lower_middle": "Lower middle income",
    "upper_middle": "Upper middle income",
    "high": "High income",
}
Choice = Sequence[str] | None


def codes_of(countries: Choice, regions: Choice, income_groups: Choice) -> list[str]:
    """Return the ISO codes, in order, of the countries that meet every choice that is given."""
    codes = set(with_an_estimate())
    if countries is not None:
        codes = {code_of(x, "study.countries") for x in countries}
    if regions is not None:
        wanted = {_named("study.region", x, REGIONS) for x in regions}
        codes = {x for x in codes if Country(x).place["who_region"] in wanted}
    if income_groups is not None:
        names = (_named("study.income_group", x, INCOME_GROUPS) for x in income_groups)
        wanted = {INCOME_GROUPS[x] for x in names}
        codes = {x for x in codes if Country(x).place["income_group"] in wanted}
    if not codes:
        raise HcvjaxError(
            "study: no country meets study.countries, study.region and study.income_group "
            "together; widen one, or set it to null"
        )
    return sorted(codes)


def _named(key: str, text: str, names: Mapping[str, str]) -> str:
    """Return the short name of a group, given that or its long one in any case and spacing."""

    def letters(name: str) -> str:
        return re.sub(r"[^a-z]", "", name.lower().removeprefix("the "))

    for short, long in names.items():
        if letters(text) in (letters(short), letters(long)):
            return short
    raise KeyedError(key, f"there is no such group as {text}; {suggest(text, names)}")
