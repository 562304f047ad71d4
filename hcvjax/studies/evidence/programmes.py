"""This module describes a programme among people who inject, and fits a run to that description."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from hcvjax.countries import baseline
from hcvjax.countries.baseline import Baseline
from hcvjax.countries.first_year import left_by
from hcvjax.schema.keys import with_values
from hcvjax.schema.levers import Levers
from hcvjax.schema.setting import CureProbabilities, Injecting, Setting
from hcvjax.studies.evidence import equations, sourced, treatment
from hcvjax.studies.evidence.claims import Claim
from hcvjax.studies.evidence.ranges import Draw, Range
from hcvjax.studies.evidence.treatment import CuresInAll, Reported
from hcvjax.studies.evidence.trial import Design, Kind, Trial, of_setting

SETTING = "injectors"
PROGRAMME = "programme"
_FIRST_COVERAGE = 0.3  # Both kinds of harm reduction are assumed to cover this share at the start.
_LAST_COVERAGE = Range(0.1, 0.5, f"[A] of both kinds, in a straight line from {_FIRST_COVERAGE}")
_EARLIER_CURE = Range(0.4, 0.8, "[A] interferon, alone or with the first antivirals")
# The fits look between these bounds.
_YEARS_OF_INJECTING = (2, 80)
_FIRST_PREVALENCE = (0.05, 0.9)


class Place(NamedTuple):
    """A place gives the baseline and the treatment to fit, and the claims to predict.

    The run starts on 1 January of the first year of `treatment`, level under that year's treatment.
    """

    name: str
    rna: float | Range
    treatment: dict[int, Reported]
    last_year: int
    claims: list[Claim]
    source: str | None = None  # Places that one study observed share its name, and its score.
    rna_date: float | Range | None = None  # 2016.0 is 1 January 2016, and None is the start.
    years_of_injecting: float | Range = sourced.YEARS_OF_INJECTING
    # If the baseline's first infections a person-year are known, they fix the years of injecting.
    first_infections: float | Range | None = None
    cure: float | Range = sourced.CURE
    antivirals_from: int = 0  # Courses before this year cure less often.
    cures_in_all: CuresInAll | None = None  # These come on top of the rates in `treatment`.
    note: str = ""  # The report prints this, to say how the figures were read.


class Fit(NamedTuple):
    """A fit holds one draw's baseline, and its rates in each year."""

    setting: Setting
    start: Baseline
    years: list[equations.Year]
    coverage: list[float]


def trial_of(place: Place) -> Trial:
    """Return the trial that predicts what was observed in a place."""
    source = place.source or place.name
    fitted = partial(design, place)
    return Trial(
        source, Kind.OBSERVATION, SETTING, fitted, place.claims, place=place.name, note=place.note
    )


def design(place: Place, setting: Setting, draw: Draw) -> Design:
    """Return the run of a place's programme, fitted for one draw."""
    found = fit(place, setting, draw)
    first_year = min(place.treatment)
    calendar = range(first_year, place.last_year + 1)
    cure = draw("Cure", place.cure)
    # A setting has one chance of cure, so a weaker course counts as a part of one. Failures are
    # treated again at the same rate, so only the rate of cures acts on the epidemic.
    shares = [-math.expm1(-x.courses * x.cure / cure) for x in found.years]
    coverage = dict(zip(calendar, found.coverage, strict=True))
    levers: dict[str, Any] = {
        "direct_share_per_year": dict(zip(calendar, shares, strict=True)),
        "needle_programme_coverage": coverage,
        "opioid_therapy_coverage": coverage,
    }
    keys = start_keys(found.setting, found.start, cure, _FIRST_COVERAGE)
    keys["survey.year"] = first_year
    if place.cures_in_all:
        injectors = draw("People who inject", place.cures_in_all.injectors)
        keys["real_population"] = round(injectors / setting.survey.injecting_prevalence)
        counts = treatment.yearly_counts(place.cures_in_all, draw, cure)
        levers["direct_courses_per_year"] = {year: counts.get(year, 0.0) for year in calendar}
        levers["direct_priority"] = ("injectors",)
    strategies = {PROGRAMME: Levers(retreat=True, **levers)}
    return Design(of_setting(keys) | {"programme_years": len(calendar)}, strategies)


def fit(place: Place, setting: Setting, draw: Draw) -> Fit:
    """Return the baseline and the rates that give a place's reported baseline and treatment."""
    setting = with_harm_reduction(setting, draw)
    # The source's deaths are taken to be those at the first coverage.
    deaths = draw("Deaths of people who inject", sourced.DEATHS_OF_INJECTORS)
    extra = deaths - baseline.other_deaths_per_year(setting)
    extra /= _deaths_left(setting.injecting, _FIRST_COVERAGE)
    setting = with_values(setting, {"injecting.extra_deaths_per_year": extra})
    rna = draw("RNA prevalence at the baseline", place.rna)
    if place.rna_date is None:
        return _fit_from(rna, place, setting, draw, deaths)
    years_to_baseline = draw("Date of the baseline", place.rna_date) - min(place.treatment)

    def excess(first_rna: float) -> float:
        found = _fit_from(first_rna, place, setting, draw, deaths)
        return equations.followed(setting, found.start, found.years, years_to_baseline).rna - rna

    return _fit_from(brentq(excess, *_FIRST_PREVALENCE, xtol=1e-5), place, setting, draw, deaths)


def with_harm_reduction(setting: Setting, draw: Draw) -> Setting:
    """Return the setting with this draw's effects of needle programmes and opioid therapy."""
    return with_values(setting, {key: draw(*x) for key, x in sourced.HARM_REDUCTION.items()})


def start_keys(setting: Setting, start: Baseline, cure: float, coverage: float) -> dict[str, Any]:
    """Return the keys of a setting in which only injectors are infected, as at this baseline."""
    share = setting.survey.injecting_prevalence
    risk_left = _risk_left(setting.injecting, coverage)
    fitted = with_values(setting, baseline.keys_of(setting, start, risk_left))
    return {
        "injecting": fitted.injecting,
        "survey.injector_rna_prevalence": start.rna,
        "survey.injector_antibody_prevalence": start.antibody,
        "survey.rna_prevalence": (share * start.rna,),
        "survey.antibody_prevalence": (share * start.antibody,),
        "survey.stage_shares": start.mix.with_acute(start.acute / start.rna),
        "cure.probability": dict.fromkeys(CureProbabilities.model_fields, cure),
    }


def _fit_from(rna: float, place: Place, setting: Setting, draw: Draw, deaths: float) -> Fit:
    """Return the fit of a place whose run starts level at the prevalence `rna`."""
    first_year = min(place.treatment)
    cures = [
        draw("Cure before modern antivirals", _EARLIER_CURE)
        if year < place.antivirals_from
        else draw("Cure", place.cure)
        for year in range(first_year, place.last_year + 1)
    ]

    def level(years_of_injecting: float) -> Baseline:
        leaving = 1 / years_of_injecting + deaths
        courses = treatment.first_rate(place.treatment[first_year], draw, cures[0], leaving)
        return baseline.level(setting, rna, leaving, courses * cures[0])

    if place.first_infections is None:
        duration = draw("Years of injecting", place.years_of_injecting)
    else:
        infection = draw("First infections at the baseline", place.first_infections)
        duration = brentq(lambda x: level(x).infection - infection, *_YEARS_OF_INJECTING)
    start = level(duration)
    setting = with_values(setting, {"injecting.duration_years": duration})
    injecting = setting.injecting

    last_coverage = draw("Harm reduction's coverage in the last year", _LAST_COVERAGE)
    coverage = np.linspace(_FIRST_COVERAGE, last_coverage, len(cures)).tolist()

    def years_with(rates: list[float]) -> list[equations.Year]:
        """Return the first years, as many as there are rates of courses."""
        years = []
        for courses, cure, covered in zip(rates, cures, coverage, strict=False):
            saved = _deaths_left(injecting, _FIRST_COVERAGE) - _deaths_left(injecting, covered)
            leaving = start.leaving - saved * injecting.extra_deaths_per_year
            risk = _risk_left(injecting, covered) / _risk_left(injecting, _FIRST_COVERAGE)
            years.append(equations.Year(courses, cure, leaving, risk))
        return years

    def ever_treated(rates: list[float]) -> float:
        """Return the share ever treated in the middle of the last year that has a rate."""
        injectors = equations.followed(setting, start, years_with(rates), len(rates) - 0.5)
        return injectors.treated_of_eligible

    rates = treatment.yearly_rates(place.treatment, draw, cures, start.leaving, ever_treated)
    return Fit(setting, start, years_with(rates), coverage)


def _risk_left(injecting: Injecting, coverage: float) -> float:
    """Return the share of the risk from needles that is left when both services have `coverage`."""
    ratios = injecting.needle_programme_risk_ratio, injecting.opioid_therapy_risk_ratio
    return math.prod(left_by(coverage, x) for x in ratios)


def _deaths_left(injecting: Injecting, coverage: float) -> float:
    """Return the share of the deaths from injecting that opioid therapy leaves at `coverage`."""
    return float(left_by(coverage, injecting.opioid_therapy_death_ratio))
