"""Build the population on day 0: a burn-in's few seeds, or what a survey found."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from hcvjax._errors import HcvjaxError
from hcvjax.model.state.parameters import Group, Stage
from hcvjax.schema.drawn import PerDraw, column, side_by_side
from hcvjax.schema.setting import Injecting, Setting, StageShares
from hcvjax.setup import cured
from hcvjax.setup.demography import AGES, ByAge, age_shares, by_age

_MONTHS_PER_YEAR = 12
_ROUNDING = 1e-12  # A share that is negative by less than this is only an error of rounding.
_TINY = 1e-300  # A divisor is kept at least this large, so that 0 / 0 gives 0.
_NOBODY = np.zeros(AGES.size)


class InitialPopulation(NamedTuple):
    """The size and ages of each `Group` on day 0."""

    sizes: Int[np.ndarray, "*draws groups"]
    ages: Float[np.ndarray, "*draws groups ages"]  # Only the proportions within a group matter.


def initial_population(setting: Setting) -> InitialPopulation:
    """Split the age table into groups that together still follow it."""
    everyone = age_shares(setting.people)
    found = (_seeds if setting.start == "burn_in" else _surveyed)(setting, everyone)
    others = [found.get(x, _NOBODY) for x in Group if x != Group.UNINFECTED]
    groups = side_by_side([*others, np.maximum(everyone - sum(others), 0)], axis=-2)
    shares = groups.sum(axis=-1)
    ends = np.rint(np.cumsum(shares, axis=-1) / _total(shares) * column(setting.people.size))
    # An empty group still needs ages that can be scaled to sum to 1.
    ages = np.where(shares[..., None] == 0, everyone[..., None, :], groups)
    return InitialPopulation(np.diff(ends.astype(np.int64), prepend=0), ages)


def stages_by_age(setting: Setting) -> Float[np.ndarray, "*draws stages ages"]:
    """Return the share of the viraemic of each age who are in each stage on day 0."""
    found = {Stage.F0: _NOBODY + 1}
    if setting.start == "survey":
        survey = setting.survey
        found = {
            Stage[name.upper()]: by_age(
                survey.from_age_years, tuple(getattr(x, name) for x in survey.stage_shares_of_bands)
            )
            for name in StageShares.model_fields
        }
    stages = side_by_side((found.get(x, _NOBODY) for x in Stage), axis=-2)
    return np.asarray(stages / stages.sum(axis=-2, keepdims=True))


def _total(shares: ByAge) -> Float[np.ndarray, "*draws 1"]:
    return np.asarray(shares.sum(axis=-1, keepdims=True))


def _seeds(setting: Setting, everyone: ByAge) -> dict[Group, ByAge]:
    """Return the shares of the population, by age, with which a burn-in begins."""
    young = everyone * (setting.injecting.max_start_age_years >= AGES)
    share = setting.burn_in.injectors_per_100000 / 1e5
    injectors = _spread(share, young, "burn_in.injectors_per_100000")
    share = setting.burn_in.infections_per_100000 / 1e5
    viraemic = _spread(share, everyone - injectors, "burn_in.infections_per_100000")
    return {Group.UNINFECTED_INJECTOR: injectors, Group.VIRAEMIC: viraemic}


def _surveyed(setting: Setting, everyone: ByAge) -> dict[Group, ByAge]:
    """Return each group's share of the population by age, for all but the `UNINFECTED`."""
    survey = setting.survey
    viraemic, ever = (
        everyone * by_age(survey.from_age_years, x)
        for x in (survey.rna_prevalence, survey.antibody_prevalence)
    )
    # A single prevalence normally holds at every age. If that leaves some age with more virus than
    # antibodies, it follows the other prevalence's pattern by age instead.
    is_impossible = (viraemic > ever).any(axis=-1, keepdims=True)
    if len(survey.rna_prevalence) == 1:
        following = ever * (_total(viraemic) / np.maximum(_total(ever), _TINY))
        viraemic = np.where(is_impossible & (_total(ever) > 0), following, viraemic)
    elif len(survey.antibody_prevalence) == 1:
        following = viraemic * (_total(ever) / np.maximum(_total(viraemic), _TINY))
        ever = np.where(is_impossible, np.minimum(following, everyone), ever)
    resolved = ever - viraemic
    if resolved.min() < 0:
        raise HcvjaxError(
            "setting.survey.rna_prevalence is above antibody_prevalence, yet everyone viraemic has "
            "antibodies; correct one of them"
        )
    injectors = injectors_by_age(setting)
    antibody = column(survey.injector_antibody_prevalence)
    rna = column(survey.injector_rna_prevalence)
    groups = {Group.UNINFECTED_INJECTOR: injectors * (1 - antibody)}
    of_the_cured = column(cured.rows_beyond_the_survey(setting))
    for group, injecting_group, found, share, beyond_the_survey in (
        (Group.VIRAEMIC, Group.VIRAEMIC_INJECTOR, viraemic, rna, 0),
        (Group.RESOLVED, Group.RESOLVED_INJECTOR, resolved, antibody - rna, of_the_cured),
    ):
        groups[injecting_group] = injectors * share
        left = _total(found) + beyond_the_survey - _total(groups[injecting_group])
        if left.min() < -_ROUNDING:
            raise HcvjaxError(
                "setting.survey: those who inject hold more infections than the whole population; "
                "lower injecting_prevalence or their prevalences"
            )
        room = np.maximum(found - groups[injecting_group], 0)
        groups[group] = room * np.maximum(left, 0) / np.maximum(_total(room), _TINY)
    return groups


def injectors_by_age(setting: Setting) -> ByAge:
    """Return the share of all people who inject at the survey, and are of each age."""
    of_age = age_shares(setting.people) * _injecting_by_age(setting.injecting)
    return _spread(setting.survey.injecting_prevalence, of_age, "survey.injecting_prevalence")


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
        rate = column(1 / injecting.duration_years + injecting.extra_deaths_per_year, 2)
        starting_years = np.maximum(latest - youngest, 0)
        by_month = np.exp(-rate * (age - latest)) * -np.expm1(-rate * starting_years)
    else:
        earliest = np.maximum(age - column(injecting.duration_years, 2), youngest)
        by_month = np.maximum(latest - earliest, 0)
    years = by_month.mean(axis=-1)
    return np.asarray(years / np.maximum(years.max(axis=-1, keepdims=True), _TINY))


def _spread(share: PerDraw, among: ByAge, key: str) -> ByAge:
    """Spread a share of the population over the ages, in proportion to `among`.

    Raise, naming the setting's `key`, if `among` holds less than that share.
    """
    room = _total(among)
    if (column(share) > room).any():
        raise HcvjaxError(
            f"setting.{key}: only {room.min():.2%} of the age table is of the right age, which is "
            "less than its value or one of its draws; lower it, or widen the ages in "
            "setting.injecting"
        )
    return np.asarray(among * column(share) / np.maximum(room, _TINY))
