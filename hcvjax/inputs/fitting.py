"""Reconcile a merged setting's figures and intervals, and fit the setting to them.

The fit leaves alone each key that the user gave.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from hcvjax._errors import series_of
from hcvjax.countries import first_year, fit
from hcvjax.countries.build import Cited, CountryFacts, rounded
from hcvjax.countries.estimates import about
from hcvjax.inputs import interval_rules, reconciliation
from hcvjax.inputs.reconciliation import SAID_BY_A_FIGURE, is_held
from hcvjax.inputs.stack import DERIVED, Layer, Origin, Sourced, Stack, nested
from hcvjax.schema.config import Config
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.setting import Setting, StageShares

_Rule = Callable[[Setting, Stack], Iterator[Layer]]
_Reach = Callable[[Setting], tuple[float, float]]  # It gives the least and most that can be fitted.
_BOUNDS_FACTOR = 5  # A later calibration may move a fitted value this far either way.
_FREE = (
    "clinics.infection_probability",
    "injecting.sharing_probability",
    "injecting.start_probability_per_visit",
)
_IN_WORDS = {
    "infected": "infected",
    "new_infections": "new chronic infections a year",
    "courses": "courses a year",
    "deaths": "deaths a year",
    "injectors": "who inject",
}
_STARTING = "care.start_probability"  # With the user's, those who come back still give the courses.
_MOST_MISSED = 2  # No fit that a file records missed its figure by over this factor.
_FIRST_KEY = {"deaths": "disease.fibrosis_pace", "courses": "care.return_per_year"}
_OTHER_REMEDY = {"deaths": "setting.figures.infected", "courses": "setting.survey.diagnosed_share"}


def fitted(config: Config, stack: Stack, estimate: CountryFacts | None) -> Config:
    """Lay what each rule makes of the figures, and then the fit, and return the configuration."""
    rules: list[_Rule] = [*interval_rules.RULES]
    if fit.steps_of(config.setting):
        weighing = [partial(reconciliation.sources_together, estimate=estimate)] if estimate else []
        rules = [*reconciliation.RULES, *rules, *weighing, _fit]
    for rule in rules:
        config = stack.config_with(rule(config.setting, stack), config)
    return config


def fitted_values(setting: Setting, stack: Stack) -> tuple[Setting, dict[str, Cited]]:
    """Return the fitted setting, and each value that the fit gave it, as plain data."""
    cited = {}
    for step in fit.steps_of(setting):
        count = getattr(setting.figures, step.figure)
        figure = f"{count:,.0f}" if count >= 10 else about(count)
        source = f"{DERIVED} fitted to {figure} {_IN_WORDS[step.figure]}"
        for key, value in step.solve(setting).items():
            if not is_held(stack, key, step.figure):
                cited[key] = Cited(rounded(_as_plain_data(value)), source + _pattern(stack, key))
                setting = with_values(setting, {key: _as_in_a_setting(cited[key].value)})
    return setting, cited


def _pattern(stack: Stack, key: str) -> str:
    """Return the words on where a prevalence's pattern by age came from, or none for other keys."""
    leaf = stack.sourced("setting.survey.from_age_years")
    has_bands = leaf is not None and len(leaf.value) > 1 and leaf.citation
    is_by_age = key in ("survey.rna_prevalence", "survey.antibody_prevalence")
    return f"; by age, {leaf.citation}" if leaf and has_bands and is_by_age else ""


def _as_plain_data(value: Any) -> Any:
    if isinstance(value, tuple):
        return [dict(x) if isinstance(x, StageShares) else x for x in value]
    return value


def _as_in_a_setting(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(StageShares.model_construct(**x) if isinstance(x, dict) else x for x in value)
    return value


def calibration_of(setting: Setting) -> dict[str, Cited]:
    """Return the targets and bounds from which `study=calibrate` starts, for a fitted setting."""
    cited: dict[str, Cited] = {}
    for key in _FREE:
        value = value_at(setting, key)
        if value:
            free = f"calibration.parameters.{key.replace('.', '_')}"
            bounds = [value / _BOUNDS_FACTOR, min(value * _BOUNDS_FACTOR, 1.0)]
            cited |= {
                f"{free}.key": Cited(key, "[A]"),
                f"{free}.bounds": Cited(rounded(bounds), "[A]"),
            }
    new = first_year.infections_of(setting)
    targets = {
        "incidence_per_person_year": min(sum(new), 1.0),
        "clinic_share": new.clinics / (sum(new) or 1),
        "idu_prevalence": setting.survey.injecting_prevalence,
    }
    return cited | {
        f"calibration.targets.{k}": Cited(rounded(x), DERIVED) for k, x in targets.items()
    }


def _fit(setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Yield the layer of the fitted keys, with a warning for each figure that is not reached."""
    setting, cited = fitted_values(setting, stack)
    for key, x in calibration_of(setting).items():
        leaf = stack.sourced(f"setting.{key}")
        if leaf and leaf.origin is Origin.COUNTRY:
            cited[key] = x
    leaves = {f"setting.{k}": Sourced(x.value, x.source, Origin.RULE) for k, x in cited.items()}
    # A value that the fit leaves as it was keeps its source, which may be the user's own.
    changed = {key: x for key, x in leaves.items() if stack.value(key) != x.value}
    yield Layer(nested(changed), notices=tuple(_misses(setting, stack)))


def _misses(setting: Setting, stack: Stack) -> Iterator[str]:
    held: dict[str, list[str]] = {}
    for step in fit.steps_of(setting) if stack.is_users("setting") else ():
        for key, value in step.solve(setting).items():
            is_free = key not in (*SAID_BY_A_FIGURE, _STARTING)
            if is_free and is_held(stack, key, step.figure) and _differs(setting, key, value):
                own = key if value_at(setting, key) is not None else "survey.stage_shares"
                held.setdefault(step.figure, []).append(f"setting.{own}")
    for figure, keys in held.items():
        count = about(getattr(setting.figures, figure))
        yield (
            f"Your {series_of(keys)} {'are' if keys[1:] else 'is'} used, so the run is not fitted "
            f"to {count} {_IN_WORDS[figure]}; to fit it, leave yours out."
        )
    reaches: dict[str, _Reach] = {
        "deaths": fit.deaths_in_reach,
        "courses": partial(
            fit.courses_in_reach, may_start=not is_held(stack, _STARTING, "courses")
        ),
    }
    for figure, reach_of in reaches.items():
        missed = [*_out_of_reach(setting, stack, figure, reach_of)]
        yield from () if figure in held else missed


def _out_of_reach(setting: Setting, stack: Stack, figure: str, reach_of: _Reach) -> Iterator[str]:
    """Raise for the user's own figure if no fit can give it, and name one of ours."""
    count = getattr(setting.figures, figure)
    if count is None or setting.start != "survey":
        return
    least, most = reach_of(setting)
    nearest = min(max(count, least), most)
    if math.isclose(nearest, count, rel_tol=fit.TOLERANCE):
        return
    key = f"setting.figures.{figure}"
    infected = about(first_year.prevalence_of(setting) * setting.real_population)
    # A file that holds the fitted values beside a figure is a record of an earlier fit.
    is_a_record = is_held(stack, _FIRST_KEY[figure], figure)
    is_near = nearest / _MOST_MISSED <= count <= nearest * _MOST_MISSED
    if stack.is_users(key) and not (is_a_record and is_near):
        raise stack.fault(
            key,
            f"{about(count)} a year cannot be fitted among {infected} infected; give a count from "
            f"{about(least)} to {about(most)}, or correct {_OTHER_REMEDY[figure]}",
        )
    yield (
        f"The figures disagree: {about(count)} {_IN_WORDS[figure]} are out of reach with "
        f"{infected} infected, and the run has {about(nearest)}."
    )


def _differs(setting: Setting, key: str, fitted: Any) -> bool:
    if key == fit.STAGES_BY_AGE:
        return not fit.has_these_stages(setting, fitted)
    own = value_at(setting, key)
    if key.startswith("care."):
        own = first_year.lever_at_first(setting, key.removeprefix("care."))
    return not math.isclose(own, fitted, rel_tol=fit.TOLERANCE)
