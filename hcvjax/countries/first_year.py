"""This module works out the infections that a setting can expect in its first year.

They have closed forms, so a fit needs no simulation and no chance enters it. A country's report
sets the simulated year beside its targets, as a check.
"""

from typing import NamedTuple

import numpy as np

from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.schema.drawn import PerDraw, either, weighted_sum
from hcvjax.schema.levers import in_years
from hcvjax.schema.setting import Clinics, Injecting, Setting
from hcvjax.setup import demography


class Infections(NamedTuple):
    """These are a year's new infections by each route, for each person in the population."""

    clinics: PerDraw
    needles: PerDraw


def prevalence_of(setting: Setting, shares: tuple[PerDraw, ...] | None = None) -> PerDraw:
    """Return the share of people who are infected, or the mean of other `shares` by age."""
    survey = setting.survey
    by_age = demography.by_age(survey.from_age_years, shares or survey.rna_prevalence)
    return weighted_sum(by_age, demography.age_shares(setting.people))


def lever_at_first(setting: Setting, name: str) -> PerDraw:
    """Return the value of a lever of current care in the survey's year."""
    first_year = np.array([setting.survey_year or 0])
    return in_years(getattr(setting.care, name), first_year).take(0, axis=-1)


def left_by(coverage: PerDraw, ratio: PerDraw) -> PerDraw:
    """Return the share of a risk that is left, if those who are covered have `ratio` times it."""
    return 1 - coverage * (1 - ratio)


def needle_risk_left(setting: Setting) -> PerDraw:
    """Return the share of the risk from needles that the first year's harm reduction leaves."""
    injecting = setting.injecting
    programmes = lever_at_first(setting, "needle_programme_coverage")
    therapy = lever_at_first(setting, "opioid_therapy_coverage")
    return left_by(programmes, injecting.needle_programme_risk_ratio) * left_by(
        therapy, injecting.opioid_therapy_risk_ratio
    )


def meeting_a_carrier(injecting: Injecting, rna: PerDraw) -> PerDraw:
    """Return the chance that someone else in an injector's group has the virus."""
    return 1 - (1 - rna) ** (injecting.group_size - 1)


def hazard_if_always_sharing(injecting: Injecting, rna: PerDraw) -> PerDraw:
    """Return the yearly hazard of an injector who always shares, with no harm reduction."""
    visits = DAYS_PER_YEAR * injecting.visit_probability_per_day
    return visits * injecting.infection_probability * meeting_a_carrier(injecting, rna)


def clinic_exposures(clinics: Clinics, prevalence: PerDraw) -> PerDraw:
    """Return the yearly visits of the uninfected to a contaminated professional, a person."""
    visits = clinics.visits_per_person_year
    carriers_seen = visits / DAYS_PER_YEAR * clinics.people_per_professional * prevalence
    return (1 - prevalence) * visits * clinics.unsafe_probability * -np.expm1(-carriers_seen)


def clinic_infection_probability(
    clinics: Clinics, prevalence: PerDraw, infections_per_person: PerDraw
) -> PerDraw:
    """Return the chance of infection at an exposure that gives these yearly infections."""
    exposures = clinic_exposures(clinics, prevalence)
    return infections_per_person / either(exposures, exposures, np.inf)


def infections_of(setting: Setting) -> Infections:
    """Return the first year's expected infections, under the setting's current care."""
    survey = setting.survey
    rna = survey.injector_rna_prevalence
    sharing = setting.injecting.sharing_probability * needle_risk_left(setting)
    hazard = sharing * hazard_if_always_sharing(setting.injecting, rna)
    exposures = clinic_exposures(setting.clinics, prevalence_of(setting))
    unsafe = 1 - lever_at_first(setting, "clinic_risk_reduction")
    return Infections(
        clinics=exposures * unsafe * setting.clinics.infection_probability,
        needles=survey.injecting_prevalence * (1 - rna) * hazard,
    )
