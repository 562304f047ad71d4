"""Sets aside what a shipped setting brings, where the user's own values leave no place for it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from hcvjax.inputs.layers import is_under
from hcvjax.schema.config import leaves
from hcvjax.schema.fields import is_path, share
from hcvjax.schema.levers import NO_CARE

_VIRAEMIC_SHARE = 0.74  # of those with antibodies, as 26% clear
_OF_THE_PLACE = ("real_population", "survey.year", "survey.rna_prevalence")


def set_aside(setting: Any, given: Sequence[str]) -> None:
    """`given` are the user's keys. Faults in `setting` are left for the schema to name."""
    groups = ("survey", "people", "care", "calibration")
    if not (isinstance(setting, dict) and all(isinstance(setting.get(x), dict) for x in groups)):
        return
    survey, people, care, calibration = (setting[x] for x in groups)

    def is_inherited(key: str) -> bool:
        whole = f"setting.{key}"
        return not any(is_under(x, [whole]) for x in given)

    _follow_own_bands(survey, is_inherited)
    if survey.get("year") is not None and is_inherited("survey.year"):  # a shipped survey
        with suppress(ValueError, TypeError, KeyError, AttributeError, ZeroDivisionError):
            _make_room(survey, is_inherited)
    has_survey = setting.get("start") == "survey"
    if not (has_survey and survey.get("diagnosed_share") is not None):
        plain = NO_CARE.model_dump(mode="json")
        care |= {name: plain[name] for name in plain if is_inherited(f"care.{name}")}

    has_calendar = has_survey and survey.get("year") is not None
    births = people.get("births_per_1000_per_year")
    if not has_calendar and is_path(births) and is_inherited("people.births_per_1000_per_year"):
        people["births_per_1000_per_year"] = births[min(births)]

    targets = calibration.get("targets")
    has_own_targets = isinstance(targets, Mapping) and any(
        value is not None and not is_inherited(key)
        for key, value in leaves(targets, "calibration.targets.")
    )
    is_another_place = not all(map(is_inherited, _OF_THE_PLACE))
    if has_own_targets or is_another_place or not has_calendar:
        of_the_fit: dict[str, Any] = {"observations": {}, "uncertainty": None}
        calibration |= {k: x for k, x in of_the_fit.items() if is_inherited(f"calibration.{k}")}


def _follow_own_bands(survey: dict[str, Any], is_inherited: Callable[[str], bool]) -> None:
    """A prevalence for other ages than the user's gives way to one derived from theirs."""
    for theirs, ours, factor in (
        ("rna_prevalence", "antibody_prevalence", 1 / _VIRAEMIC_SHARE),
        ("antibody_prevalence", "rna_prevalence", _VIRAEMIC_SHARE),
    ):
        is_stale = is_inherited(f"survey.{ours}") and not is_inherited("survey.from_age_years")
        if is_stale and isinstance(survey.get(ours), list) and not is_inherited(f"survey.{theirs}"):
            with suppress(ValueError, TypeError):
                survey[ours] = [min(share(x) * factor, 1.0) for x in survey[theirs]]


def _make_room(survey: dict[str, Any], is_inherited: Callable[[str], bool]) -> None:
    """For the user's figure among injectors, and for their share of some stages."""
    antibody = share(survey["injector_antibody_prevalence"])
    is_above = share(survey["injector_rna_prevalence"]) > antibody
    if is_above and is_inherited("survey.injector_rna_prevalence"):
        survey["injector_rna_prevalence"] = antibody * _VIRAEMIC_SHARE
    stages = {name: share(x) for name, x in survey["stage_shares"].items()}
    ours = [name for name in stages if is_inherited(f"survey.stage_shares.{name}")]
    room = 1 - sum(x for name, x in stages.items() if name not in ours)
    if 0 < len(ours) < len(stages) and room >= 0:
        factor = room / sum(stages[name] for name in ours)
        survey["stage_shares"] |= {name: stages[name] * factor for name in ours}
