"""Turn the presets and the user's files into layers, which never mix two places' values."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hcvjax._errors import HcvjaxError, series_of
from hcvjax._files import CONF
from hcvjax.inputs import setting_file, sources, strategy_file
from hcvjax.inputs.plain_yaml import Document
from hcvjax.inputs.python_data import document_of
from hcvjax.inputs.stack import (
    DERIVED,
    Layer,
    Origin,
    Sourced,
    Stack,
    leaving_out,
    nested,
    rule_layer,
    tree_of,
)
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.declarations import Declaration

PRESETS = ("screen_adults", "reach_injectors", "safer_clinics", "combined", "one_stop_care")
_YOUR_SETTING = Path("Your setting")  # Its stem names the region, as a file's does.
_FROM_PYTHON = "given in Python"
_MEASURED_TOGETHER = (
    ("survey.antibody_prevalence", "survey.rna_prevalence"),
    ("survey.injector_antibody_prevalence", "survey.injector_rna_prevalence"),
)


class UserFile(NamedTuple):
    """A layer that the user wrote, with what a run records of its file."""

    layer: Layer
    path: Path
    sha256: str
    is_from_python: bool
    template: setting_file.Template | None = None

    @property
    def layers(self) -> list[Layer]:
        """Return what is laid for it. A template's edits lie over the rest of it."""
        return [self.template.written, self.template.edits] if self.template else [self.layer]


def of_setting(setting: Path | Mapping[str, Any], *, over_country: bool) -> UserFile:
    """Return the layer of a setting file, or of the same keys from Python."""
    if isinstance(setting, Path):
        path, source = setting, "the setting file"
        document, notices = setting_file.read(setting)
    else:
        path, source, notices = _YOUR_SETTING, None, []
        document = document_of({k: x for k, x in setting.items() if k != "format_version"})
    copy = setting_file.take_copy(document, path)
    file = _user_file(path, document, "setting.", source, notices)
    file = file._replace(layer=replace(file.layer, is_another_place=not over_country))
    if copy is None:
        return file
    written = _user_file(path, copy[0], "setting.", source, []).layer
    return file._replace(template=setting_file.taken_apart(file.layer, written, copy[1]))


def of_strategies(strategies: Path | Mapping[str, Any]) -> UserFile:
    """Return the layer of a strategy file, or of the same strategies from Python."""
    if isinstance(strategies, Path):
        document, notices = strategy_file.read(strategies)
        file = _user_file(strategies, document, "", "the strategy file", notices)
    else:
        named: dict[str, Any] = {name: {} if x is None else x for name, x in strategies.items()}
        file = _user_file(Path("strategies"), document_of({"strategies": named}), "", None, [])
    return file._replace(layer=replace(file.layer, replaces=("strategies",)))


def of_presets() -> Layer:
    """Return the layer that names the shipped strategies, which a country compares by default."""
    tree = {}
    for name in PRESETS:
        document = sources.document_at(CONF / f"strategy/{name}.yaml")
        levers = {k: x for k, x in document.values.items() if k not in ("defaults", "name")}
        sourced = sources.sourcing(document, f"strategies.{name}.", Origin.SHIPPED, "")
        tree[name] = tree_of(levers, sourced, SCHEMA.at("strategies.*"), f"strategies.{name}.")
    return Layer(nested({"strategies": tree}))


def with_the_runs_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return a setting file's values, with those of the run moved out of the setting."""
    setting = dict(values.get("setting", {}))
    own = {key: setting.pop(key) for key in setting_file.OF_THE_RUN if key in setting}
    return {**own, **values, "setting": setting} if own else dict(values)


def _user_file(
    path: Path, document: Document, prefix: str, source: str | None, notices: list[str]
) -> UserFile:
    """Return a document's layer. `source` is for values without a comment, or None from Python."""
    values = nested({prefix.rstrip("."): document.values}) if prefix else document.values
    values = _without_empty_headings(values, SCHEMA)
    sourced = sources.sourcing(document, prefix, Origin.FILE, source or _FROM_PYTHON, path.parent)
    places = {prefix + key: document.place(path, key) for key in document.lines} if source else {}
    if prefix:
        values = with_the_runs_keys(values)
        own = [x for x in setting_file.OF_THE_RUN if source and x in values]
        places |= {x: document.place(path, x) for x in own}
    layer = Layer(
        tree_of(values, sourced), whole_groups(values), places=places, notices=tuple(notices)
    )
    content = path.read_bytes() if source else repr(document.values).encode(errors="replace")
    return UserFile(layer, path, hashlib.sha256(content).hexdigest(), source is None)


def _without_empty_headings(values: Mapping[str, Any], declared: Declaration) -> dict[str, Any]:
    """Leave out a heading with nothing under it, unless null has a meaning for that group."""
    kept = {}
    for name, value in values.items():
        child = declared.child(name)
        if child and child.is_group and isinstance(value, Mapping):
            kept[name] = _without_empty_headings(value, child)
        elif value is not None or not (child and child.is_group) or child.may_be_null:
            kept[name] = value
    return kept


def whole_groups(values: Mapping[str, Any], prefix: str = "") -> tuple[str, ...]:
    """Return the keys of the groups among these that each describe one thing.

    Half of a file's and half of the default's would be wrong for those.
    """
    found: list[str] = []
    for name, value in values.items():
        if isinstance(value, Mapping) and (declared := SCHEMA.at(prefix + name)):
            is_whole = declared.about.is_one_thing
            found += [prefix + name] if is_whole else whole_groups(value, f"{prefix}{name}.")
    return tuple(found)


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
    yield from _targets_follow_the_start(stack)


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


def _targets_follow_the_start(stack: Stack) -> Iterator[Layer]:
    """Drop the targets of calibration that were meant for the other kind of start."""
    final = stack.sourced("setting.start")
    start = final and final.latest_from(Origin.FILE)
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
