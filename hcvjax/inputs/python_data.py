"""A setting and strategies may come as Python data. Files then stand for them in a run."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hcvjax._errors import HcvjaxError
from hcvjax.inputs.plain_yaml import DEEPEST, Document

FILE_NAMES = {"setting_file": "given_setting.yaml", "strategy_file": "given_strategies.yaml"}


class PythonData(NamedTuple):
    """A call of `hcvjax.run` may give these in place of a setting file and a strategy file."""

    setting: Mapping[str, Any] | Path | None = None  # A path names a setting file.
    strategies: Mapping[str, Any] | None = None

    @property
    def file_keys(self) -> list[str]:
        """Return the configuration keys whose place it takes."""
        return [key for key, x in zip(FILE_NAMES, self, strict=True) if x is not None]

    @property
    def overrides(self) -> list[str]:
        """Return the overrides that give the same run from inside its folder."""
        return [f"{key}={FILE_NAMES[key]}" for key in self.file_keys]


NOTHING = PythonData()


def python_data_of(setting: object, strategies: object) -> PythonData:
    """Return a plain copy of the arguments of `hcvjax.run`, or raise if they are not data."""
    if isinstance(setting, os.PathLike):
        setting = Path(setting)
    elif not (setting is None or isinstance(setting, Mapping)):
        raise HcvjaxError(
            "setting: give a dict of the setting's keys, or the Path of a setting file; a shipped "
            'one is an override, such as "setting=pakistan"'
        )
    if strategies is not None and not (isinstance(strategies, Mapping) and strategies):
        raise HcvjaxError(
            'strategies: give a dict of one or more, such as {"plan": {"start_probability": 0.8}}'
        )
    return PythonData(
        _plain(setting, "setting") if isinstance(setting, Mapping) else setting,
        None if strategies is None else _plain(strategies, "strategies"),
    )


def document_of(values: Mapping[str, Any]) -> Document:
    """Return the values as if they had been read from a file, though they have no lines."""
    document = Document(_plain(values, ""))

    def note(group: Mapping[str, Any], prefix: str) -> None:
        for name, value in group.items():
            document.lines[prefix + name] = 0
            if isinstance(value, Mapping):
                note(value, f"{prefix}{name}.")

    note(document.values, "")
    return document


def _plain(value: Any, key: str, depth: int = 0) -> Any:
    """Return a copy in the types that YAML has."""
    if depth > DEEPEST:
        raise HcvjaxError(f"{key[:60]}: this is nested too deeply; write the values out")
    if isinstance(value, Mapping):
        return {str(name): _plain(x, f"{key}.{name}", depth + 1) for name, x in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):  # NumPy's and pandas' own types have this.
        value = value.tolist()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Sequence):
        return [_plain(x, key, depth + 1) for x in value]
    raise HcvjaxError(
        f"{key}: a {type(value).__name__} is not plain data; give numbers, text, lists and dicts"
    )
