"""Follow those who were cured before the survey, as expected numbers.

No strategy changes a cured liver, so they need no rows in the simulation. Only those who still
inject have rows too, for the antibodies that outreach finds in them.
"""

import numpy as np
from jaxtyping import Float

from hcvjax.schema.drawn import PerDraw, column, weighted_sum
from hcvjax.schema.setting import Setting
from hcvjax.setup import demography
from hcvjax.setup.chain import DC_LATER, course_of
from hcvjax.setup.demography import AGES, ByAge

_YEARS_SINCE_CURE = 3  # Assumed: about half of the time from 2015 to 2022.
_STATES = ("svr2", "dc", "hcc", DC_LATER)  # A cure leaves someone in the first or the last.
_TINY = 1e-300


def are_followed(setting: Setting) -> bool:
    figures = setting.figures
    has_both = figures.treated_before is not None and figures.cured_cirrhosis_ratio is not None
    return setting.start == "survey" and has_both


def cures_before(setting: Setting) -> PerDraw:
    """Return the real people cured by the courses before the survey, if they are followed."""
    if not are_followed(setting):
        return 0.0
    return setting.cure.probability.f0_f3 * np.asarray(setting.figures.treated_before)


def share_cured(setting: Setting) -> PerDraw:
    """Return the share of the population who were cured before the survey, and are followed.

    A survey that counts them leaves room for only so many.
    """
    if not are_followed(setting):
        return 0.0
    most = np.inf if setting.survey.adds_cured else _surveyed_as_resolved(setting)
    return np.minimum(cures_before(setting) / setting.real_population, most)


def share_resolved(setting: Setting) -> PerDraw:
    """Return the share of the population who have cleared an infection, or been cured of it."""
    return _surveyed_as_resolved(setting) + setting.survey.adds_cured * share_cured(setting)


def rows_beyond_the_survey(setting: Setting) -> PerDraw:
    """Return what the cured add to the survey's resolved rows, or take from them if negative."""
    return share_cured(setting) * (share_who_inject(setting) - (not setting.survey.adds_cured))


def _surveyed_as_resolved(setting: Setting) -> PerDraw:
    survey = setting.survey
    ever, now = (
        demography.by_age(survey.from_age_years, x)
        for x in (survey.antibody_prevalence, survey.rna_prevalence)
    )
    return np.maximum(weighted_sum(ever - now, demography.age_shares(setting.people)), 0)


def share_who_inject(setting: Setting) -> PerDraw:
    """Return the share of the cured who inject, which is taken to be that of the cleared too."""
    survey = setting.survey
    resolved = survey.injector_antibody_prevalence - survey.injector_rna_prevalence
    injecting = survey.injecting_prevalence * resolved
    return np.minimum(injecting / np.maximum(share_resolved(setting), _TINY), 1)


class Cured:
    """The cured, with the ages of the infected. Each result is for one person of the population.

    `advanced` is the share of the infected of each age who have cirrhosis or worse.
    """

    def __init__(self, setting: Setting, years: int) -> None:
        disease = setting.disease
        ages = demography.infected_by_age(setting)
        ages = ages / np.maximum(ages.sum(axis=-1, keepdims=True), _TINY)
        self._people = ages * column(share_cured(setting))
        self._without_rows = column(1 - share_who_inject(setting))
        self._excess = column(setting.figures.cured_cirrhosis_ratio)

        hazards = demography.hazard_by_age(setting.people)
        by_age = np.cumsum(hazards, axis=-1) - hazards
        later = AGES + np.arange(years + 1)[:, None]
        surviving = np.exp(by_age[..., None, :] - by_age.take(later, axis=-1, mode="clip"))
        self._surviving = surviving * (later < column(setting.people.max_age_years, 2))

        ratio = 1.0 if disease.cured_dc_hazard_ratio is None else disease.cured_dc_hazard_ratio
        span = _YEARS_SINCE_CURE + years + 1
        chain = disease.probability_per_year
        states, dying = course_of(chain, _STATES, span, ratio)
        from_dc = course_of(chain, _STATES[::-1], span, ratio)[0][..., ::-1]
        # As among the infected, as many were decompensated as keeps that stage level.
        leaving_dc = chain.dc_to_death_first_year + chain.dc_to_hcc
        in_dc = column(chain.f4_to_dc / (chain.f4_to_dc + leaving_dc + _TINY), 2)
        states = states + in_dc * (from_dc - states)
        self._states = states[..., _YEARS_SINCE_CURE:, :]
        self._dying = dying[..., None, :]

    def alive(self, advanced: ByAge) -> Float[np.ndarray, "*draws readings"]:
        """Return those who are alive, and have no rows in the simulation."""
        dead_of_it = self._with_cirrhosis(advanced) * (1 - self._states.sum(axis=-1))
        living = weighted_sum(self._people[..., None, :], self._surviving) - dead_of_it
        return np.asarray(living * self._without_rows)

    def liver_deaths(self, advanced: ByAge) -> Float[np.ndarray, "*draws years"]:
        at_risk = self._with_cirrhosis(advanced)
        dying = weighted_sum(self._states[..., :-1, :], self._dying)
        return np.asarray((at_risk[..., :-1] + at_risk[..., 1:]) / 2 * dying)

    def _with_cirrhosis(self, advanced: ByAge) -> Float[np.ndarray, "*draws readings"]:
        """Return those cured with cirrhosis whom no other cause has killed. Its odds are raised."""
        share = advanced * self._excess / (1 - advanced + advanced * self._excess + _TINY)
        return np.asarray(weighted_sum((self._people * share)[..., None, :], self._surviving))
