"""This module builds the population on day 0: a burn-in's few seeds, or what a survey found."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from hcvjax._errors import HcvjaxError
from hcvjax.model.parameters import Group, Stage
from hcvjax.schema.setting import Injecting, Setting, StageShares
from hcvjax.setup.demography import AGES, age_shares, by_age

ByAge = Float[np.ndarray, " ages"]
_MONTHS_PER_YEAR = 12
_ROUNDING = 1e-12  # A share that is negative by less than this is only an error of rounding.
_TINY = 1e-300  # A divisor is kept at least this large, so that 0 / 0 gives 0.


class InitialPopulation(NamedTuple):
    """This gives the size and ages of each `Group` on day 0, and the stages of the viraemic."""

    sizes: Int[np.ndarray, " groups"]
    ages: Float[np.ndarray, "groups ages"]  # Only the proportions within a group matter.
    stage_shares: Float[np.ndarray, "stages ages"]


def initial_population(setting: Setting) -> InitialPopulation:
    """Split the age table into groups that together still follow it."""
    everyone = age_shares(setting.people)
    groups = np.zeros((len(Group), AGES.size))
    stages = np.zeros((len(Stage), AGES.size))
    young = everyone * (setting.injecting.max_start_age_years >= AGES)
    if setting.start == "burn_in":
        share = setting.burn_in.injectors_per_100000 / 1e5
        groups[Group.UNINFECTED_INJECTOR] = _spread(share, young, "burn_in.injectors_per_100000")
        share = setting.burn_in.infections_per_100000 / 1e5
        others = everyone - groups[Group.UNINFECTED_INJECTOR]
        groups[Group.VIRAEMIC] = _spread(share, others, "burn_in.infections_per_100000")
        stages[Stage.F0] = 1
    else:
        _fill_from_survey(groups, setting, everyone)
        bands = setting.survey.stage_shares_of_bands
        for name in StageShares.model_fields:
            shares = tuple(getattr(band, name) for band in bands)
            stages[Stage[name.upper()]] = by_age(setting.survey.from_age_years, shares)
    groups[Group.UNINFECTED] = np.maximum(everyone - groups.sum(axis=0), 0)
    ends = np.rint(np.cumsum(groups.sum(axis=1)) / groups.sum() * setting.people.size)
    # An empty group still needs ages that can be scaled to sum to 1.
    groups[groups.sum(axis=1) == 0] = everyone
    return InitialPopulation(
        np.diff(ends.astype(np.int64), prepend=0), groups, stages / stages.sum(axis=0)
    )


def _fill_from_survey(
    groups: Float[np.ndarray, "groups ages"], setting: Setting, everyone: ByAge
) -> None:
    """Fill in each group's share of the population by age, for all but the `UNINFECTED`."""
    survey = setting.survey
    viraemic, ever = (
        everyone * by_age(survey.from_age_years, x)
        for x in (survey.rna_prevalence, survey.antibody_prevalence)
    )
    # A single prevalence normally holds at every age. If that leaves some age with more virus than
    # antibodies, it follows the other prevalence's pattern by age instead.
    if (viraemic > ever).any() and len(survey.rna_prevalence) == 1 and ever.any():
        viraemic = ever * (viraemic.sum() / ever.sum())
    elif (viraemic > ever).any() and len(survey.antibody_prevalence) == 1:
        ever = np.minimum(viraemic * (ever.sum() / viraemic.sum()), everyone)
    resolved = ever - viraemic
    if resolved.min() < 0:
        raise HcvjaxError(
            "setting.survey.rna_prevalence is above antibody_prevalence, yet everyone viraemic has "
            "antibodies; correct one of them"
        )
    of_age = everyone * _injecting_by_age(setting.injecting)
    injectors = _spread(survey.injecting_prevalence, of_age, "survey.injecting_prevalence")
    antibody = survey.injector_antibody_prevalence
    rna = survey.injector_rna_prevalence
    groups[Group.UNINFECTED_INJECTOR] = injectors * (1 - antibody)
    for group, injecting_group, found, share in (
        (Group.VIRAEMIC, Group.VIRAEMIC_INJECTOR, viraemic, rna),
        (Group.RESOLVED, Group.RESOLVED_INJECTOR, resolved, antibody - rna),
    ):
        groups[injecting_group] = injectors * share
        left = found.sum() - groups[injecting_group].sum()
        if left < -_ROUNDING:
            raise HcvjaxError(
                "setting.survey: injectors alone hold more infections than the whole population; "
                "lower injecting_prevalence or the injectors' prevalences"
            )
        room = np.maximum(found - groups[injecting_group], 0)
        groups[group] = room * max(left, 0) / max(room.sum(), _TINY)


def _injecting_by_age(injecting: Injecting) -> ByAge:
    """Return how common injecting is at each age, relative to its peak.

    If people start at a steady rate, that is the sum over the starting ages so far of the share who
    still inject. With spells of one length that is all who started within that length, and with
    random spells it falls as they stop or die of it.
    """
    # Each year of age is averaged over the middles of its months.
    age = AGES[:, None] + (np.arange(_MONTHS_PER_YEAR) + 0.5) / _MONTHS_PER_YEAR
    youngest = injecting.min_start_age_years
    latest = np.minimum(age, injecting.max_start_age_years + 1)
    if injecting.stops_at_random:
        rate = 1 / injecting.duration_years + injecting.extra_deaths_per_year
        starting_years = np.maximum(latest - youngest, 0)
        by_month = np.exp(-rate * (age - latest)) * -np.expm1(-rate * starting_years)
    else:
        by_month = np.maximum(latest - np.maximum(age - injecting.duration_years, youngest), 0)
    years = by_month.mean(axis=1)
    return np.asarray(years / max(years.max(), _TINY))


def _spread(share: float, among: ByAge, key: str) -> ByAge:
    """Spread a share of the population over the ages, in proportion to `among`.

    Raise, naming the setting's `key`, if `among` holds less than that share.
    """
    if share > among.sum():
        raise HcvjaxError(
            f"setting.{key}: only {among.sum():.2%} of the age table is of the right age; lower "
            "it, or widen the ages in setting.injecting"
        )
    return np.asarray(among * share / max(among.sum(), _TINY))
