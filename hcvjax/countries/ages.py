"""Tilt a survey's pattern by age, to give the old their ratio to the young."""

import numpy as np
from jaxtyping import Float

from hcvjax.schema.drawn import PerDraw, column, side_by_side, weighted_sum
from hcvjax.schema.setting import Setting
from hcvjax.setup import demography
from hcvjax.setup.demography import AGES

_GROUPS = np.array([(AGES >= 18) & (AGES < 45), AGES >= 45])
_NEWTONS_STEPS = 4
_TINY = 1e-12


def in_bands(setting: Setting) -> Float[np.ndarray, "bands ages"]:
    """Return 1 where an age lies in a band of the survey."""
    starts = setting.survey.from_age_years
    band = np.searchsorted(starts, AGES, side="right") - 1
    return np.asarray(band == np.arange(len(starts))[:, None], float)


def _shares_of_bands(setting: Setting) -> Float[np.ndarray, "*draws groups bands"]:
    people = demography.age_shares(setting.people)[..., None, None, :]
    shares = weighted_sum(people, _GROUPS[:, None] * in_bands(setting))
    return np.asarray(shares / (shares.sum(axis=-1, keepdims=True) + _TINY))


def older_ratio_of(setting: Setting) -> PerDraw:
    """Return the survey's prevalence from 45, over that at 18 to 44."""
    rna = side_by_side(setting.survey.rna_prevalence)[..., None, :]
    young, old = np.moveaxis(weighted_sum(_shares_of_bands(setting), rna), -1, 0)
    return old / (young + _TINY)


def tilt_of(setting: Setting) -> Float[np.ndarray, "*draws bands"]:
    """Return each band's factor, which changes by the same ratio with each year of age."""
    wanted = setting.figures.older_prevalence_ratio
    rna = side_by_side(setting.survey.rna_prevalence)
    if wanted is None or rna.shape[-1] == 1:
        return np.ones(1)
    people = demography.age_shares(setting.people)[..., None, :] * in_bands(setting)
    age = weighted_sum(people, AGES) / (people.sum(axis=-1) + _TINY)
    shares = _shares_of_bands(setting)
    slope: PerDraw = 0.0
    for _ in range(_NEWTONS_STEPS):
        infected = shares * (rna * np.exp(column(slope) * age) + _TINY)[..., None, :]
        means = infected.sum(axis=-1)
        apart = np.diff(weighted_sum(infected, age[..., None, :]) / means)[..., 0]
        miss = np.log(wanted) - np.diff(np.log(means))[..., 0]
        slope = slope + miss / np.where(apart > 1, apart, np.inf)  # One band may hold both groups.
    return np.asarray(np.exp(column(slope) * age))
