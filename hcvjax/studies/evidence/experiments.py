"""Each function here changes one assumption, to see whether that explains a miss.

None of them has a value to tune.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hcvjax.countries.figures import Country
from hcvjax.countries.first_year import clinic_infection_probability
from hcvjax.schema.keys import with_values
from hcvjax.schema.setting import Setting
from hcvjax.schema.transitions import FIBROSIS_STEPS
from hcvjax.setup import demography

Change = Callable[[Setting], dict[str, Any]]  # A change returns new values for keys of a setting.
_ADULT_YEARS = 30  # From this age on, `adults_die_evenly` gives everyone one death rate.
# This is assumed, as small enough for the risk hardly to level off.
_PEOPLE_PER_SMALL_CLINIC = 200.0


def risk_in_proportion(setting: Setting) -> dict[str, Any]:
    """Make the risk at clinics rise in proportion to prevalence, by making the clinics small.

    Any one of a day's patients contaminates a clinic, so a large clinic's risk levels off as
    prevalence rises. The first year's infections stay the same.
    """
    ages = setting.people.age_table
    small = {"people_per_professional": _PEOPLE_PER_SMALL_CLINIC}
    prevalence = setting.survey.mean_rna_prevalence(ages.from_age_years, ages.shares)
    now, then = (
        clinic_infection_probability(x, prevalence, 1)
        for x in (setting.clinics, setting.clinics.model_copy(update=small))
    )
    return {
        "clinics.people_per_professional": small["people_per_professional"],
        "clinics.infection_probability": setting.clinics.infection_probability * then / now,
    }


def one_wait_for_cirrhosis(setting: Setting) -> dict[str, Any]:
    """Replace the four waits before cirrhosis by one, with the same mean.

    Some people then reach cirrhosis within a few years, as in a model with one compartment.
    """
    *steps, last = FIBROSIS_STEPS
    chain = setting.disease.probability_per_year
    years = sum(1 / getattr(chain, x) for x in FIBROSIS_STEPS)
    changes = dict.fromkeys(steps, 1.0) | {last: 1 / (years - len(steps))}
    return {f"disease.probability_per_year.{name}": x for name, x in changes.items()}


def cure_ends_liver_risk(_: Setting) -> dict[str, Any]:
    """Let nobody with cured cirrhosis go on to decompensation or cancer."""
    return {f"disease.probability_per_year.svr2_to_{x}": 0.0 for x in ("dc", "hcc")}


def no_cure_in_dc(_: Setting) -> dict[str, Any]:
    """Let treatment cure nobody who has decompensated cirrhosis."""
    return {"cure.probability.dc": 0.0}


def adults_die_evenly(setting: Setting) -> dict[str, Any]:
    """Let all adults die at one rate, as in a model with one compartment.

    Their expectation of life stays the same. Births make up for the extra deaths of a young
    population.
    """
    people = setting.people
    cumulative = np.cumsum(demography.hazard_by_age(people))[
        _ADULT_YEARS - 1 : people.max_age_years
    ]
    years_left = np.trapezoid(np.exp(cumulative[0] - cumulative))
    now = demography.hazard_by_age(people)
    then = np.where(demography.AGES < _ADULT_YEARS, now, 1 / years_left)
    extra = 1000 * demography.age_shares(people) @ (then - now)
    births = people.births_per_1000_per_year
    return {
        "people.life_table.from_age_years": tuple(range(_ADULT_YEARS + 1)),
        "people.life_table.hazard_per_year": tuple(then[: _ADULT_YEARS + 1].tolist()),
        "people.births_per_1000_per_year": {year: x + extra for year, x in births.items()}
        if isinstance(births, dict)
        else births + extra,
    }


def no_emigration(_: Setting) -> dict[str, Any]:
    """Use the UN's births for Pakistan in 2023, with none taken off for emigration."""
    births = dict(zip(*Country("PAK").by_heading("births"), strict=True))
    return {"people.births_per_1000_per_year": births[2023]}


def twice_the_cirrhosis(setting: Setting) -> dict[str, Any]:
    """Double the late stages at the start, taking from each earlier stage in proportion."""
    shares = dict(setting.survey.stage_shares)
    late = ("f4", "dc", "hcc")
    moved = sum(shares[x] for x in late)
    left = 1 - moved / sum(shares[x] for x in ("f0", "f1", "f2", "f3"))
    return {
        f"survey.stage_shares.{name}": share * (2 if name in late else left)
        for name, share in shares.items()
        if name != "acute"
    }


def together(*changes: Change) -> Change:
    """Return the change that makes all of these, each on the result of those before it."""

    def in_turn(setting: Setting) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for change in changes:
            found |= change(with_values(setting, found))
        return found

    return in_turn
