"""This module works out all that differs by country, to lie over conf/country.yaml."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hcvjax._errors import HcvjaxError, KeyedError
from hcvjax.countries import first_year
from hcvjax.countries.figures import UN, WHO, YEAR, Country, Figure
from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.schema.keys import is_under, leaves
from hcvjax.schema.setting import Setting, Survey
from hcvjax.schema.validation import validated

_DERIVED = "[derived]"
_YEARS_OF_TESTING = 10  # These are assumed to lie behind WHO's share diagnosed.
# These two shares are capped by assumption, since no health system reaches everyone.
_MOST_DIAGNOSED = 0.95
_MOST_STARTING = 0.9
_MOST_TESTS_PER_YEAR = 0.1  # A higher share diagnosed came from a campaign that is over.
_HIGHEST_PREVALENCE = 0.3
_BOUNDS_FACTOR = 5  # A later calibration may move a fitted value this far either way.
_DIGITS = 4  # A derived value keeps this many significant digits.
# conf/country.yaml gives these prices as multiples of GDP a person.
_IN_GDP = (
    "willingness_to_pay_per_qaly",
    "costs.on_entry",
    "costs.per_year",
    "costs.per_needle_programme_year",
    "costs.per_opioid_therapy_year",
)
_DEATHS_TOLERANCE = 0.01  # A report warns if the fitted deaths miss by more than this share.


class Estimate(NamedTuple):
    """This holds what a report must say about a setting that was built for a country."""

    name: str
    year: int
    population: int
    # These counts of real people are named by their columns in trajectories.csv.
    targets: dict[str, Figure]
    gaps: list[str]  # Each names a figure that was blank, or out of reach.


class Cited(NamedTuple):
    value: Any
    source: str


class _Draft(dict[str, Cited]):
    """A draft holds a country's own values, by their dotted keys in a setting."""

    def put(self, key: str, value: Any, source: str) -> None:
        self[key] = Cited(_rounded(value), source)


def _rounded(value: Any) -> Any:
    """Return a float, or each float in a list, to `_DIGITS` significant digits."""
    if isinstance(value, list):
        return [*map(_rounded, value)]
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


def _about(count: float) -> str:
    """Return a count in figures: whole from 10 on, and to two digits below that."""
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"


def build(
    name: str, base: Setting, base_sources: Mapping[str, str], own_survey: Mapping[str, Any]
) -> tuple[dict[str, Cited], Estimate]:
    """Return what differs by country, to lie over the `base` that all countries share.

    `own_survey` is what the user gave under `survey`, and a prevalence there replaces WHO's.
    """
    country = Country(name)
    draft = _Draft()
    by_age = _put_people(draft, country, base)
    prevalence = _put_prevalence(draft, country, base, own_survey, by_age)
    new = country.per_infected("new_infections")
    dying = country.per_infected("deaths")
    from_needles = country.regional("share_of_infections_from_injecting")
    needles, clinics = (
        prevalence * new.value * x for x in (from_needles.value, 1 - from_needles.value)
    )
    _put_transmission(draft, country, base, prevalence, needles, clinics, by_age)
    reached = _put_stages(draft, base, new, dying)
    diagnosed = _put_care(draft, country, base)
    gdp = _put_prices(draft, country, base, base_sources)

    filled = {
        "new infections": new,
        "deaths": dying,
        "diagnosis and treatment": diagnosed,
        "GDP": gdp,
    }
    gaps = [
        f"{country.name} has no figure for {what}, so {x.source} stands in."
        for what, x in filled.items()
        if x.is_filled_in
    ]
    infected = prevalence * country.population
    if not math.isclose(reached, dying.value, rel_tol=_DEATHS_TOLERANCE):
        gaps.append(
            f"The target of {_about(dying.value * infected)} liver deaths a year is out of reach "
            f"with {infected:,.0f} infected: the nearest mix of stages gives "
            f"{_about(reached * infected)}."
        )
    by_route = f"{new.source}, split by the region's share from injecting"
    targets = {
        "infections_clinics": Figure(clinics * country.population, by_route),
        "infections_needles": Figure(needles * country.population, by_route),
        "liver_deaths": Figure(dying.value * infected, dying.source),
    }
    return draft, Estimate(country.name, YEAR, country.population, targets, gaps)


def _put_people(draft: _Draft, country: Country, base: Setting) -> np.ndarray:
    """Put in the demography, and return the share of people at each year of age."""
    draft.put("name", country.name, "")
    draft.put("people.size", "auto", "")
    draft.put("survey.year", YEAR, "that of WHO's figures")
    draft.put("real_population", country.population, f"{_DERIVED} {YEAR}, from {UN}")
    draft.put("people.births_per_1000_per_year", country.births_per_1000, f"2023; {UN}")
    ages = country.ages()
    rates = country.death_rates()
    for table, column, bands in (
        ("age_table", "shares", ages),
        ("life_table", "hazard_per_year", rates),
    ):
        draft.put(f"people.{table}.from_age_years", bands.from_age_years, bands.source)
        draft.put(f"people.{table}.{column}", bands.values, bands.source)
    widths = np.diff(ages.from_age_years, append=base.people.max_age_years)
    return np.repeat(np.divide(ages.values, widths) / sum(ages.values), widths)


def _put_prevalence(
    draft: _Draft, country: Country, base: Setting, own: Mapping[str, Any], by_age: np.ndarray
) -> float:
    """Put in the prevalence by age, and return the share of people who are infected."""

    def mean_of(survey: Survey) -> float:
        return survey.mean_rna_prevalence(np.arange(by_age.size), by_age)

    if "rna_prevalence" in own:
        stated = {
            "from_age_years": own.get("from_age_years", [0]),
            "rna_prevalence": own["rna_prevalence"],
        }
        values = base.survey.model_dump() | stated | {"antibody_prevalence": 1}
        survey = validated(Survey, values, within="setting.survey")
        factor = 1.0
        source = f"{_DERIVED} from your prevalence"
    elif country.infected is None:
        raise HcvjaxError(
            f"country: WHO's table has no figures for {country.name}; give the share of its people "
            "who are infected, such as setting.survey.rna_prevalence=0.005"
        )
    else:
        survey = base.survey
        factor = country.infected / country.population / mean_of(base.survey)
        source = f"{_DERIVED} {country.infected:,.0f} infected ({WHO})"
        source += "; [A] spread by age as in Punjab (Sood 2018)"
    prevalence = mean_of(survey) * factor
    rna = [x * factor for x in survey.rna_prevalence]
    if not 0 < prevalence <= _HIGHEST_PREVALENCE:
        raise KeyedError(
            "setting.survey.rna_prevalence",
            f"{prevalence:.1%} of a country cannot be fitted; give "
            f"a share above 0 and up to {_HIGHEST_PREVALENCE:g}, such as 0.005 for 0.5%",
        )
    antibody = [min(x / (1 - base.disease.clearance_probability), 1.0) for x in rna]
    draft.put("survey.from_age_years", list(survey.from_age_years), source)
    draft.put("survey.rna_prevalence", rna, source)
    draft.put(
        "survey.antibody_prevalence", antibody, f"{_DERIVED} the infected, and those who cleared"
    )
    return prevalence


def _put_transmission(
    draft: _Draft,
    country: Country,
    base: Setting,
    prevalence: float,
    needles: float,
    clinics: float,
    by_age: np.ndarray,
) -> None:
    """Put in the rates that give `needles` and `clinics`, which are yearly infections a person."""
    incidence = country.regional("injector_incidence_per_person_year")
    injecting = base.injecting
    found = first_year.injectors(
        injecting, base.disease.clearance_probability, needles, incidence.value
    )
    of_age = by_age[injecting.min_start_age_years : injecting.max_start_age_years + 1].sum()
    regional = f"{_DERIVED} from an incidence of {incidence.value:.1%} ({incidence.source})"
    draft.put("survey.injecting_prevalence", found.share_of_people, regional)
    draft.put("survey.injector_antibody_prevalence", found.antibody_prevalence, regional)
    draft.put("survey.injector_rna_prevalence", found.rna_prevalence, regional)
    fitted = {
        "clinics.infection_probability": first_year.clinic_infection_probability(
            base.clinics, prevalence, clinics
        ),
        "injecting.sharing_probability": found.sharing_probability,
        "injecting.start_probability_per_visit": first_year.start_probability(
            injecting, found.share_of_people, of_age
        ),
    }
    for key, value in fitted.items():
        draft.put(key, value, f"{_DERIVED} fitted to the new infections of {YEAR}, by route")
        free = f"calibration.parameters.{key.replace('.', '_')}"
        bounds = [value / _BOUNDS_FACTOR, min(value * _BOUNDS_FACTOR, 1.0)]
        draft.put(f"{free}.key", key, "[A]")
        draft.put(f"{free}.bounds", bounds, "[A]")
    draft.put("calibration.targets.incidence_per_person_year", needles + clinics, _DERIVED)
    draft.put("calibration.targets.clinic_share", clinics / (needles + clinics), _DERIVED)
    draft.put("calibration.targets.idu_prevalence", found.share_of_people, _DERIVED)


def _put_stages(draft: _Draft, base: Setting, new: Figure, dying: Figure) -> float:
    """Put in the liver stages, and return the yearly deaths that they give an infected person."""
    acute = new.value * base.disease.acute_days / DAYS_PER_YEAR
    shares, deaths = first_year.chronic_stages(base.disease.paced, dying.value / (1 - acute))
    draft.put("survey.stage_shares.acute", acute, f"{_DERIVED} from the new infections")
    for stage, share in shares.items():
        draft.put(
            f"survey.stage_shares.{stage}",
            share * (1 - acute),
            f"{_DERIVED} fitted to the deaths ({dying.source})",
        )
    return deaths * (1 - acute)


def _put_care(draft: _Draft, country: Country, base: Setting) -> Figure:
    """Put in current care, and return WHO's share diagnosed, which counts the cured too."""
    diagnosed = country.share("diagnosed_share")
    treated = country.share("treated_share_of_infected").value
    shares = f"{diagnosed.value:.0%} diagnosed and {treated:.0%} treated"
    source = f"{_DERIVED} from {shares} ({diagnosed.source})"
    known = min(diagnosed.value, _MOST_DIAGNOSED)
    draft.put(
        "survey.diagnosed_share",
        min(max(diagnosed.value - treated, 0) / (1 - treated), _MOST_DIAGNOSED),
        source,
    )
    draft.put("care.start_probability", min(treated / diagnosed.value, _MOST_STARTING), source)
    confirmation = base.care.confirmation_probability
    assert isinstance(confirmation, float)
    rate = (
        -math.log1p(-known)
        / _YEARS_OF_TESTING
        / (confirmation * base.screening.antibody_sensitivity)
    )
    rate = min(rate, _MOST_TESTS_PER_YEAR)
    draft.put("care.tests_per_person_year", rate, f"{source}, [A] over {_YEARS_OF_TESTING} years")
    return diagnosed


def _put_prices(
    draft: _Draft, country: Country, base: Setting, base_sources: Mapping[str, str]
) -> Figure:
    """Turn the prices that are multiples of GDP a person into money, and return that GDP."""
    gdp = country.gdp_usd_per_person()
    for key, multiple in leaves(base.model_dump()):
        if is_under(key, _IN_GDP) and key in base_sources:
            source = f"{base_sources[key]}: {multiple:g} times {gdp.source}"
            draft.put(key, multiple * gdp.value, source)
    return gdp
