"""Work out a country's current care from what it has diagnosed and treated."""

import math
from typing import NamedTuple

import numpy as np

from hcvjax.countries.estimates import Ranged
from hcvjax.countries.figures import ESTIMATES, FIRST_YEAR_OF_ANTIVIRALS, YEAR, Country
from hcvjax.schema.drawn import PerDraw
from hcvjax.schema.setting import Setting

_YEARS_OF_TESTING = 10  # Assumed to lie behind the share diagnosed.
_YEARS_OF_TREATMENT = YEAR - FIRST_YEAR_OF_ANTIVIRALS
_CURED_BY_A_COURSE = 0.95
_MONTHS = 12
_COURSES = "WHO's Global Health Observatory of 2026, at second hand"
# A year's count is credible between these shares of the pace so far, and of the infected.
_LEAST_OF_THE_PACE = 0.05
_MOST_TREATED_A_YEAR = 0.5
_SLOWEST_PACE = 1e-4  # Some are treated even where none are counted.
_LEAST_ON_OPIOIDS = 0.5  # Opioid therapy's coverage is of these, among all who inject.
# These two shares are capped by assumption, since no health system reaches everyone.
_MOST_DIAGNOSED = 0.95
_MOST_COVERED = 0.9
_MOST_TESTS_PER_YEAR = 0.1  # A higher share diagnosed came from a campaign that is over.
# Of positive antibody tests, so many were confirmed in Delhi's clinics that refer, and in its
# one-stop hospitals (Markby et al., PMC9299915).
_CONFIRMED_IF_REFERRED, _CONFIRMED_ON_THE_SPOT = 0.525, 0.937
_NEEDLES_FOR_FULL_COVERAGE = 300  # Assumed to give a clean needle for each injection.
_LEAST_SHARE = 0.005  # WHO rounds its shares to whole percentages, so its 0 may be this much.
INJECTORS_DRIVE = "care.drives.injectors"  # The presets' drive has this name, and so replaces it.


class PublishedCascade(NamedTuple):
    """Shares of all who are infected or were cured, as WHO gives them."""

    diagnosed: float
    treated: float
    source: str
    is_filled_in: bool = False

    @property
    def known(self) -> float:
        """Return the share diagnosed among those who are still infected."""
        return min(max(self.diagnosed - self.treated, 0) / (1 - self.treated), _MOST_DIAGNOSED)


def _treated(country: Country) -> float | None:
    if (share := country.number("who_report", "treated_share_of_infected")) is not None:
        return share
    count, living = _count_treated(country), country.first("living_with_hcv")
    return count[0] / (count[0] + living[0]) if count and living else None


def _count_treated(country: Country) -> tuple[float, str] | None:
    if (count := country.number("who_observatory", "treated_cumulative")) is not None:
        return count, ESTIMATES["who_observatory"]
    count, year = (country.number("who_courses", x) for x in ("treated_so_far", "treated_by_year"))
    if not (count and year):
        return None
    share = min(_YEARS_OF_TREATMENT / (year - FIRST_YEAR_OF_ANTIVIRALS), 1)
    return (
        count * share,
        f"[derived] in step with {count:,.0f} by {year:.0f} ({_COURSES})",
    )


def _known(country: Country) -> float | None:
    """Return the share diagnosed among those who are still infected."""
    if diagnosed := country.number("polaris", "diagnosed"):
        return diagnosed / (country.number("polaris", "living_with_hcv") or diagnosed)
    per_cent = country.number("who_observatory", "diagnosed_pct")
    share = country.number("who_report", "diagnosed_share") or (per_cent and per_cent / 100)
    if share:
        return PublishedCascade(share, _treated(country) or 0, "").known
    count, living = (country.number("who_observatory", x) for x in ("diagnosed", "living_with_hcv"))
    if not (count and living):
        return None
    # A count above that of the infected must have the cured in it.
    cured = (country.number("who_observatory", "treated_cumulative") or 0) if count > living else 0
    return min(max(count - cured, 0) / living, _MOST_DIAGNOSED)


def cascade_of(country: Country) -> PublishedCascade:
    """Return the country's shares, with its peers' for any that it lacks."""
    cited = country.first("living_with_hcv")
    known, treated = _known(country), _treated(country)
    if known is not None and treated is not None and cited:
        return PublishedCascade(treated + known * (1 - treated), treated, cited[1])
    usual_known, usual_treated = (country.usual(x, by_income=True) for x in (_known, _treated))
    known = usual_known.value if known is None else known
    treated = usual_treated.value if treated is None else treated
    source = f"partly {usual_treated.source}"
    return PublishedCascade(treated + known * (1 - treated), treated, source, is_filled_in=True)


def treated_before(
    country: Country, infected: float, cascade: PublishedCascade
) -> tuple[float, str]:
    """Return how many had been treated by the survey's year, with the source."""
    if own := _count_treated(country):
        return own
    count = infected * cascade.treated / (1 - cascade.treated)
    return count, f"[derived] from {cascade.treated:.0%} treated ({cascade.source})"


def cures_per_year(infected: PerDraw, treated: PerDraw) -> PerDraw:
    """Return the steady rate of cure that would have left so many infected."""
    return np.log1p(_CURED_BY_A_COURSE * treated / infected) / _YEARS_OF_TREATMENT


def published_courses(
    country: Country, infected: float, treated: float
) -> tuple[float, str] | None:
    """Return a recent year's courses with their source, if the total so far makes them credible."""
    if count := country.number("polaris", "courses_per_year"):
        return count, ESTIMATES["polaris"]
    count, months, year = (country.number("who_courses", x) for x in ("courses", "months", "year"))
    if not (count and months):
        return None
    yearly = count * _MONTHS / months
    least = cures_per_year(infected, treated) * infected * _LEAST_OF_THE_PACE
    part = f"{count:,.0f} in {months:g} months of " if months < _MONTHS else "in "
    is_credible = least <= yearly <= _MOST_TREATED_A_YEAR * infected
    return (yearly, f"{part}{year:.0f}: {_COURSES}") if is_credible else None


def courses(country: Country, infected: float, treated: float) -> Ranged:
    """Return the courses of a year: the country's own count, or else those at its pace so far."""
    if published := published_courses(country, infected, treated):
        return Ranged.within(1.5, *published)
    pace = max(cures_per_year(infected, treated) / _CURED_BY_A_COURSE, _SLOWEST_PACE)
    source = f"[derived] at the pace that has treated {treated:,.0f} so far"
    return Ranged.within(3, pace * infected, source)


def testing(base: Setting, cascade: PublishedCascade) -> dict[str, Ranged]:
    """Return the share diagnosed, and the routine tests and confirmation that would lead to it.

    No country could have diagnosed nearly everyone while it lost half of its positive tests.
    """
    source = (
        f"[derived] from {cascade.diagnosed:.0%} diagnosed and {cascade.treated:.0%} treated "
        f"({cascade.source})"
    )
    gap = _CONFIRMED_ON_THE_SPOT - _CONFIRMED_IF_REFERRED
    confirmation = _CONFIRMED_IF_REFERRED + gap * min(cascade.diagnosed, 1)
    finding = -math.log1p(-min(cascade.diagnosed, _MOST_DIAGNOSED)) / _YEARS_OF_TESTING
    found_by_a_test = confirmation * base.screening.antibody_sensitivity
    tests = (
        min(finding / found_by_a_test, _MOST_TESTS_PER_YEAR) / base.screening.routine_yield_ratio
    )
    odds = 4 if cascade.is_filled_in else 2
    return {
        "survey.diagnosed_share": Ranged.within_odds(
            odds, max(cascade.known, _LEAST_SHARE), source
        ),
        "care.confirmation_probability": Ranged.within_odds(
            3,
            confirmation,
            f"{source}, [A] as far from Delhi's clinics that refer towards its one-stop "
            "hospitals (Markby et al., PMC9299915)",
        ),
        "care.tests_per_person_year": Ranged.within(
            3, tests, f"{source}, [A] over {_YEARS_OF_TESTING} years"
        ),
    }


def for_injectors(country: Country) -> dict[str, Ranged]:
    """Return the levers that reach people who inject, as far as they are known."""
    levers = {}
    if tests := country.number("injectors", "antibody_tests_per_person_year"):
        source = "inputs of the Burnet Institute's global model"
        levers[f"{INJECTORS_DRIVE}.share_per_year"] = Ranged.within(2, tests, source)
    sources = {
        "care.needle_programme_coverage": (
            _needle_coverage,
            f"UNAIDS 2019, [A] if full coverage takes {_NEEDLES_FOR_FULL_COVERAGE} needles a year",
        ),
        "care.opioid_therapy_coverage": (_therapy_coverage, "UNAIDS 2019"),
    }
    for key, (coverage_of, source) in sources.items():
        if own := coverage_of(country):
            levers[key] = Ranged.within_odds(2, own, source)
        elif own is None and country.place["income_group"] == "High income":
            # Elsewhere a blank mostly means that there is none, but here that none was reported.
            usual = country.usual(coverage_of, by_income=True)
            found = Ranged.within_odds(4, usual.value, usual.source)
            levers[key] = found._replace(is_filled_in=True)
    if therapy := levers.get(key := "care.opioid_therapy_coverage"):
        why = f"{therapy.why_interval}; as few as half of those who inject may need it"
        levers[key] = therapy._replace(low=therapy.low * _LEAST_ON_OPIOIDS, why_interval=why)
    return levers


def _needle_coverage(country: Country) -> float | None:
    needles = country.number("injectors", "needles_per_person_year")
    return needles and min(needles / _NEEDLES_FOR_FULL_COVERAGE, _MOST_COVERED)


def _therapy_coverage(country: Country) -> float | None:
    per_cent = country.number("injectors", "opioid_therapy_coverage_pct")
    return per_cent and per_cent / 100
