"""Price a country's antivirals, care, services and work, inside what has been seen."""

import math
from collections.abc import Iterator, Mapping

from hcvjax.countries.estimates import Ranged
from hcvjax.countries.figures import Country
from hcvjax.schema.keys import is_under, leaves
from hcvjax.schema.setting import Setting

_YEARLY_CARE = "costs.per_year"  # conf/country.yaml gives these as multiples of GDP a person.
_ONE_OFF_CARE = "costs.on_entry"  # It gives these likewise, for the poorest countries.
# These are kits and staff time. Their prices hold up to a GDP a person of so many dollars, and are
# assumed to rise with its square root from there.
_SERVICES = (
    "screening.cost_per_antibody_test",
    "screening.cost_per_rna_test",
    "costs.per_course_delivery",
    "costs.per_safer_visit",
    "costs.per_needle_programme_year",
    "costs.per_opioid_therapy_year",
    "costs.per_extra_confirmation",
    "costs.per_extra_start",
    "costs.per_call_back",
)
_GDP_OF_THE_LOWEST_PRICES = 2000
_FACTOR_OF_A_PRICE = 3  # A price with no source is assumed to be right to within this factor.
_FACTOR_OF_ONE_SEEN = 2  # A country's own, from one study or one year, is likewise within this.
_OFFER = 60
_AGREED = f"{_OFFER} under the 2023 pricing agreement (The Hepatitis Fund)"
_LISTED = "34,381, the originators' median list price (Barber 2020)"
_MIDDLE = "[A] the geometric middle of its range"
_GENERIC = Ranged(
    270, 18, 1050, "[A] the geometric mean of eight poorer countries' prices", "their extremes"
)
# Discounts in the richest countries are secret.
_COURSES = {
    "Low income": _GENERIC,
    "Lower middle income": _GENERIC,
    "Upper middle income": Ranged(350, _OFFER, 2000, _MIDDLE, f"{_AGREED}, to 2,000 in China"),
    "High income": Ranged(8300, 2000, 34_381, _MIDDLE, f"2,000 in China, to {_LISTED}"),
}


def course(country: Country) -> Ranged:
    """Return the price of antivirals. Every country that has its own could take up the offer."""
    if own := country.number("prices", "course"):
        found = Ranged.within(_FACTOR_OF_ONE_SEEN, own, country.text("prices", "course_source"))
        why = f"{found.why_interval}, and covering {_AGREED}"
        low, high = min(found.low, _OFFER), max(found.high, _OFFER)
        return found._replace(low=low, high=high, why_interval=why)
    income = country.place["income_group"] or "Upper middle income"
    return _COURSES[income]._replace(source=f"{_COURSES[income].source}; {income.lower()}")


def others(
    country: Country, gdp: Ranged, base: Setting, sources: Mapping[str, str]
) -> Iterator[tuple[str, Ranged]]:
    """Yield, by its key, each price that all countries share, as this one's own."""
    dearer = math.sqrt(max(gdp.value / _GDP_OF_THE_LOWEST_PRICES, 1))
    for key, shared in leaves(base.model_dump()):
        if key not in sources:
            continue
        if is_under(key, [_YEARLY_CARE]):
            factor, how = gdp.value, f"{shared:g} times {gdp.source}"
            # Cured cirrhosis needs the same visits and scans as any other.
            stage = key.rpartition(".")[2].replace("svr2", "f4")
            if own := country.number("prices", stage):
                source = country.text("prices", "care_source")
                yield key, Ranged.within(_FACTOR_OF_ONE_SEEN, own, source)
                continue
        elif is_under(key, [_ONE_OFF_CARE]):
            factor = gdp.value / dearer
            how = f"{shared:g} times {factor:,.0f}, from {gdp.source}"
        elif key in _SERVICES:
            factor, how = dearer, f"{shared:g} times {dearer:.3g}, from {gdp.source}"
            how = f"{shared:g} in the poorest countries" if dearer == 1 else how
        else:
            continue
        found = Ranged.within(_FACTOR_OF_A_PRICE, shared, f"{sources[key]}: {how}")
        if seen := base.intervals.get(key):
            why = sources[f"intervals.{key}"]
            found = found._replace(low=seen[0], high=seen[1], why_interval=why)
        yield key, found.times(factor)


def figures(country: Country) -> Iterator[tuple[str, float, str]]:
    """Yield the key, value and source of each figure for work. No peer's stands in for one."""
    employed = country.number("work", "employed_pct_of_15plus")
    output = country.number("work", "gdp_usd_per_worker")
    if employed and output:
        source = f"in {country.text('work', 'year')} (World Bank and ILO)"
        yield "work.employed_share", employed / 100, f"of those aged 15 or more, {source}"
        yield "work.gdp_per_worker", output, f"[derived] {source}"
