"""Work out all that differs by country, to lie over conf/country.yaml."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from hcvjax._errors import series_of
from hcvjax.countries import care, estimates, prices
from hcvjax.countries.estimates import Ranged
from hcvjax.countries.figures import UN, YEAR, Country, code_of
from hcvjax.schema.setting import Setting

_DIGITS = 4  # A derived value keeps this many significant digits.


class CountryFacts(NamedTuple):
    """What a run must know of a setting that was built for a country."""

    name: str
    year: int
    population: int
    population_in_2050: int  # The UN's projection, which has migration in it.
    has_infected: bool  # If this is false, the user has to give the number or the share.
    # Each figure that is a stand-in is named here in words, by the key that would replace it.
    gaps: dict[str, str]
    doubts: dict[str, tuple[str, ...]]  # Sentences that stand until the user replaces the key.


class Cited(NamedTuple):
    value: Any
    source: str
    is_stand_in: bool = False


class _Draft(dict[str, Cited]):
    """A draft holds a country's own values, by their dotted keys in a setting."""

    def put(self, key: str, value: Any, source: str) -> None:
        self[key] = Cited(rounded(value), source)

    def put_ranged(self, key: str, found: Ranged) -> None:
        # A published count keeps all its digits, so that a reader can find it in its source.
        is_whole = math.isclose(found.value, round(found.value))
        value = float(round(found.value)) if is_whole else rounded(found.value)
        self[key] = Cited(value, found.source, found.is_filled_in)
        interval = [min(rounded(float(found.low)), value), max(rounded(float(found.high)), value)]
        self[f"intervals.{key}"] = Cited(interval, found.why_interval)


def rounded(value: Any) -> Any:
    """Return a float, or each float in a list or a mapping, to `_DIGITS` significant digits."""
    if isinstance(value, list | tuple):
        return [*map(rounded, value)]
    if isinstance(value, dict):
        return {name: rounded(x) for name, x in value.items()}
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


def build(
    name: str, base: Setting, base_sources: Mapping[str, str]
) -> tuple[dict[str, Cited], CountryFacts]:
    """Return what differs by country, to lie over the `base` that all countries share."""
    country = Country(code_of(name))
    draft = _Draft()
    _put_people(draft, country)
    infected = estimates.infected(country)
    gdp = estimates.gdp_usd_per_person(country)
    in_gdp = estimates.threshold_in_gdp(country)
    threshold = in_gdp.times(gdp.value)
    threshold = threshold._replace(source=f"{in_gdp.source}: {in_gdp.value:g} times {gdp.source}")
    cascade = care.cascade_of(country)
    treated, source_of_treated = care.treated_before(country, infected.value, cascade)
    surveyed = estimates.injector_prevalence(country)
    leaving = 1 / base.injecting.duration_years + base.injecting.extra_deaths_per_year
    cures = care.cures_per_year(infected.value, treated)
    prevalence = estimates.since_the_survey(country, surveyed, leaving, cures)
    named = {
        "figures.infected": ("", infected),
        "figures.new_infections": ("new infections", estimates.new_infections(country, infected)),
        "figures.deaths": ("deaths", estimates.deaths(country, infected)),
        "figures.injectors": ("the number who inject drugs", estimates.injectors(country)),
        "survey.injector_rna_prevalence": ("prevalence among people who inject drugs", prevalence),
        "figures.injector_incidence_ratio": (
            "",
            estimates.injector_incidence_ratio(surveyed, prevalence),
        ),
        "figures.clinic_infections_per_infected": (
            "",
            estimates.clinic_infections_per_infected(country, leaving),
        ),
        "figures.courses": ("", care.courses(country, infected.value, treated)),
        "costs.per_course": ("", prices.course(country)),
        "willingness_to_pay_per_qaly": ("the value of a QALY", threshold),
    }
    for key, (_, found) in named.items():
        draft.put_ranged(key, found)
    draft.put("figures.share_from_injecting", *country.share_from_injecting())
    for key, price in prices.others(country, gdp, base, base_sources):
        draft.put_ranged(key, price)
    if spending := country.number("places", "health_usd_per_person"):
        source = f"in {country.place['health_spending_year']} (WHO and the World Bank)"
        draft.put("health_spending_per_person", spending, source)
    for figure in prices.figures(country):
        draft.put(*figure)
    levers = care.testing(base, cascade) | care.for_injectors(country)
    _put_care(draft, levers)
    draft.put("figures.treated_before", treated, source_of_treated)

    gaps = {key: words for key, (words, x) in named.items() if words and x.is_filled_in}
    gaps |= {"survey.diagnosed_share": "diagnosis and treatment"} if cascade.is_filled_in else {}
    gaps |= {key: "harm reduction" for key, x in levers.items() if x.is_filled_in}
    gaps |= {"costs.per_year.f4": "GDP"} if gdp.is_filled_in else {}
    return draft, CountryFacts(
        country.name,
        YEAR,
        country.population,
        int(country.place["population_end_2050"]),
        has_infected=not infected.is_filled_in,
        gaps=gaps,
        doubts={key: found.doubts for key, (_, found) in named.items() if found.doubts},
    )


def sentence_on(estimate: CountryFacts, gaps: list[str]) -> str:
    """Return the warning that these figures are stand-ins."""
    return (
        f"{estimate.name} has no figure here for {series_of(dict.fromkeys(gaps), 'or')}, so the "
        "median of similar countries stands in."
    )


def _put_people(draft: _Draft, country: Country) -> None:
    draft.put("name", country.name, "")
    draft.put("people.size", "auto", "")
    draft.put("survey.year", YEAR, "that of WHO's figures")
    draft.put("real_population", country.population, f"[derived] {YEAR}, from {UN}")
    births = dict(zip(*country.by_heading("births"), strict=True))
    draft.put("people.births_per_1000_per_year", births, f"{UN}: medium variant")
    for table, column, name, source in (
        ("age_table", "shares", "ages", f"{UN}: the start of {YEAR}"),
        ("life_table", "hazard_per_year", "death_rates", f"{UN}: projected for 2025-2030"),
    ):
        bands = country.by_heading(name)
        draft.put(f"people.{table}.from_age_years", bands.from_age_years, source)
        draft.put(f"people.{table}.{column}", bands.values, source)


def _put_care(draft: _Draft, levers: dict[str, Ranged]) -> None:
    for key, found in levers.items():
        draft.put_ranged(key, found)
    if pace := levers.get(f"{care.INJECTORS_DRIVE}.share_per_year"):
        for flag in ("injectors_only", "repeat"):
            draft.put(f"{care.INJECTORS_DRIVE}.{flag}", True, pace.source)
