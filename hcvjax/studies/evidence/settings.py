"""Give a trial the setting that a country would have, so that no rule is a copy."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

from hcvjax._files import CONF
from hcvjax.countries import estimates, fit
from hcvjax.inputs import sources
from hcvjax.inputs.hydra_configs import compose
from hcvjax.inputs.resolve import resolve
from hcvjax.schema.keys import is_under, leaves, with_values
from hcvjax.schema.setting import Setting

_RULES = ("injecting", "disease", "cure", "utilities")
# A source's treatment is given by its trial, from a start at which nobody has been cured.
_UNTREATED = (
    "figures.treated_before=0",
    "figures.courses=null",
    "survey.diagnosed_share=0",
    "care.drives.injectors=null",
    "care.tests_per_person_year=0",
    "care.start_probability=0",
    "care.return_per_year=0",
)


def of_country(name: str, year: int, *baseline: str) -> Callable[[], Setting]:
    """Return a country as it was in an earlier year, with these keys of its setting."""
    keys = f"survey.year={year}", *_UNTREATED, *baseline
    return partial(resolved, f"country={name}", *(f"setting.{x}" for x in keys))


def of_part(name: str, year: int) -> Callable[[], Setting]:
    """Return a shipped setting that is no whole country, with the rules that they all share."""
    shared = leaves(sources.document_at(CONF / "country.yaml").values)
    rules = {k: x for k, x in shared if is_under(k.removeprefix("intervals."), _RULES)}
    uncured = estimates.Ranged.within(1, 0.0, "")  # At any prevalence, as nobody has been cured.
    ratio = estimates.injector_incidence_ratio(uncured, uncured)
    rules["intervals.figures.injector_incidence_ratio"] = [ratio.low, ratio.high]
    keys = (f"setting.{key}={x}" for key, x in (rules | {"survey.year": year}).items())
    return partial(resolved, f"setting={name}", *keys)


@cache
def resolved(*overrides: str) -> Setting:
    """Return the setting that a user would get with these overrides."""
    return resolve(overrides, compose(overrides)).config.setting


def with_injectors_fitted(setting: Setting, keys: Mapping[str, Any]) -> Setting:
    """Return the setting with these keys, and its rates of injecting fitted as a country's are."""
    injectors = setting.survey.injecting_prevalence * setting.real_population
    fitted = with_values(setting, {**keys, "figures.injectors": injectors})
    for step in fit.steps_of(fitted):
        fitted = with_values(fitted, step.solve(fitted))
    return with_values(fitted, {"figures.injectors": None})
