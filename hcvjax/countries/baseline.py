"""Solve for the rates that hold an epidemic among people who inject at its baseline.

Spells that stop at random have no memory, so a level epidemic has a closed form, and the fit needs
no simulation. Every rate here is a hazard a year.
"""

from typing import Any, NamedTuple

import numpy as np

from hcvjax.countries import stages
from hcvjax.countries.first_year import (
    ByRoute,
    hazard_if_always_sharing,
    left_by,
    lever_at_first,
    prevalence_of,
)
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.schema.drawn import PerDraw, column, weighted_sum
from hcvjax.schema.keys import value_at
from hcvjax.schema.setting import Setting
from hcvjax.setup import demography

_TINY = 1e-12
_MOST_INFECTED = 0.95  # No finite risk holds every injector infected.
_SLOWEST_TURNOVER = 0.01  # A population could shrink faster than its injectors leave.


class Baseline(NamedTuple):
    """A baseline describes people who inject on day 0. Its shares are of all who inject."""

    leaving: PerDraw  # At this rate they stop, or die of anything but liver disease.
    infection: PerDraw  # At this rate anyone without the virus is infected.
    acute: PerDraw
    chronic: PerDraw
    mix: stages.Mix

    @property
    def rna(self) -> PerDraw:
        return self.acute + self.chronic

    @property
    def joining(self) -> PerDraw:
        """Return the rate of new injectors that replaces those who leave or die."""
        return self.leaving + self.chronic * self.mix.liver_deaths_per_year

    @property
    def antibody(self) -> PerDraw:
        """Return the share ever infected, which is never below the share infected now."""
        return np.maximum(1 - self.joining / (self.infection + self.leaving), self.rna)


def outlasting_acute(setting: Setting, leaving: PerDraw) -> PerDraw:
    """Return the chance that someone still injects when their acute infection ends."""
    return np.exp(-leaving * setting.disease.acute_days / DAYS_PER_YEAR)


def level(setting: Setting, rna: PerDraw, leaving: PerDraw, cures: PerDraw = 0.0) -> Baseline:
    """Return the baseline that stays at the prevalence `rna`, with the chronic cured at `cures`."""
    mix = stages.mix_of(setting.disease.paced, np.exp(-column(leaving + cures) * stages.YEARS))
    outlasting = outlasting_acute(setting, leaving)
    # One infection adds these years of each kind, before it ends or its person leaves.
    acute_years = (1 - outlasting) / leaving
    becoming_chronic = outlasting * (1 - setting.disease.clearance_probability)
    chronic_years = becoming_chronic / (leaving + cures + mix.liver_deaths_per_year)
    infections = rna / (acute_years + chronic_years)
    return Baseline(
        leaving, infections / (1 - rna), infections * acute_years, infections * chronic_years, mix
    )


def other_deaths_per_year(setting: Setting) -> PerDraw:
    """Return the life table's hazard, averaged over the ages of people who inject."""
    injecting = setting.injecting
    years = demography.AGES - (injecting.min_start_age_years + injecting.max_start_age_years) / 2
    stopping = column(1 / injecting.duration_years + injecting.extra_deaths_per_year)
    weights = np.exp(-stopping * years) * (years >= 0) * demography.age_shares(setting.people)
    return weighted_sum(demography.hazard_by_age(setting.people), weights) / weights.sum(axis=-1)


def turnover(setting: Setting, extra_deaths_per_year: PerDraw) -> PerDraw:
    """Return the rate at which injectors stop or die, or are diluted as the population grows."""
    growth = demography.growth_per_year(setting)
    dying = extra_deaths_per_year + other_deaths_per_year(setting)
    return np.maximum(1 / setting.injecting.duration_years + dying + growth, _SLOWEST_TURNOVER)


def at_the_survey(setting: Setting) -> tuple[Baseline, Baseline]:
    """Return the level baselines for the injectors' number and for their risk, were none cured."""
    injecting = setting.injecting
    therapy = lever_at_first(setting, "opioid_therapy_coverage")
    spared = left_by(therapy, injecting.opioid_therapy_death_ratio)
    leaving = turnover(setting, injecting.extra_deaths_per_year * spared)
    rna = np.minimum(setting.survey.injector_rna_prevalence, _MOST_INFECTED)
    start = level(setting, rna, leaving)
    if injecting.stops_at_random:
        return start, start
    # If all spells are as long, those under way have lasted half as long as random ones.
    return start, level(setting, rna, leaving + 1 / injecting.duration_years)


def by_route(setting: Setting, at_risk: Baseline | None = None) -> ByRoute:
    """Return a year's real chronic infections, if each route follows its own figures alone."""
    figures = setting.figures
    at_risk = at_risk or at_the_survey(setting)[1]
    needles = at_risk.infection * (1 - at_risk.rna) * figures.injector_incidence_ratio
    needles = needles * value_at(figures, "injectors") * (1 - setting.disease.clearance_probability)
    if figures.clinic_infections_per_infected is None:
        total = value_at(figures, "new_infections")
        return ByRoute(total * (1 - figures.share_from_injecting), needles)
    infected = figures.infected
    if infected is None:
        infected = prevalence_of(setting) * setting.real_population
    return ByRoute(figures.clinic_infections_per_infected * infected, needles)


def keys_of(setting: Setting, start: Baseline, risk_left: PerDraw = 1.0) -> dict[str, Any]:
    """Return the keys that give the setting's injectors this baseline, and keep up their number.

    Harm reduction on day 0 leaves the share `risk_left` of the risk from needles.
    """
    injecting = setting.injecting
    if_always_sharing = hazard_if_always_sharing(injecting, start.rna) * risk_left
    share = setting.survey.injecting_prevalence
    ages = slice(injecting.min_start_age_years, injecting.max_start_age_years + 1)
    # Some of those who are of an age to start inject already.
    exits = start.leaving * (ages.stop - ages.start)
    of_age_injecting = share * (1 + np.expm1(-exits) / exits)
    may_start = demography.age_shares(setting.people)[..., ages].sum(axis=-1) - of_age_injecting
    visits = may_start * injecting.non_injector_visit_probability_per_day * DAYS_PER_YEAR
    return {
        "injecting.sharing_probability": start.infection / np.maximum(if_always_sharing, _TINY),
        "injecting.start_probability_per_visit": share * start.joining / np.maximum(visits, _TINY),
    }
