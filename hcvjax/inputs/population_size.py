"""Choose enough people for injectors and rare events, if the size is `auto`."""

import math
from functools import reduce

import numpy as np

from hcvjax._errors import HcvjaxError
from hcvjax.countries import first_year
from hcvjax.model.rules.medical_environment import UNSAFE_PER_TIER
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.schema.drawn import PerDraw, either
from hcvjax.schema.setting import Setting
from hcvjax.setup import demography
from hcvjax.setup.population import MOST_COUNTED_ONE_BY_ONE
from hcvjax.setup.translate import step_days

AUTO = "auto"
FEWEST_PEOPLE = 40_000
# A run's time follows the people who inject or are infected. Where one of the two needs below
# would bring more than this many of those, it gives way, but not below the size that follows.
_MOST_FOLLOWED = 100_000
_ALWAYS_ALLOWED = 2_000_000
_MOST_PEOPLE = 50_000_000  # With the births of a long run, so many still fit in 32-bit counts.
_ROUNDED_TO = 10_000
_INJECTORS = 400  # Among a few dozen, treatment can end their epidemic by chance.
_VIRAEMIC = 5_000  # So many give some tens of liver deaths a year.
# A setting that is fitted to figures has one of these limits as its size, so that all countries
# and their draws cost about the same and share their kernels. The last two are in a year.
_MOST_INFECTED = 2300
_MOST_INJECTORS = 390
_MOST_NEW_INFECTIONS = 80
_MOST_CHANCES_TO_START = 140
_MOST_VISITS = 450  # In a step.
_GROWN = 2  # The carriers may come to this many times the most infected.
_SURELY_IN_TIERS = 1.2  # A size is rounded afterwards, by less than this factor.
_YEARS_OF_GROWTH = 30


def chosen_for(setting: Setting) -> tuple[int, str]:
    """Return the size, and a sentence that says what it holds."""
    if setting.start != "survey":
        raise HcvjaxError(
            "setting.people.size: a burn-in's epidemic depends on its size, so auto needs a survey "
            "start; give a number"
        )
    survey = setting.survey
    ages = setting.people.age_table
    viraemic = survey.mean_rna_prevalence(ages.from_age_years, ages.shares)
    injecting = survey.injecting_prevalence
    if setting.is_fitted_to_figures:
        size = int(float(f"{people_for_figures(setting):.2g}"))
    else:
        size = min(_people_for_a_survey(viraemic, injecting), setting.real_population)
    return size, (
        f"Chose {size:,} simulated people, of whom about {size * injecting:,.0f} inject and "
        f"{size * viraemic:,.0f} are infected"
    )


def people_for_figures(setting: Setting) -> PerDraw:
    """Return the most people who hold no more of any kind than the kernels of a country do."""
    # Injectors and infections at clinics grow with the population, and need room at their peak.
    growth = np.exp(np.maximum(demography.growth_per_year(setting), 0) * _YEARS_OF_GROWTH)
    shares = (
        first_year.prevalence_of(setting) / _MOST_INFECTED,
        setting.survey.injecting_prevalence * growth / _MOST_INJECTORS,
        sum(first_year.infections_of(setting)) * growth / _MOST_NEW_INFECTIONS,
        setting.injecting.start_probability_per_visit
        * setting.injecting.non_injector_visit_probability_per_day
        * DAYS_PER_YEAR
        * growth
        / _MOST_CHANCES_TO_START,
    )
    return _with_room_for_visits(setting, 1 / reduce(np.maximum, shares, 1 / _MOST_PEOPLE))


def _with_room_for_visits(setting: Setting, size: PerDraw) -> PerDraw:
    """Return `size`, or fewer people if a step would draw too many visits that could infect.

    That happens where few are infected and each visit is risky.
    """
    clinics = setting.clinics
    births = demography.for_each_person(setting, _YEARS_OF_GROWTH)[1, ..., -1]
    risky = clinics.unsafe_probability * clinics.infection_probability
    each = (
        clinics.visits_per_person_year * risky * (1 + births) * step_days(setting) / DAYS_PER_YEAR
    )
    unsafe = size / clinics.people_per_professional * clinics.unsafe_probability
    seen = clinics.visits_per_person_year / DAYS_PER_YEAR * clinics.people_per_professional
    # A step draws the first tier, and whatever the carriers of a grown epidemic could reach.
    with_a_source = seen * _GROWN * _MOST_INFECTED / size
    in_tiers = np.minimum(1 / np.maximum(np.ceil(unsafe / UNSAFE_PER_TIER), 1) + with_a_source, 1)
    drawn_share = either(size > _SURELY_IN_TIERS * MOST_COUNTED_ONE_BY_ONE, in_tiers, 1)
    has_room = each * size * drawn_share <= _MOST_VISITS
    return either(has_room, size, _MOST_VISITS / either(has_room, 1, each))


def _people_for_a_survey(viraemic: float, injecting: float) -> int:
    needs = [
        count / share for count, share in ((_INJECTORS, injecting), (_VIRAEMIC, viraemic)) if share
    ]
    wanted = math.ceil(round(max([FEWEST_PEOPLE, *needs])) / _ROUNDED_TO) * _ROUNDED_TO
    affordable = _MOST_FOLLOWED / max(viraemic + injecting, 1 / _MOST_PEOPLE)
    allowed = max(int(affordable) // _ROUNDED_TO * _ROUNDED_TO, _ALWAYS_ALLOWED)
    return min(wanted, allowed, _MOST_PEOPLE)
