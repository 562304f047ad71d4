"""Finds the rates and stages at which a survey's first year has given infections and deaths.

That year's expected counts have closed forms, so no simulation is needed and no chance enters. A
country's report sets the simulated year beside its targets, as a check.
"""

import math
from typing import NamedTuple

import numpy as np

from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.schema.setting import Clinics, Injecting
from hcvjax.schema.transitions import Timing, Transitions

# Each year further back gave this many times the infections that are still about.
_YOUNGEST_EPIDEMIC = 0.80
_OLDEST_EPIDEMIC = 1.02
_STAGES = ("f0", "f1", "f2", "f3", "f4", "dc", "hcc")
_LONGEST_INFECTION_YEARS = 60


class Injectors(NamedTuple):
    share_of_people: float
    antibody_prevalence: float
    rna_prevalence: float
    sharing_probability: float


def injectors(
    injecting: Injecting, clearance: float, infections_per_person: float, incidence: float
) -> Injectors:
    """So many, and so often infected, that they keep up this incidence and these infections."""

    def ever(hazard: float) -> float:
        """At an even point of a spell."""
        whole = hazard * injecting.duration_years
        return 1 + math.expm1(-whole) / whole

    viraemic = ever(incidence * (1 - clearance))
    meets_carrier = 1 - (1 - viraemic) ** (injecting.group_size - 1)
    if_always_sharing = (
        injecting.visit_probability_per_day * injecting.infection_probability * meets_carrier
    )
    return Injectors(
        share_of_people=infections_per_person / (incidence * (1 - viraemic)),
        antibody_prevalence=ever(incidence),
        rna_prevalence=viraemic,
        sharing_probability=incidence / DAYS_PER_YEAR / if_always_sharing,
    )


def start_probability(injecting: Injecting, injecting_share: float, share_of_age: float) -> float:
    """That replaces those who stop."""
    visits = share_of_age * injecting.non_injector_visit_probability_per_day * DAYS_PER_YEAR
    return injecting_share / injecting.duration_years / visits


def clinic_infection_probability(
    clinics: Clinics, prevalence: float, infections_per_person: float
) -> float:
    visits = clinics.visits_per_person_year
    carriers_seen = visits / DAYS_PER_YEAR * clinics.people_per_professional * prevalence
    exposures = (1 - prevalence) * visits * clinics.unsafe_probability * -math.expm1(-carriers_seen)
    return infections_per_person / exposures


def chronic_stages(chain: Transitions, deaths_per_chronic: float) -> tuple[dict[str, float], float]:
    """Shares of the chronic in an epidemic as old as those deaths need, and the deaths they give.

    The two differ where even the youngest or the oldest epidemic cannot give them.
    """
    moves = np.zeros((len(_STAGES), len(_STAGES)))
    for step, probability in chain.steps(Timing.LATER):
        if step.source in _STAGES:
            source = _STAGES.index(step.source)
            moves[source, source] -= probability
            if step.target in _STAGES:
                moves[source, _STAGES.index(step.target)] = probability
    years = np.arange(_LONGEST_INFECTION_YEARS)
    after = np.array([np.linalg.matrix_power(np.eye(len(moves)) + moves, x)[0] for x in years])

    shares = np.power.outer(np.linspace(_YOUNGEST_EPIDEMIC, _OLDEST_EPIDEMIC, 200), years) @ after
    shares /= shares.sum(axis=1, keepdims=True)
    deaths = shares[:, -2:] @ [chain.dc_to_death_first_year, chain.hcc_to_death]
    found = {
        x: float(np.interp(deaths_per_chronic, deaths, shares[:, k])) for k, x in enumerate(_STAGES)
    }
    return found, float(np.clip(deaths_per_chronic, deaths[0], deaths[-1]))
