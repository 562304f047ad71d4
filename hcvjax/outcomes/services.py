"""This module counts a programme's tests, courses and prevention by year, and bills them."""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.counts import Count
from hcvjax.outcomes.people_by_year import Series, Stock
from hcvjax.schema.drawn import column, side_by_side
from hcvjax.schema.keys import value_at
from hcvjax.schema.levers import ROLES, Exposure
from hcvjax.setup.experiment import Case
from hcvjax.setup.timetable import Timetable

Services = dict[str, Series]  # The keys are their columns in trajectories.csv.


class Served(NamedTuple):
    """These are the people whom services reach."""

    alive: Stock
    antibody: Stock
    cured_before: Stock  # They have antibodies too, but the simulation does not know of them.
    diagnosed: Stock  # They are also viraemic, and are not tested again.
    diagnoses: Series
    counts: np.ndarray  # Its axis before the last follows `Count`.
    real_per_simulated: Series


def at_rounds(case: Case, served: Served) -> Services:
    """Return the services on each reading's own day.

    To reach a share of the infected, a round screens that share of everyone.
    """
    start = case.config.years_before_programme
    screened = np.zeros(served.alive.people.shape[1:])
    for row, policy in zip(screened, case.policies, strict=True):
        row[start : start + len(policy.coverage)] = np.multiply(policy.coverage, policy.uptake)
    fixed = _value(case, "screening.cost_per_round") * (screened > 0)
    return _priced(
        case,
        treatments=served.counts[..., Count.ROUND_COURSES, :],
        antibody_tests=screened * served.alive.people,
        rna_tests=screened * served.antibody.people,
        other_screening_cost=fixed / served.real_per_simulated,
        prevention_cost=np.zeros_like(served.alive.years),
    )


def between_rounds(case: Case, served: Served) -> Services:
    """Return the services in the year before each reading.

    Routine tests are counted by their expected number. So are the people whom a strategy confirms,
    starts or calls back beyond current care, and that work is billed as screening.
    """
    counts = served.counts
    years = counts.shape[-1] - 1
    timetables = [Timetable(case.config, policy, years) for policy in case.policies]

    def by_reading(by_year: Callable[[Timetable], np.ndarray]) -> Series:
        """Give each year's value to the reading at its end. The first reading gets zero."""
        return np.insert(side_by_side(map(by_year, timetables), axis=-2), 0, 0, axis=-1)

    def lever(name: str) -> Series:
        return by_reading(lambda timetable: timetable.of(name))

    def running_drives(timetable: Timetable) -> np.ndarray:
        return sum((drive.share > 0 for drive in timetable.drives().values()), np.zeros(years))

    rate = lever("tests_per_person_year")
    skipped = served.diagnosed.years
    sensitivity = _value(case, "screening.antibody_sensitivity")
    followed_up = sensitivity * lever("confirmation_probability")
    routine_antibody = rate * (served.alive.years - skipped)
    targeted = by_reading(Timetable.routine_tests_of_the_infected)
    routine_rna = targeted * followed_up * (served.antibody.years - skipped)
    drives_antibody = counts[..., Count.DRIVES_ANTIBODY_TESTS, :]
    of_the_cured = served.cured_before.years / np.maximum(served.alive.years, 1)
    fixed = by_reading(running_drives) * _value(case, "screening.cost_per_drive_year")
    rna_tests = routine_rna + counts[..., Count.DRIVES_RNA_TESTS, :]
    rna_tests = rna_tests + drives_antibody * of_the_cured * followed_up
    confirmed = lever("confirmation_probability")
    exposures = {
        Exposure.POSITIVE_TEST: rna_tests / np.where(confirmed > 0, confirmed, 1),
        Exposure.DIAGNOSIS: served.diagnoses,
        Exposure.DIAGNOSED_YEAR: served.diagnosed.years,
    }
    effort = sum(
        _value(case, role.effort.price)
        * by_reading(partial(Timetable.rise_of, name=name))
        * exposures[role.effort.per]
        for name, role in ROLES.items()
        if role.effort
    )
    return _priced(
        case,
        treatments=counts[..., Count.OTHER_COURSES, :],
        antibody_tests=routine_antibody + drives_antibody,
        rna_tests=rna_tests,
        other_screening_cost=fixed / served.real_per_simulated + effort,
        prevention_cost=_prevention_cost(case, served, lever),
    )


def _prevention_cost(case: Case, served: Served, lever: Callable[[str], Series]) -> Series:
    """Bill every lever that declares an exposure, at its price and in proportion to its value."""

    def yearly_cost(exposure: Exposure, times_a_year: Series | float = 1.0) -> Series | float:
        costs = [
            times_a_year * _value(case, key) * lever(name)
            for name, role in ROLES.items()
            if role.billed_per is exposure
            for key in role.prices
        ]
        return reduce(np.add, costs) if costs else 0.0

    visits = column(case.config.setting.clinics.visits_per_person_year, 2)
    a_person = yearly_cost(Exposure.CLINIC_VISIT, visits) + yearly_cost(Exposure.PERSON_YEAR)
    an_injector = yearly_cost(Exposure.INJECTOR_YEAR)
    injector_days = served.counts[..., Count.INJECTOR_DAYS, :]
    return np.asarray(a_person * served.alive.years + an_injector * injector_days / DAYS_PER_YEAR)


def _priced(
    case: Case,
    treatments: Series,
    antibody_tests: Series,
    rna_tests: Series,
    other_screening_cost: Series,
    prevention_cost: Series,
) -> Services:
    """Return the services with their costs, at each replication's own prices."""
    tests = antibody_tests * _value(case, "screening.cost_per_antibody_test")
    tests += rna_tests * _value(case, "screening.cost_per_rna_test")
    course = _value(case, "costs.per_course") + _value(case, "costs.per_course_delivery")
    return {
        "treatments": treatments,
        "antibody_tests": antibody_tests,
        "rna_tests": rna_tests,
        "cost_antivirals": treatments * course,
        "cost_screening": other_screening_cost + tests,
        "cost_prevention": prevention_cost,
    }


def _value(case: Case, key: str) -> Series:
    """Return a number of the setting, of which each replication may have drawn its own."""
    return column(value_at(case.config.setting, key), 2)
