"""This module gives a released setting the new rules, with their sourced values.

The rules are spells of injecting that stop at random, deaths from injecting, liver stages by age
with their pace, and decompensation that outlasts a cure. The risk at clinics is not fitted again.
"""

from typing import Any

import numpy as np

from hcvjax.countries import baseline, stages
from hcvjax.schema.keys import with_values
from hcvjax.schema.setting import Setting
from hcvjax.setup import demography
from hcvjax.studies.evidence import sourced
from hcvjax.studies.evidence.ranges import Draw

# This pace gives WHO's deaths for Pakistan, in a cohort whose stages follow its ages.
PAKISTANS_PACE = 0.66
_BAND_YEARS = 10
_OLDEST_BAND_YEARS = 80


def cured_dc(draw: Draw) -> dict[str, Any]:
    """Return the key that keeps people in decompensation after a cure."""
    ratio = draw("Hazard ratio in cured decompensation", sourced.CURED_DC_HAZARD_RATIO)
    return {"disease.cured_dc_hazard_ratio": ratio}


def for_a_country(setting: Setting, pace: float) -> dict[str, Any]:
    """Return the keys of all the new rules, with fibrosis at this pace."""
    keys = cured_dc(Draw()) | {"disease.fibrosis_pace": pace}
    setting = with_values(setting, keys)
    keys |= _stages_by_age(setting)
    return keys | _level_injectors(setting) if setting.survey.injecting_prevalence else keys


def _stages_by_age(setting: Setting) -> dict[str, Any]:
    """Return narrower bands of the survey, with the stages of infection at any earlier age."""
    survey = setting.survey
    starts = sorted({*survey.from_age_years, *range(0, _OLDEST_BAND_YEARS + 1, _BAND_YEARS)})
    middles = np.add(starts, np.diff(starts, append=starts[-1] + _BAND_YEARS) / 2)
    mixes = [stages.mix_of(setting.disease.paced, (age > stages.YEARS) * 1.0) for age in middles]

    def in_bands(values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(demography.by_age(survey.from_age_years, values)[starts].tolist())

    return {
        "survey.from_age_years": tuple(starts),
        "survey.rna_prevalence": in_bands(survey.rna_prevalence),
        "survey.antibody_prevalence": in_bands(survey.antibody_prevalence),
        "survey.stage_shares_by_age": tuple(x.with_acute(survey.stage_shares.acute) for x in mixes),
    }


def _level_injectors(setting: Setting) -> dict[str, Any]:
    """Return the rules of injecting, with rates that hold the survey's injectors level."""
    extra = sourced.DEATHS_OF_INJECTORS.at(0.5) - sourced.DEATHS_OF_THE_PUBLIC
    keys = {"injecting.stops_at_random": True, "injecting.extra_deaths_per_year": extra}
    setting = with_values(setting, keys)
    leaving = baseline.turnover(setting, extra)
    start = baseline.level(setting, setting.survey.injector_rna_prevalence, leaving)
    return keys | baseline.keys_of(setting, start)
