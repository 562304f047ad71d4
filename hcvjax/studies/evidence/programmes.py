"""Describe a programme among people who inject drugs, and fit a run to that description.

Equations for those people turn a figure such as the share ever treated into rates of treatment, and
find the first prevalence that leads to a later baseline. Predictions come from the simulation.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.optimize import brentq

from hcvjax.countries import baseline, first_year
from hcvjax.countries.baseline import Baseline, outlasting_acute
from hcvjax.countries.first_year import meeting_a_carrier
from hcvjax.countries.fit import steps_of
from hcvjax.schema.keys import with_values
from hcvjax.schema.levers import CURRENT, Levers
from hcvjax.schema.setting import CureProbabilities, Setting, StageShares
from hcvjax.studies.evidence import treatment
from hcvjax.studies.evidence.claims import Claim
from hcvjax.studies.evidence.treatment import CuresInAll, Reported
from hcvjax.studies.evidence.trial import Design, Range, RangeDraw, SourceKind, Trial, of_part

_STEPS_PER_YEAR = 24  # No rate moves more than a tenth of its people in so short a step.
SETTING = "injectors"
_SERVICES = "needle_programme_coverage", "opioid_therapy_coverage"
_FIRST_COVERAGE = 0.3  # Both services are assumed to cover this share at the start.
_LAST_COVERAGE = Range(0.1, 0.5, f"[A] of both kinds, in a straight line from {_FIRST_COVERAGE}")
_EARLIER_CURE = Range(0.4, 0.8, "[A] interferon, alone or with the first antivirals")
_DURATION = "injecting.duration_years"
# The fits look between these bounds.
_YEARS_OF_INJECTING = (2, 80)
_FIRST_PREVALENCE = (0.05, 0.9)


class Year(NamedTuple):
    """One calendar year's rates for people who inject."""

    courses: float  # The rate of courses among the chronically infected.
    cure: float  # A course cures with this chance.
    leaving: float
    relative_risk: float  # The risk from needles, as a multiple of the baseline's.


class Compartments(NamedTuple):
    """Numbers of people who inject, as multiples of all those on day 0."""

    susceptible: float
    acute: float
    chronic: float
    # These three are the parts of the first three who have never had a course.
    untreated_susceptible: float
    untreated_acute: float
    untreated_chronic: float
    ever_treated: float

    @property
    def rna(self) -> float:
        return (self.acute + self.chronic) / (self.susceptible + self.acute + self.chronic)

    @property
    def treated_of_eligible(self) -> float:
        """Return the share ever treated, of those who are chronic or were ever treated."""
        return self.ever_treated / (self.ever_treated + self.untreated_chronic)


def followed(
    setting: Setting, start: Baseline, years: Sequence[Year], until: float
) -> Compartments:
    """Return the injectors `until` years after the start, before which courses were as at first."""
    clearance = setting.disease.clearance_probability
    outlasting = outlasting_acute(setting, start.leaving)
    resolving = start.leaving * outlasting / (1 - outlasting)  # Acute infection ends at this rate.
    liver_deaths = start.mix.liver_deaths_per_year
    risk_of_a_carrier = start.infection / meeting_a_carrier(setting.injecting, start.rna)

    def change(now: Compartments, year: Year) -> tuple[float, ...]:
        """Return how fast each number changes, apart from the people who leave."""
        infection = risk_of_a_carrier * meeting_a_carrier(setting.injecting, now.rna)
        infection *= year.relative_risk
        cures = year.courses * year.cure * now.chronic
        first_courses = year.courses * now.untreated_chronic
        infected = infection * now.susceptible
        untreated_infected = infection * now.untreated_susceptible
        resolved = resolving * now.acute
        untreated_resolved = resolving * now.untreated_acute
        return (
            start.joining - infected + clearance * resolved + cures,
            infected - resolved,
            (1 - clearance) * resolved - cures - liver_deaths * now.chronic,
            start.joining - untreated_infected + clearance * untreated_resolved,
            untreated_infected - untreated_resolved,
            (1 - clearance) * untreated_resolved
            - first_courses
            - liver_deaths * now.untreated_chronic,
            first_courses,
        )

    # On day 0 the treated are all taken to be free of the virus.
    treated = start.chronic * years[0].courses / start.leaving
    everyone = 1 - start.rna, start.acute, start.chronic
    now = Compartments(*everyone, 1 - start.rna - treated, start.acute, start.chronic, treated)
    for step in range(round(until * _STEPS_PER_YEAR)):
        year = years[step // _STEPS_PER_YEAR]
        pairs = zip(now, change(now, year), strict=True)
        now = Compartments(*(x + (by - year.leaving * x) / _STEPS_PER_YEAR for x, by in pairs))
    return now


class InjectingSite(NamedTuple):
    """A place gives the baseline and the treatment to fit, and the claims to predict.

    The run starts on 1 January of the first year of `treatment`. What is None is drawn as for a
    country.
    """

    name: str
    rna: float | Range
    treatment: dict[int, Reported]
    last_year: int
    claims: list[Claim]
    source: str | None = None  # Places that one study observed share its name, and its score.
    rna_date: float | Range | None = None  # 2016.0 is 1 January 2016, and None is the start.
    years_of_injecting: Range | None = None
    # If the baseline's first infections a person-year are known, they fix the years of injecting.
    first_infections: float | Range | None = None
    cure: float | None = None
    antivirals_from: int = 0  # Courses before this year cure less often.
    cures_in_all: CuresInAll | None = None  # These come on top of the rates in `treatment`.
    note: str = ""  # The report prints this, to say how the figures were read.


class SiteFit(NamedTuple):
    """A fit holds one draw's baseline, and its rates in each year."""

    setting: Setting
    start: Baseline
    years: list[Year]
    coverage: list[float]


def trial_of(place: InjectingSite) -> Trial:
    """Return the trial that predicts what was observed in a place."""
    years = range(min(place.treatment), place.last_year + 1)
    setting = of_part(SETTING, years.start)
    source, case = (place.source, place.name) if place.source else (place.name, "")
    fitted = partial(design, place)
    return Trial(
        source, SourceKind.INFORMED, setting, fitted, years, place.claims, place.note, case
    )


def design(place: InjectingSite, setting: Setting, draw: RangeDraw) -> Design:
    """Return the run of a place's programme as its current care, fitted for one draw."""
    found = fit(place, setting, draw)
    setting = found.setting
    calendar = range(min(place.treatment), place.last_year + 1)
    cure = setting.cure.probability.f0_f3
    # A weaker course counts as a part of a modern one. Failures are treated again at the same rate,
    # so only the rate of cures acts on the epidemic.
    shares = [-math.expm1(-x.courses * x.cure / cure) for x in found.years]
    levers: dict[str, Any] = {
        "direct_share_per_year": dict(zip(calendar, shares, strict=True)),
        **{x: dict(zip(calendar, found.coverage, strict=True)) for x in _SERVICES},
    }
    if place.cures_in_all:
        injectors = draw("People who inject", place.cures_in_all.injectors)
        people = round(injectors / setting.survey.injecting_prevalence)
        setting = with_values(setting, {"real_population": people})
        counts = treatment.yearly_counts(place.cures_in_all, draw, cure)
        levers["direct_courses_per_year"] = {year: counts.get(year, 0.0) for year in calendar}
        levers["direct_priority"] = ("injectors",)
    care = setting.care.changed_by(Levers(retreat=True, **levers))
    return Design(with_values(setting, {"care": care}), {CURRENT: Levers()})


def fit(place: InjectingSite, setting: Setting, draw: RangeDraw) -> SiteFit:
    """Return the baseline and the rates that give a place's reported baseline and treatment."""
    setting = with_values(setting, {f"care.{x}": _FIRST_COVERAGE for x in _SERVICES})
    if place.cure:
        setting = with_cure(setting, place.cure)
    if place.years_of_injecting:
        years = draw("Years of injecting", place.years_of_injecting)
        setting = with_values(setting, {_DURATION: years})
    rna = draw("RNA prevalence at the baseline", place.rna)
    if place.rna_date is None:
        return _fit_from(rna, place, setting, draw)
    years_to_baseline = draw("Date of the baseline", place.rna_date) - min(place.treatment)

    def excess(first_rna: float) -> float:
        found = _fit_from(first_rna, place, setting, draw)
        return followed(setting, found.start, found.years, years_to_baseline).rna - rna

    return _fit_from(_root(excess, *_FIRST_PREVALENCE), place, setting, draw)


def with_cure(setting: Setting, cure: float) -> Setting:
    """Return the setting with one chance of cure at every stage."""
    stages = CureProbabilities.model_fields
    return with_values(setting, {f"cure.probability.{x}": cure for x in stages})


def starting_at(rna: float, setting: Setting) -> Setting:
    """Return the setting in which only injectors are infected, fitted to this prevalence."""
    share = setting.survey.injecting_prevalence
    setting = with_values(setting, {"survey.injector_rna_prevalence": rna})
    level, _ = baseline.at_the_survey(setting)
    stages = StageShares.model_construct(None, **level.mix.with_acute(level.acute / rna))
    keys = {
        "survey.rna_prevalence": (share * rna,),
        "survey.antibody_prevalence": (1.0,),  # This leaves the fit room for any antibodies.
        "survey.stage_shares": stages,
        "figures.injectors": share * setting.real_population,  # The fit of a country needs it.
    }
    fitted = with_values(setting, keys)
    for step in steps_of(fitted):
        fitted = with_values(fitted, step.solve(fitted))
    antibody = (share * fitted.survey.injector_antibody_prevalence,)
    return with_values(fitted, {"survey.antibody_prevalence": antibody, "figures.injectors": None})


def _leaving(setting: Setting, therapy: Float[np.ndarray, " years"]) -> Float[np.ndarray, " years"]:
    """Return the rate at which injectors stop or die, at each coverage of opioid therapy."""
    injecting = setting.injecting
    spared = first_year.left_by(therapy, injecting.opioid_therapy_death_ratio)
    return np.asarray(baseline.turnover(setting, injecting.extra_deaths_per_year * spared))


def _root(excess: Callable[[float], float], low: float, high: float) -> float:
    """Return where `excess` is 0, or the bound at which it is nearer to that."""
    at_low, at_high = excess(low), excess(high)
    if at_low * at_high > 0:
        return low if abs(at_low) < abs(at_high) else high
    return float(brentq(excess, low, high, rtol=1e-3))


def _fit_from(rna: float, place: InjectingSite, setting: Setting, draw: RangeDraw) -> SiteFit:
    """Return the fit of a place whose run starts at the prevalence `rna`."""
    first = min(place.treatment)
    cure = setting.cure.probability.f0_f3
    cures = [
        draw("Cure before modern antivirals", _EARLIER_CURE)
        if year < place.antivirals_from
        else cure
        for year in range(first, place.last_year + 1)
    ]

    def started(years_of_injecting: float) -> tuple[Setting, Baseline]:
        own = starting_at(rna, with_values(setting, {_DURATION: years_of_injecting}))
        uninfected = own.survey.injecting_prevalence * (1 - rna)
        infection = first_year.infections_of(own).needles / uninfected
        return own, baseline.at_the_survey(own)[0]._replace(infection=infection)

    duration = setting.injecting.duration_years
    if place.first_infections is not None:
        infection = draw("First infections at the baseline", place.first_infections)
        duration = _root(lambda x: started(x)[1].infection - infection, *_YEARS_OF_INJECTING)
    fitted, start = started(duration)

    last_coverage = draw("Harm reduction's coverage in the last year", _LAST_COVERAGE)
    coverage = np.linspace(_FIRST_COVERAGE, last_coverage, len(cures))
    injecting = fitted.injecting
    ratios = injecting.needle_programme_risk_ratio, injecting.opioid_therapy_risk_ratio
    risks = np.prod([first_year.left_by(coverage, x) for x in ratios], axis=0)
    each = cures, _leaving(fitted, coverage).tolist(), (risks / risks[0]).tolist()

    def years_with(rates: list[float]) -> list[Year]:
        """Return the first years, as many as there are rates of courses."""
        return [*map(Year, rates, *each)]

    def ever_treated(rates: list[float]) -> float:
        """Return the share ever treated in the middle of the last year that has a rate."""
        injectors = followed(fitted, start, years_with(rates), len(rates) - 0.5)
        return injectors.treated_of_eligible

    rates = treatment.yearly_rates(place.treatment, draw, cures, start.leaving, ever_treated)
    return SiteFit(fitted, start, years_with(rates), coverage.tolist())
