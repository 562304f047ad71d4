"""This module finds the rates and stages that give a first year its infections and deaths.

That year's expected counts have closed forms, so no simulation is needed and no chance enters. A
country's report sets the simulated year beside its targets, as a check.
"""

import math
from typing import NamedTuple

import numpy as np

from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.schema.setting import Clinics, Injecting
from hcvjax.schema.transitions import Timing, Transitions

# An epidemic's age is told by a ratio: the infections that began in one year, over those that began
# in the next. These are the lowest and the highest ratio that we assume.
_YOUNGEST_EPIDEMIC = 0.80
_OLDEST_EPIDEMIC = 1.02
_STAGES = ("f0", "f1", "f2", "f3", "f4", "dc", "hcc")
_LONGEST_INFECTION_YEARS = 60
_EPIDEMICS_TRIED = 200  # The stages are interpolated between this many ratios.


class Injectors(NamedTuple):
    share_of_people: float
    antibody_prevalence: float
    rna_prevalence: float
    sharing_probability: float


def injectors(
    injecting: Injecting, clearance: float, infections_per_person: float, incidence: float
) -> Injectors:
    """Return how many must inject, and how they share, to keep up this incidence among them.

    Together they then cause `infections_per_person` a year in the whole population.
    """

    def ever(hazard: float) -> float:
        """Return the chance of having been infected, at a random point in a spell of injecting."""
        whole = hazard * injecting.duration_years
        return 1 + math.expm1(-whole) / whole

    viraemic = ever(incidence * (1 - clearance))
    meets_carrier = meeting_a_carrier(injecting, viraemic)
    if_always_sharing = (
        injecting.visit_probability_per_day * injecting.infection_probability * meets_carrier
    )
    return Injectors(
        share_of_people=infections_per_person / (incidence * (1 - viraemic)),
        antibody_prevalence=ever(incidence),
        rna_prevalence=viraemic,
        sharing_probability=incidence / DAYS_PER_YEAR / if_always_sharing,
    )


def meeting_a_carrier(injecting: Injecting, rna: float) -> float:
    """Return the chance that someone else in an injector's group has the virus."""
    return float(1 - (1 - rna) ** (injecting.group_size - 1))


def start_probability(injecting: Injecting, injecting_share: float, share_of_age: float) -> float:
    """Return the chance of starting to inject, at a visit, that replaces those who stop."""
    visits = share_of_age * injecting.non_injector_visit_probability_per_day * DAYS_PER_YEAR
    return injecting_share / injecting.duration_years / visits


def clinic_infection_probability(
    clinics: Clinics, prevalence: float, infections_per_person: float
) -> float:
    """Return the chance of infection at an exposure that gives these yearly infections."""
    visits = clinics.visits_per_person_year
    carriers_seen = visits / DAYS_PER_YEAR * clinics.people_per_professional * prevalence
    exposures = (1 - prevalence) * visits * clinics.unsafe_probability * -math.expm1(-carriers_seen)
    return infections_per_person / exposures


def chronic_stages(chain: Transitions, deaths_per_chronic: float) -> tuple[dict[str, float], float]:
    """Return each stage's share of chronic infections, and the yearly deaths that they give.

    The shares are those of an epidemic just old enough to give `deaths_per_chronic`. The deaths
    returned differ from that if even the youngest or the oldest epidemic cannot give it.
    """
    moves = np.zeros((len(_STAGES), len(_STAGES)))
    for step, probability in chain.steps(Timing.LATER):
        if step.source in _STAGES:
            source = _STAGES.index(step.source)
            moves[source, source] -= probability
            if step.target in _STAGES:
                moves[source, _STAGES.index(step.target)] = probability
    years = np.arange(_LONGEST_INFECTION_YEARS)
    # Row k has the chance of being in each stage k years after entering F0.
    after = np.array([np.linalg.matrix_power(np.eye(len(moves)) + moves, x)[0] for x in years])

    shares = (
        np.power.outer(np.linspace(_YOUNGEST_EPIDEMIC, _OLDEST_EPIDEMIC, _EPIDEMICS_TRIED), years)
        @ after
    )
    shares /= shares.sum(axis=1, keepdims=True)
    deaths = shares[:, -2:] @ [chain.dc_to_death_first_year, chain.hcc_to_death]
    found = {
        x: float(np.interp(deaths_per_chronic, deaths, shares[:, k])) for k, x in enumerate(_STAGES)
    }
    return found, float(np.clip(deaths_per_chronic, deaths[0], deaths[-1]))
