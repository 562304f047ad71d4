"""These rules keep a setting file from mixing its own place's values with another's.

Each is given the merged stack, and yields the layers that it adds or raises what it cannot mend.
"""

import math
from collections.abc import Iterator

from hcvjax._errors import HcvjaxError, KeyedError, series_of
from hcvjax.countries import first_year, fit
from hcvjax.inputs.file_layers import UserFile
from hcvjax.inputs.stack import DERIVED, Layer, Origin, Sourced, Stack, leaving_out, rule_layer
from hcvjax.schema.quantities import finite_number
from hcvjax.schema.setting import Setting

_DECIDE_A_COUNT = (
    "setting.real_population",
    "setting.people.age_table",
    "setting.survey.from_age_years",
)
_MEASURED_TOGETHER = (
    ("survey.antibody_prevalence", "survey.rna_prevalence"),
    ("survey.injector_antibody_prevalence", "survey.injector_rna_prevalence"),
)


def check_counts_agree(setting: Setting, stack: Stack) -> None:
    """Raise if one file gives a count and a share that contradict each other.

    Either could be the edit, and the other what it was meant to replace.
    """
    if setting.start != "survey":
        return
    shares = {
        "infected": ("rna_prevalence", first_year.prevalence_of(setting)),
        "injectors": ("injecting_prevalence", setting.survey.injecting_prevalence),
    }
    for name, (share, value) in shares.items():
        key = f"setting.figures.{name}"
        count, own, *rest = (
            _as_said(stack, x) for x in (key, f"setting.survey.{share}", *_DECIDE_A_COUNT)
        )
        if not (count and own and count.origin is Origin.FILE and count.height == own.height):
            continue
        if count.value is None or any(x and x.height > count.height for x in rest):
            continue
        stated, implied = finite_number(count.value), value * setting.real_population
        if not math.isclose(stated, implied, rel_tol=fit.TOLERANCE):
            raise KeyedError(
                key,
                f"it is {stated:.0f}, but the file's survey.{share} gives {implied:.0f}; write "
                f"{implied:.0f} here, and if you meant the count, add {key}={stated:.0f} to the "
                "command",
                stack.place_of(key),
            )


def _as_said(stack: Stack, key: str) -> Sourced | None:
    """Return the latest value at or under a key that no rule gave."""
    said = (y for _, x in stack.leaves(key) for y in x.history() if y.origin is not Origin.RULE)
    return max(said, key=lambda x: x.height, default=None)


def check_one_kind_of_stages(file: UserFile) -> None:
    """Raise if the file gives the stages both for all ages and by age."""
    by_age = file.layer.at("setting.survey.stage_shares_by_age")
    is_by_age = isinstance(by_age, Sourced) and by_age.value is not None
    if is_by_age and file.layer.at("setting.survey.stage_shares"):
        raise HcvjaxError(
            f"{_place(file, 'survey.stage_shares_by_age')}: survey.stage_shares_by_age replaces "
            "survey.stage_shares, and both are given; delete one of them"
        )


def of_another_place(stack: Stack, file: UserFile) -> Iterator[Layer]:
    """Apply the rules for a file that describes a place of its own, and not a country's."""
    _check_survey(stack, file)
    yield from _names_the_place(stack, file)
    yield from _own_survey_borrows_no_year(stack, file)
    yield from _targets_follow_the_start(stack, file)


def _check_survey(stack: Stack, file: UserFile) -> None:
    """Raise if the file's survey would go unused, or be half its own and half borrowed."""
    survey = file.layer.at("setting.survey")
    names_start = file.layer.at("setting.start") is not None
    if isinstance(survey, dict) and not names_start and stack.value("setting.start") != "survey":
        raise HcvjaxError(
            f"{_place(file, 'survey')}: a burn-in would not use this survey; add the line "
            "`start: survey`"
        )
    for pair in _MEASURED_TOGETHER:
        for stated, missing in (pair, pair[::-1]):
            if file.layer.at(f"setting.{stated}") and not stack.is_users(f"setting.{missing}"):
                raise HcvjaxError(
                    f"{_place(file, stated)}: {stated} is yours, but {missing} would be "
                    "borrowed; give both, even if one is an estimate"
                )


def _names_the_place(stack: Stack, file: UserFile) -> Iterator[Layer]:
    """Name the setting for its file, and call it illustrative, unless the user says otherwise."""
    says_where = any(file.layer.at(f"setting.{x}") for x in ("survey", "real_population"))
    if _is_left_to_us(stack, "setting.name") and (says_where or not file.is_from_python):
        yield rule_layer({"setting.name": file.path.stem}, f"{DERIVED} from the file's name")
    if _is_left_to_us(stack, "setting.illustrative"):
        yield rule_layer({"setting.illustrative": True}, "until the file says otherwise")


def _own_survey_borrows_no_year(stack: Stack, file: UserFile) -> Iterator[Layer]:
    """Drop the year and the share diagnosed of another place's survey."""
    keys = [
        key
        for key in ("setting.survey.year", "setting.survey.diagnosed_share")
        if _is_left_to_us(stack, key) and stack.value(key) is not None
    ]
    if keys and file.layer.at("setting.survey.rna_prevalence"):
        yield rule_layer(
            dict.fromkeys(keys),
            f"{DERIVED} none, as the survey is your own",
            f"Your survey does not borrow {series_of(keys)} from another's; give your own.",
        )


def _targets_follow_the_start(stack: Stack, file: UserFile) -> Iterator[Layer]:
    """Drop the targets of calibration that were meant for the other kind of start."""
    final = stack.sourced("setting.start")
    start = next((x for x in final.history() if x.origin is Origin.FILE), None) if final else None
    if not (start and start.hides and start.hides.value != start.value):
        return
    targets = stack.leaves("setting.calibration.targets")
    keys = [key for key, x in targets if x.value not in (None, {}) and _is_left_to_us(stack, key)]
    yield from leaving_out(stack, keys, f"the start is no longer by {start.hides.value}")


def _is_left_to_us(stack: Stack, key: str) -> bool:
    """Say whether a value came with the setting below the file, and not from the user's word."""
    leaf = stack.sourced(key)
    if leaf is None or not leaf.is_users:
        return True
    return leaf.origin is Origin.OWN_CONFIG and leaf.is_borrowed


def _place(file: UserFile, key: str) -> str:
    return file.layer.places.get(f"setting.{key}", str(file.path))
