"""The population on day 0: a few seeds for a burn-in, or what a survey found."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from hcvjax._errors import HcvjaxError
from hcvjax.model.parameters import Group, Stage
from hcvjax.schema.setting import Injecting, Setting
from hcvjax.setup.demography import AGES, age_shares, by_age

ByAge = Float[np.ndarray, " ages"]


class InitialPopulation(NamedTuple):
    sizes: Int[np.ndarray, " groups"]
    ages: Float[np.ndarray, "groups ages"]  # each group's people by age, up to a factor
    stage_shares: Float[np.ndarray, " stages"]


def initial_population(setting: Setting) -> InitialPopulation:
    """Splits the age table into groups that together still follow it."""
    everyone = age_shares(setting.people)
    groups, stages = np.zeros((len(Group), AGES.size)), np.zeros(len(Stage))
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
        for name, stage_share in setting.survey.stage_shares:
            stages[Stage[name.upper()]] = stage_share
    groups[Group.UNINFECTED] = np.maximum(everyone - groups.sum(axis=0), 0)
    ends = np.rint(np.cumsum(groups.sum(axis=1)) / groups.sum() * setting.people.size)
    groups[groups.sum(axis=1) == 0] = everyone
    return InitialPopulation(
        np.diff(ends.astype(np.int64), prepend=0), groups, stages / stages.sum()
    )


def _fill_from_survey(
    groups: Float[np.ndarray, "groups ages"], setting: Setting, everyone: ByAge
) -> None:
    survey = setting.survey
    viraemic, ever = (
        everyone * by_age(survey.from_age_years, x)
        for x in (survey.rna_prevalence, survey.antibody_prevalence)
    )
    # One figure beside a list follows the list's pattern, if it cannot be even over the ages.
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
    antibody, rna = survey.injector_antibody_prevalence, survey.injector_rna_prevalence
    groups[Group.UNINFECTED_INJECTOR] = injectors * (1 - antibody)
    for group, injecting_group, found, share in (
        (Group.VIRAEMIC, Group.VIRAEMIC_INJECTOR, viraemic, rna),
        (Group.RESOLVED, Group.RESOLVED_INJECTOR, resolved, antibody - rna),
    ):
        groups[injecting_group] = injectors * share
        left = found.sum() - groups[injecting_group].sum()
        if left < -1e-12:
            raise HcvjaxError(
                "setting.survey: injectors alone hold more infections than the whole population; "
                "lower injecting_prevalence or the injectors' prevalences"
            )
        room = np.maximum(found - groups[injecting_group], 0)
        groups[group] = room * max(left, 0) / max(room.sum(), 1e-300)


def _injecting_by_age(injecting: Injecting) -> ByAge:
    """Relative to its peak, under a steady rate of starting: the starting ages within a spell."""
    age = AGES[:, None] + (np.arange(12) + 0.5) / 12
    earliest = np.maximum(age - injecting.duration_years, injecting.min_start_age_years)
    years = np.maximum(np.minimum(age, injecting.max_start_age_years + 1) - earliest, 0).mean(
        axis=1
    )
    return np.asarray(years / max(years.max(), 1e-300))


def _spread(share: float, among: ByAge, key: str) -> ByAge:
    if share > among.sum():
        raise HcvjaxError(
            f"setting.{key}: only {among.sum():.2%} of the age table is of the right age; lower "
            "it, or widen the ages in setting.injecting"
        )
    return np.asarray(among * share / max(among.sum(), 1e-300))
