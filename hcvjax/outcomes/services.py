"""A programme's tests, courses and prevention by year, and what they cost."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.counts import Count
from hcvjax.outcomes.people_by_year import Series, Stock
from hcvjax.schema.config import Config
from hcvjax.schema.policy import Policy
from hcvjax.schema.setting import Setting
from hcvjax.setup.timetable import Timetable

Services = dict[str, Series]  # by their columns in trajectories.csv


class Served(NamedTuple):
    """The people whom services reach."""

    alive: Stock
    antibody: Stock
    diagnosed: Stock  # and viraemic: they are not tested again
    counts: np.ndarray  # by `Count`
    real_per_simulated: Series


def at_rounds(configs: Sequence[Config], policies: Sequence[Policy], served: Served) -> Services:
    """On each reading's own day. To reach a share of the infected, a round screens that share."""
    start, screened = configs[0].years_before_programme, np.zeros(served.alive.people.shape[1:])
    for row, policy in zip(screened, policies, strict=True):
        row[start : start + len(policy.coverage)] = np.multiply(policy.coverage, policy.uptake)
    fixed = _each(configs, lambda x: x.screening.cost_per_round) * (screened > 0)
    return _priced(
        configs,
        treatments=served.counts[..., Count.ROUND_COURSES, :],
        antibody_tests=screened * served.alive.people,
        rna_tests=screened * served.antibody.people,
        fixed_cost=fixed / served.real_per_simulated,
        prevention_cost=np.zeros_like(served.alive.years),
    )


def between_rounds(
    configs: Sequence[Config], policies: Sequence[Policy], served: Served
) -> Services:
    """In the year before each reading. Routine tests are counted by their expected number."""
    counts, years = served.counts, served.counts.shape[-1] - 1
    differing = configs if any(x is not configs[0] for x in configs) else configs[:1]
    timetables = [[Timetable(x, policy, years) for policy in policies] for x in differing]

    def by_reading(by_year: Callable[[Timetable], np.ndarray]) -> np.ndarray:
        return np.pad([[*map(by_year, row)] for row in timetables], ((0, 0), (0, 0), (1, 0)))

    def lever(name: str) -> np.ndarray:
        return by_reading(lambda timetable: timetable.of(name))

    rate, skipped = lever("tests_per_person_year"), served.diagnosed.years
    sensitivity = _each(configs, lambda x: x.screening.antibody_sensitivity)
    followed_up = sensitivity * lever("confirmation_probability")
    routine_antibody = rate * (served.alive.years - skipped)
    routine_rna = rate * followed_up * (served.antibody.years - skipped)
    drives = by_reading(lambda x: sum((drive.share > 0 for drive in x.drives()), np.zeros(years)))
    fixed = drives * _each(configs, lambda x: x.screening.cost_per_drive_year)

    clinics = _each(configs, lambda x: x.clinics.visits_per_person_year * x.costs.per_safer_visit)
    needles = _each(configs, lambda x: x.costs.per_needle_programme_year)
    therapy = _each(configs, lambda x: x.costs.per_opioid_therapy_year)
    an_injector = needles * lever("needle_programme_coverage") + therapy * lever(
        "opioid_therapy_coverage"
    )
    prevention = clinics * lever("clinic_risk_reduction") * served.alive.years
    prevention += an_injector * counts[..., Count.INJECTOR_DAYS, :] / DAYS_PER_YEAR
    return _priced(
        configs,
        treatments=counts[..., Count.OTHER_COURSES, :],
        antibody_tests=routine_antibody + counts[..., Count.DRIVES_ANTIBODY_TESTS, :],
        rna_tests=routine_rna + counts[..., Count.DRIVES_RNA_TESTS, :],
        fixed_cost=fixed / served.real_per_simulated,
        prevention_cost=prevention,
    )


def _priced(
    configs: Sequence[Config],
    treatments: Series,
    antibody_tests: Series,
    rna_tests: Series,
    fixed_cost: Series,
    prevention_cost: Series,
) -> Services:
    tests = antibody_tests * _each(configs, lambda x: x.screening.cost_per_antibody_test)
    tests += rna_tests * _each(configs, lambda x: x.screening.cost_per_rna_test)
    return {
        "treatments": treatments,
        "antibody_tests": antibody_tests,
        "rna_tests": rna_tests,
        "cost_antivirals": treatments * _each(configs, lambda x: x.costs.per_course),
        "cost_screening": fixed_cost + tests,
        "cost_prevention": prevention_cost,
    }


def _each(configs: Sequence[Config], value: Callable[[Setting], float]) -> Series:
    """A replication's draw of parameters has its own."""
    return np.array([value(config.setting) for config in configs])[:, None, None]
