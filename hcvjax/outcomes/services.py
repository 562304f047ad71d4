"""Count a programme's tests, courses and prevention by year, as the quantities of its lines."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.model.state.counts import Count
from hcvjax.outcomes.people_by_year import Readings, Stock
from hcvjax.outcomes.prices import (
    ANTIBODY_TEST,
    COURSE,
    DELIVERY,
    DRIVE_YEAR,
    FOLLOW_UP,
    RNA_TEST,
    ROUND,
    bill,
)
from hcvjax.schema.drawn import column, side_by_side
from hcvjax.schema.keys import value_at
from hcvjax.schema.levers import ROLES, Exposure
from hcvjax.setup.experiment import Case
from hcvjax.setup.timetable import Timetable

Services = dict[str, Readings]


class Served(NamedTuple):
    """The people whom services reach."""

    alive: Stock
    antibody: Stock
    cured_before: Stock  # They have antibodies too, but the simulation does not know of them.
    diagnosed: Stock  # Also viraemic, and are not tested again.
    diagnoses: Readings
    waiting: Readings  # The diagnosed who have had no course.
    undiagnosed_years: Readings  # Of chronic infections.
    counts: np.ndarray  # Its axis before the last follows `Count`.
    real_per_simulated: Readings


def at_rounds(case: Case, served: Served) -> Services:
    """Return the services on each reading's own day.

    To reach a share of the infected, a round screens that share of everyone.
    """
    start = case.config.years_before_programme
    screened = np.zeros(served.alive.people.shape[1:])
    for row, policy in zip(screened, case.policies, strict=True):
        row[start : start + len(policy.coverage)] = np.multiply(policy.coverage, policy.uptake)
    return {
        ANTIBODY_TEST: screened * served.alive.people,
        RNA_TEST: screened * served.antibody.people,
        ROUND: (screened > 0) / served.real_per_simulated,
        **dict.fromkeys((COURSE, DELIVERY), served.counts[..., Count.ROUND_COURSES, :]),
    }


def follow_up(case: Case, cured_cirrhosis_years: Readings) -> Services:
    """Return the years for which people who were cured with cirrhosis are followed up."""
    is_tracked = case.config.setting.tracks_diagnosis
    in_care = _value(case, "costs.in_care_share.svr2") if is_tracked else 1.0
    return {FOLLOW_UP: cured_cirrhosis_years * in_care}


def between_rounds(case: Case, served: Served) -> Services:
    """Return the services in the year before each reading.

    Routine tests are counted by their expected number. So are the people whom a strategy confirms,
    starts or calls back beyond current care, and those whom prevention covers.
    """
    counts = served.counts
    years = counts.shape[-1] - 1
    timetables = [Timetable(case.config, policy, years) for policy in case.policies]

    def by_reading(by_year: Callable[[Timetable], np.ndarray]) -> Readings:
        """Give each year's value to the reading at its end. The first reading gets zero."""
        return np.insert(side_by_side(map(by_year, timetables), axis=-2), 0, 0, axis=-1)

    def lever(name: str) -> Readings:
        return by_reading(lambda timetable: timetable.of(name))

    def running_drives(timetable: Timetable) -> np.ndarray:
        return sum((drive.share > 0 for drive in timetable.drives().values()), np.zeros(years))

    tested_years, antibody_years = (
        x.years - served.diagnosed.years for x in (served.alive, served.antibody)
    )
    confirmed = lever("confirmation_probability")
    followed_up = _value(case, "screening.antibody_sensitivity") * confirmed
    routine_antibody = lever("tests_per_person_year") * tested_years
    routine_rna = by_reading(Timetable.routine_tests_of_the_infected) * followed_up * antibody_years
    drives_antibody = counts[..., Count.DRIVES_ANTIBODY_TESTS, :]
    of_the_cured = served.cured_before.years / np.maximum(served.alive.years, 1)
    drives_rna = counts[..., Count.DRIVES_RNA_TESTS, :]
    drives_rna = drives_rna + drives_antibody * of_the_cured * followed_up
    finding = _rate_of_finding(served) * case.config.setting.screening.direct_treatment_pays
    direct_antibody = finding / np.where(followed_up > 0, followed_up, 1) * tested_years
    rna_tests = routine_rna + drives_rna + finding * antibody_years
    visits = column(case.config.setting.clinics.visits_per_person_year, 2)
    exposures = {
        Exposure.CLINIC_VISIT: visits * served.alive.years,
        Exposure.PERSON_YEAR: served.alive.years,
        Exposure.INJECTOR_YEAR: counts[..., Count.INJECTOR_DAYS, :] / DAYS_PER_YEAR,
        Exposure.POSITIVE_TEST: rna_tests / np.where(confirmed > 0, confirmed, 1),
        Exposure.DIAGNOSIS: served.diagnoses,
        Exposure.DIAGNOSED_YEAR: served.diagnosed.years,
    }
    quantities = {
        ANTIBODY_TEST: routine_antibody + drives_antibody + direct_antibody,
        RNA_TEST: rna_tests,
        DRIVE_YEAR: by_reading(running_drives) / served.real_per_simulated,
        **dict.fromkeys((COURSE, DELIVERY), counts[..., Count.OTHER_COURSES, :]),
    }
    for name, role in ROLES.items():
        if role.effort:
            rise = by_reading(partial(Timetable.rise_of, name=name))
            quantities[role.effort.price] = rise * exposures[role.effort.per]
        if role.billed_per:
            quantities |= dict.fromkeys(role.prices, lever(name) * exposures[role.billed_per])
    return quantities


def _rate_of_finding(served: Served) -> Readings:
    """Return the RNA tests a year of someone with antibodies that find direct treatment's patients.

    It is simulated as reaching anyone, but is billed as taking the diagnosed first. So each
    undiagnosed patient is paid for only once they outnumber the diagnosed who are still waiting.
    """
    undiagnosed = served.counts[..., Count.COURSES_OF_UNDIAGNOSED, :]
    short = np.maximum(np.cumsum(undiagnosed, axis=-1) - served.waiting, 0)
    to_find = np.diff(np.maximum.accumulate(short, axis=-1), axis=-1, prepend=0)
    return np.asarray(np.minimum(to_find, undiagnosed) / np.maximum(served.undiagnosed_years, 1))


def columns_of(case: Case, quantities: Services) -> Services:
    """Return the services' columns of trajectories.csv, at each replication's own prices."""
    costs = bill(quantities, partial(_value, case))
    return {
        "treatments": quantities[COURSE],
        "antibody_tests": quantities[ANTIBODY_TEST],
        "rna_tests": quantities[RNA_TEST],
        **{f"cost_{name}": x for name, x in costs.items()},
    }


def _value(case: Case, key: str) -> Readings:
    """Return a number of the setting, of which each replication may have drawn its own."""
    return column(value_at(case.config.setting, key), 2)
