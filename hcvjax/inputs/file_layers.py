"""This module turns the presets, the user's files and data from Python into layers."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hcvjax._files import CONF
from hcvjax.inputs import setting_file, sources, strategy_file, templates
from hcvjax.inputs.plain_yaml import Document
from hcvjax.inputs.python_data import document_of
from hcvjax.inputs.stack import Layer, Origin, nested, tree_of
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.declarations import Declaration

PRESETS = ("screen_adults", "reach_injectors", "safer_clinics", "combined", "one_stop_care")
_YOUR_SETTING = Path("Your setting")  # Its stem names the region, as a file's does.
_FROM_PYTHON = "given in Python"


class UserFile(NamedTuple):
    """This is a layer that the user wrote, with what a run records of its file."""

    layer: Layer
    path: Path
    sha256: str
    is_from_python: bool
    template: templates.Template | None = None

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
    copy = templates.take_copy(document, path)
    file = _user_file(path, document, "setting.", source, notices)
    file = file._replace(layer=replace(file.layer, is_another_place=not over_country))
    if copy is None:
        return file
    written = _user_file(path, copy[0], "setting.", source, []).layer
    return file._replace(template=templates.taken_apart(file.layer, written, copy[1]))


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
