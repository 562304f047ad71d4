"""Read and write a file of named strategies, which is plain data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hcvjax._errors import HcvjaxError
from hcvjax.inputs import plain_yaml
from hcvjax.schema.levers import Levers

FORMAT_VERSION = 1


def read(path: Path) -> tuple[plain_yaml.Document, list[str]]:
    """Return the file's document, and a warning if its encoding had to be guessed."""
    document, warnings = plain_yaml.read(path, FORMAT_VERSION)
    for key in document.values:
        if key != "strategies":
            raise HcvjaxError(
                f"{document.place(path, key)}: {key} does not belong here; begin with the "
                "line `strategies:`, and indent each strategy's name under it"
            )
    strategies = document.values.get("strategies")
    if not strategies or not isinstance(strategies, dict):
        raise HcvjaxError(
            f"{path}: no strategy is named; under `strategies:`, write each name with a colon, and "
            "indent its keys under it"
        )
    # A name with nothing under it is a strategy that changes nothing.
    strategies.update({name: {} for name, x in strategies.items() if x is None})
    return document, warnings


def as_text(strategies: Mapping[str, Levers]) -> str:
    """Return the text of a file that holds these strategies."""
    values = {name: x.model_dump(mode="json", exclude_none=True) for name, x in strategies.items()}
    return data_as_text(values)


def data_as_text(strategies: Mapping[str, Any]) -> str:
    """Return the text of a file that holds these strategies, which are plain data."""
    return plain_yaml.write({"format_version": FORMAT_VERSION, "strategies": strategies}, {})
