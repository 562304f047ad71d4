"""Find the countries that a list, WHO's regions and the income groups select."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from hcvjax._errors import HcvjaxError, KeyedError, series_of, suggest
from hcvjax.countries.figures import REGIONS, Country, code_of, with_an_estimate
from hcvjax.schema.fields import KeyGroup, Text, as_list
from hcvjax.schema.validation import validated

INCOME_GROUPS = {
    "low": "Low income",
    "lower_middle": "Lower middle income",
    "upper_middle": "Upper middle income",
    "high": "High income",
}
Choices = Annotated[tuple[Text, ...], as_list] | None


class CountryFilter(KeyGroup):
    """Each of these options narrows the choice of countries, unless it is None."""

    countries: Choices
    region: Choices
    income_group: Choices

    def codes(self) -> list[str]:
        """Return the ISO codes, in order, of the countries that meet every choice."""
        named = set(with_an_estimate()) if self.countries is None else self._named()
        codes = named.difference(*self._outside(named).values())
        if not codes:
            raise HcvjaxError(
                "study: no country meets study.countries, study.region and study.income_group "
                "together; widen one, or set it to null"
            )
        return sorted(codes)

    def left_out(self) -> Iterator[str]:
        """Yield a sentence for each option that rules out countries which the user named."""
        for option, codes in self._outside(self._named()).items():
            if codes:
                names = series_of(sorted(Country(x).name for x in codes))
                yield (
                    f"Left out, as outside study.{option}: {names}. Set that option to null to run "
                    "every country in study.countries."
                )

    def _named(self) -> set[str]:
        return {code_of(x, "study.countries") for x in self.countries or ()}

    def _outside(self, codes: set[str]) -> dict[str, set[str]]:
        """Return which of these countries each given option rules out."""
        outside = {}
        if self.region is not None:
            wanted = {_named("study.region", x, REGIONS) for x in self.region}
            outside["region"] = {x for x in codes if Country(x).place["who_region"] not in wanted}
        if self.income_group is not None:
            names = (_named("study.income_group", x, INCOME_GROUPS) for x in self.income_group)
            wanted = {INCOME_GROUPS[x] for x in names}
            outside["income_group"] = {
                x for x in codes if Country(x).place["income_group"] not in wanted
            }
        return outside


def codes_in(options: Mapping[str, Any]) -> list[str]:
    """Return the countries that a study's options select, before the rest of those is read."""
    own = {name: options.get(name) for name in CountryFilter.model_fields}
    return validated(CountryFilter, own, within="study").codes()


def _named(key: str, text: str, names: Mapping[str, str]) -> str:
    """Return the short name of a group, given that or its long one in any case and spacing."""

    def letters(name: str) -> str:
        return re.sub(r"[^a-z]", "", name.lower().removeprefix("the "))

    for short, long in names.items():
        if letters(text) in (letters(short), letters(long)):
            return short
    raise KeyedError(key, f"there is no such group as {text}; {suggest(text, names)}")
