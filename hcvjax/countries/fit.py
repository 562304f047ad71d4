"""Fit a setting's survey and rates to its `figures`, one step after another.

No step simulates, so all the draws of the inputs can be fitted again at once.
"""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.countries import ages, baseline, care, first_year, stages
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.model.state.parameters import Group
from hcvjax.schema.drawn import PerDraw, column, side_by_side, unstacked, weighted_sum
from hcvjax.schema.intervals import quantity_of
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.setting import Setting, StageShares
from hcvjax.setup import demography
from hcvjax.setup.cured import Cured, are_followed, share_resolved
from hcvjax.setup.start import initial_population

Changes = dict[str, Any]  # Values by their dotted keys in a setting.
STAGES_BY_AGE = "survey.stage_shares_by_age"
_PACE = "disease.fibrosis_pace"
TOLERANCE = 0.02  # A value within this share of its fit counts as fitted.
SLOWEST_PACE = 0.4
FASTEST_PACE = 2.5
# Deaths follow the pace smoothly, so it is interpolated between these to within half a per cent.
_PACES_TRIED = np.geomspace(SLOWEST_PACE, FASTEST_PACE, 9)
# These three keep a far-out draw possible.
MOST_INJECTING = 0.1
_MOST_HELD_BY_INJECTORS = 0.99
_MOST_ACUTE = 0.5
_MOST_STARTING = 0.9  # These two are assumed, since no health system reaches everyone.
_MOST_RETURNING = 0.6
_SAME_SHARE = 0.002  # Shares that were rounded for a file are this near to those of their fit.
_TINY = 1e-12
_interpolated = np.vectorize(np.interp, signature="(),(n),(n)->()")


class FitStep(NamedTuple):
    """A step fits some keys to one figure, and takes those of earlier steps as they are."""

    figure: str
    solve: Callable[[Setting], Changes]


def _share_of(setting: Setting, figure: str) -> PerDraw:
    """Return one of the figures, for each person in the population."""
    return getattr(setting.figures, figure) / setting.real_population


def _all_new_infections(setting: Setting) -> PerDraw:
    """Return the year's real infections, with those that clear and that the figure leaves out."""
    lasting = np.maximum(1 - setting.disease.clearance_probability, _TINY)
    return setting.figures.new_infections / lasting


def _prevalence(setting: Setting) -> Changes:
    """Scale both prevalences at every age, to give the pattern by age and the number infected."""
    tilt = ages.tilt_of(setting)
    tilted = unstacked(side_by_side(setting.survey.rna_prevalence) * tilt)
    now = np.maximum(first_year.prevalence_of(setting, tilted), _TINY)
    return with_prevalences_times(setting, tilt * column(_share_of(setting, "infected") / now))


def with_prevalences_times(
    setting: Setting, factors: Float[np.ndarray, "*draws #bands"]
) -> Changes:
    """Return the survey's two prevalences, with each band's multiplied."""
    return {
        f"survey.{name}": unstacked(
            np.minimum(side_by_side(getattr(setting.survey, name)) * factors, 1.0)
        )
        for name in ("rna_prevalence", "antibody_prevalence")
    }


def _share_who_inject(setting: Setting) -> Changes:
    share = _share_of(setting, "injectors")
    return {"survey.injecting_prevalence": np.minimum(share, MOST_INJECTING)}


def possible(setting: Setting) -> Setting:
    """Return the setting with no more infections among its injectors than among all its people."""
    survey = setting.survey
    infected = first_year.prevalence_of(setting)
    most = _MOST_HELD_BY_INJECTORS / np.maximum(survey.injecting_prevalence, _TINY)
    rna = np.minimum(survey.injector_rna_prevalence, most * infected)
    most_antibody = rna + most * share_resolved(setting)
    antibody = np.clip(survey.injector_antibody_prevalence, rna, most_antibody)
    changes = {"injector_rna_prevalence": rna, "injector_antibody_prevalence": antibody}
    return with_values(setting, {"survey": with_values(survey, changes)})


class _Infected:
    """The survey's infections by age, whose stages follow from a pace of fibrosis."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        figures = setting.figures
        survey = setting.survey
        groups = initial_population(possible(setting)).ages
        groups = groups / groups.sum(axis=-1, keepdims=True)
        everyone = first_year.prevalence_of(setting)
        injectors = np.minimum(
            survey.injecting_prevalence * survey.injector_rna_prevalence, everyone
        )
        people = setting.real_population * (
            column(everyone - injectors) * groups[..., Group.VIRAEMIC, :]
            + column(injectors) * groups[..., Group.VIRAEMIC_INJECTOR, :]
        )
        in_band = ages.in_bands(setting)
        self._band_of_age = in_band.argmax(axis=0)
        self._cured = Cured(setting, 1) if are_followed(setting) else None
        weights = in_band * (people[..., None, :] + _TINY)
        self._ages_of_bands = weights / weights.sum(axis=-1, keepdims=True)
        # A liver death comes halfway through the year, on average, if no other has come first.
        surviving = people * np.exp(-demography.hazard_by_age(setting.people) / 2)
        self._at_risk = weighted_sum(in_band, surviving[..., None, :])
        self._began = column(figures.earlier_infections_ratio) ** (stages.YEARS / 10)
        self.acute: PerDraw = survey.stage_shares.acute
        if figures.new_infections is not None:
            under_way = _all_new_infections(setting) * setting.disease.acute_days / DAYS_PER_YEAR
            self.acute = np.minimum(under_way / np.maximum(people.sum(axis=-1), _TINY), _MOST_ACUTE)

    def chronic_shares(self, pace: PerDraw) -> Float[np.ndarray, "*draws bands stages"]:
        chain = self._setting.disease.model_copy(update={"fibrosis_pace": pace}).paced
        return np.asarray(self._ages_of_bands @ stages.by_age(chain, self._began))

    def deaths(self, pace: PerDraw) -> PerDraw:
        """Return the real liver deaths in the first year."""
        chain = self._setting.disease.probability_per_year
        new = self._setting.survey.new_dc_share
        in_dc = new * chain.dc_to_death_first_year + (1 - new) * chain.dc_to_death_later
        chances = side_by_side([in_dc, chain.hcc_to_death])
        shares = self.chronic_shares(pace)
        dying = weighted_sum(shares[..., -2:], chances[..., None, :])
        deaths = weighted_sum(self._at_risk, dying) * (1 - self.acute)
        if self._cured is None:
            return deaths
        advanced = shares[..., -3:].sum(axis=-1) * column(1 - self.acute)
        of_the_cured = self._cured.liver_deaths(advanced[..., self._band_of_age])[..., 0]
        return deaths + of_the_cured * self._setting.real_population


def deaths_of(setting: Setting) -> PerDraw:
    """Return the first year's real liver deaths, if the stages follow the setting's pace."""
    return _Infected(setting).deaths(setting.disease.fibrosis_pace)


def deaths_in_reach(setting: Setting) -> tuple[float, float]:
    """Return the first year's real liver deaths at the slowest pace, and at the fastest."""
    infected = _Infected(setting)
    return float(infected.deaths(SLOWEST_PACE)), float(infected.deaths(FASTEST_PACE))


def _pace(setting: Setting) -> Changes:
    """Find the pace of fibrosis that gives the deaths, or the nearest within its limits."""
    infected = _Infected(setting)
    draws = np.ndim(infected.deaths(1.0))  # The paces go before any axis of draws.
    deaths = infected.deaths(column(_PACES_TRIED, draws)).T
    logs = (np.log(np.maximum(x, _TINY)) for x in (value_at(setting, "figures.deaths"), deaths))
    return {_PACE: np.exp(_interpolated(*logs, np.log(_PACES_TRIED)))}


def _stages(setting: Setting) -> Changes:
    infected = _Infected(setting)
    chronic = infected.chronic_shares(setting.disease.fibrosis_pace) * column(1 - infected.acute, 2)
    bands = (
        dict(zip(stages.CHRONIC, unstacked(x), strict=True)) for x in np.moveaxis(chronic, -2, 0)
    )
    return {
        STAGES_BY_AGE: tuple(StageShares.model_construct(acute=infected.acute, **x) for x in bands)
    }


def _past_cures(setting: Setting) -> PerDraw:
    """Return the rate at which the infected have been cured, and so have kept only antibodies."""
    if not are_followed(setting):
        return 0.0
    infected = np.maximum(first_year.prevalence_of(setting), _TINY) * setting.real_population
    return care.cures_per_year(infected, value_at(setting, "figures.treated_before"))


def _injecting(setting: Setting) -> Changes:
    """Find the rates that hold the injectors' number level, and give them their infections.

    Where the two routes miss the new infections in all, both are scaled alike.
    """
    figures = setting.figures
    risk_left = first_year.needle_risk_left(setting)
    start, at_risk = baseline.at_the_survey(setting)
    changes = baseline.keys_of(setting, start, risk_left)
    sharing = "injecting.sharing_probability"
    ratio = figures.injector_incidence_ratio
    if figures.new_infections is not None:
        routes = sum(baseline.by_route(setting, at_risk))
        ratio = ratio * figures.new_infections / np.maximum(routes, _TINY)
    changes[sharing] = baseline.keys_of(setting, at_risk, risk_left)[sharing] * ratio
    antibody = "survey.injector_antibody_prevalence"
    ever = baseline.level(setting, start.rna, start.leaving, _past_cures(setting)).antibody
    changes[antibody] = value_at(possible(with_values(setting, {antibody: ever})), antibody)
    return {key: np.minimum(x, 1.0) for key, x in changes.items()}


def _clinics(setting: Setting) -> Changes:
    """Give clinics the new infections that needles leave."""
    total = _all_new_infections(setting) / setting.real_population
    wanted = np.maximum(total - first_year.infections_of(setting).needles, 0)
    unsafe = np.maximum(1 - first_year.lever_at_first(setting, "clinic_risk_reduction"), _TINY)
    risk = first_year.clinic_infection_probability(
        setting.clinics, first_year.prevalence_of(setting), wanted / unsafe
    )
    return {"clinics.infection_probability": np.minimum(risk, 1.0)}


def _starting(setting: Setting) -> Changes:
    """Give the newly diagnosed their share of the courses, and any for which too few come back."""
    cascade = first_year.cascade_of(setting)
    courses = np.maximum(_share_of(setting, "courses") - cascade.direct, 0)
    spare = courses - cascade.waiting(_MOST_STARTING) * _MOST_RETURNING
    courses = np.maximum(courses * setting.figures.newly_diagnosed_share, spare)
    share = courses / np.maximum(cascade.diagnoses, _TINY)
    return {"care.start_probability": np.minimum(share, _MOST_STARTING)}


def courses_in_reach(setting: Setting, *, may_start: bool) -> tuple[float, float]:
    """Return the first year's fewest real courses and its most, if the share who start may move."""
    cascade = first_year.cascade_of(setting)
    own = first_year.lever_at_first(setting, "start_probability")
    fewest, starting = (0.0, _MOST_STARTING) if may_start else (own, own)
    most = starting * cascade.diagnoses + cascade.waiting(starting) * _MOST_RETURNING
    least, most = (
        (x + cascade.direct) * setting.real_population for x in (fewest * cascade.diagnoses, most)
    )
    return float(least), float(most)


def _returning(setting: Setting) -> Changes:
    """Give the rest of the courses to those who come back."""
    cascade = first_year.cascade_of(setting)
    starting = first_year.lever_at_first(setting, "start_probability")
    rest = _share_of(setting, "courses") - cascade.direct - starting * cascade.diagnoses
    share = rest / np.maximum(cascade.waiting(starting), _TINY)
    return {"care.return_per_year": -np.log1p(-np.clip(share, 0, _MOST_RETURNING))}


_STEPS = (
    FitStep("infected", _prevalence),
    FitStep("injectors", _share_who_inject),
    FitStep("deaths", _pace),
    FitStep("deaths", _stages),
    FitStep("injectors", _injecting),
    FitStep("new_infections", _clinics),
    FitStep("courses", _starting),
    FitStep("courses", _returning),
)


def steps_of(setting: Setting) -> list[FitStep]:
    """Return the steps whose figures the setting has, in the order in which they must run."""
    if setting.start != "survey":
        return []
    return [x for x in _STEPS if getattr(setting.figures, x.figure) is not None]


def has_these_stages(setting: Setting, fitted: tuple[StageShares, ...]) -> bool:
    """Say whether the setting's stages by age are the `fitted` ones, apart from rounding."""
    own = setting.survey.stage_shares_by_age
    if own is None:
        return False
    left, right = ([[x for _, x in band] for band in bands] for bands in (own, fitted))
    return np.allclose(left, right, rtol=0, atol=_SAME_SHARE)


def _follows_the_fit(setting: Setting, key: str, fitted: Any) -> bool:
    """Say whether a key is to be fitted in each draw. The user's own stages and care are not."""
    if key == STAGES_BY_AGE:
        return has_these_stages(setting, fitted)
    own = value_at(setting, key)
    is_fitted = isinstance(own, float) and math.isclose(own, fitted, rel_tol=TOLERANCE)
    return is_fitted or not key.startswith("care.")


class Refit:
    """Fit the draws of one setting again.

    Each fitted number moves in proportion to its fit. So one that the user or a calibration gave
    stays the middle of its draws, and a setting's own inputs give back its own values.
    """

    def __init__(self, setting: Setting) -> None:
        fitted = [(step, step.solve(setting)) for step in steps_of(setting)]
        self._steps = [
            (step, values)
            for step, values in fitted
            if all(_follows_the_fit(setting, key, x) for key, x in values.items())
        ]
        self.keys = [key for _, values in self._steps for key in values]

    def __call__(self, drawn: Setting, kept: Collection[str]) -> Setting:
        """Return a drawn setting with its fitted keys fitted again, but for those to be `kept`."""
        for step, at_first in self._steps:
            if step.solve is _injecting:
                drawn = possible(drawn)
            changes = {key: x for key, x in step.solve(drawn).items() if key not in kept}
            for key, value in changes.items():
                if not isinstance(value, tuple) and at_first[key]:
                    changes[key] = self._moved(drawn, key, value / at_first[key])
            drawn = with_values(drawn, changes)
        return drawn

    def _moved(self, drawn: Setting, key: str, factor: PerDraw) -> PerDraw:
        own = value_at(drawn, key)
        top = np.maximum(own, FASTEST_PACE) if key == _PACE else quantity_of(key).high
        return np.minimum(own * factor, top)
