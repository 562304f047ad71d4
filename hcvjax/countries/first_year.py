"""Work out the infections and courses that a setting can expect in its first year.

They have closed forms, so a fit needs no simulation and no chance enters it. A country's report
sets the simulated year beside its targets, as a check.
"""

from typing import NamedTuple

import numpy as np

from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.model.state.parameters import Stage
from hcvjax.schema.drawn import PerDraw, either, weighted_sum
from hcvjax.schema.levers import Lever, in_years
from hcvjax.schema.setting import Clinics, Injecting, Setting
from hcvjax.setup import demography
from hcvjax.setup.start import stages_by_age


class ByRoute(NamedTuple):
    """A year's new infections by each route, for each person in the population."""

    clinics: PerDraw
    needles: PerDraw


def prevalence_of(setting: Setting, shares: tuple[PerDraw, ...] | None = None) -> PerDraw:
    """Return the share of people who are infected, or the mean of other `shares` by age."""
    survey = setting.survey
    by_age = demography.by_age(survey.from_age_years, shares or survey.rna_prevalence)
    return weighted_sum(by_age, demography.age_shares(setting.people))


def lever_at_first(setting: Setting, name: str) -> PerDraw:
    """Return the value of a lever of current care in the survey's year."""
    return _at_first(setting, getattr(setting.care, name))


def _at_first(setting: Setting, lever: Lever | None) -> PerDraw:
    return in_years(lever, np.array([setting.survey_year or 0])).take(0, axis=-1)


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


def infections_of(setting: Setting) -> ByRoute:
    """Return the first year's expected infections, under the setting's current care."""
    survey = setting.survey
    rna = survey.injector_rna_prevalence
    sharing = setting.injecting.sharing_probability * needle_risk_left(setting)
    hazard = sharing * hazard_if_always_sharing(setting.injecting, rna)
    exposures = clinic_exposures(setting.clinics, prevalence_of(setting))
    unsafe = 1 - lever_at_first(setting, "clinic_risk_reduction")
    return ByRoute(
        clinics=exposures * unsafe * setting.clinics.infection_probability,
        needles=survey.injecting_prevalence * (1 - rna) * hazard,
    )


def chronic_infections_of(setting: Setting) -> PerDraw:
    """Return the first year's real infections that do not clear, which are what WHO counts."""
    lasting = 1 - setting.disease.clearance_probability
    return sum(infections_of(setting)) * lasting * setting.real_population


class Cascade(NamedTuple):
    """Shares of the population, in the first year of current care."""

    diagnoses: PerDraw
    known: PerDraw  # On day 0 these are diagnosed, can be found again, and await a course.
    direct: PerDraw  # These get a course with no diagnosis.

    def waiting(self, start_probability: PerDraw) -> PerDraw:
        """Return those who could come back. The newly diagnosed have half of the year for it."""
        return self.known + self.diagnoses * (1 - start_probability) / 2


def _found_by_a_test(setting: Setting) -> PerDraw:
    confirmed = lever_at_first(setting, "confirmation_probability")
    return setting.screening.antibody_sensitivity * confirmed


def _found_by_routine_tests(setting: Setting) -> PerDraw:
    tests = lever_at_first(setting, "tests_per_person_year") * setting.screening.routine_yield_ratio
    return -np.expm1(-tests * _found_by_a_test(setting))


def injectors_found(setting: Setting) -> PerDraw:
    """Return the chance that the first year's tests find an infected injector."""
    drives = setting.current_care.running_drives.values()
    pace = sum(_at_first(setting, x.share_per_year) for x in drives if x.injectors_only)
    by_drives = np.minimum(pace * _found_by_a_test(setting), 1)
    return 1 - (1 - by_drives) * (1 - _found_by_routine_tests(setting))


def cascade_of(setting: Setting) -> Cascade:
    """Return those whom the first year diagnoses, by tests or by their symptoms."""
    survey, disease = setting.survey, setting.disease
    in_stage = weighted_sum(
        stages_by_age(setting), demography.infected_by_age(setting)[..., None, :]
    )
    chronic = in_stage[..., Stage.F0 : Stage.F4 + 1].sum(axis=-1)
    known = (
        1.0 if survey.diagnosed_share is None else survey.diagnosed_share
    ) * survey.reachable_share
    injectors = np.minimum(survey.injecting_prevalence * survey.injector_rna_prevalence, chronic)
    by_symptoms = disease.probability_per_year.f4_to_dc * disease.symptom_diagnosis_probability
    found = (
        (chronic - injectors) * _found_by_routine_tests(setting)
        + injectors * injectors_found(setting)
        + in_stage[..., Stage.F4] * by_symptoms
    )
    direct = chronic * lever_at_first(setting, "direct_share_per_year")
    direct = direct + lever_at_first(setting, "direct_courses_per_year") / setting.real_population
    return Cascade(found * (1 - known), chronic * known, direct)
