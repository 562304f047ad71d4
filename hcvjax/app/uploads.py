"""This module keeps an uploaded setting with its tables, and lets it name no other file."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from hcvjax import HcvjaxError
from hcvjax._files import CONF
from hcvjax.inputs import setting_file
from hcvjax.inputs.table_files import SHIPPED
from hcvjax.schema.keys import leaves
from hcvjax.schema.people import TABLE_LISTS

_TABLE_FILE_KEYS = tuple(f"people.{table}.file" for table in TABLE_LISTS)
_MOST_FILES = 3  # These are a setting, its age table and its life table.


class Upload(NamedTuple):
    setting: Path
    # This is "over" if the file does not say how it starts, since it was then written to go over a
    # country. Otherwise it is "alone".
    likely_use: str


def keep(uploaded: Mapping[str, Path], within: Path) -> Upload:
    """Copy a setting and the tables that it names into a new folder under `within`.

    `uploaded` has each file by the name that its browser gave.
    """
    files = {PureWindowsPath(name).name: path for name, path in uploaded.items()}
    settings = [name for name in files if name.lower().endswith((".yaml", ".yml"))]
    if len(settings) != 1 or len(files) > _MOST_FILES:
        raise HcvjaxError(
            "Choose one setting file (.yaml) and the one or two tables that it names, all at once."
        )
    folder = Path(tempfile.mkdtemp(dir=within))
    try:
        setting = Path(shutil.copyfile(files[settings[0]], folder / settings[0]))
        values = setting_file.read(setting)[0].values
        for key, name in leaves(values):
            if key in _TABLE_FILE_KEYS and name is not None and not _is_shipped(str(name)):
                _keep_table(key, str(name), files, folder)
    except (OSError, ValueError) as error:
        raise HcvjaxError(without_folders(str(error), within)) from None
    return Upload(setting, "alone" if "start" in values else "over")


def without_folders(message: str, within: Path) -> str:
    """Return the message without the uploads' folders, as users know their files by name alone."""
    for folder in within.iterdir():
        message = message.replace(str(folder / "x")[:-1], "")
    return message


def _is_shipped(name: str) -> bool:
    """Say whether the name is that of a table which comes with hcvjax."""
    return name in {SHIPPED + path.name for path in (CONF / "data").glob("*.csv")}


def _keep_table(key: str, name: str, files: Mapping[str, Path], folder: Path) -> None:
    """Copy an uploaded table to where the setting looks for it, or raise if that is unsafe."""
    path = PureWindowsPath(name)  # A Windows path takes both kinds of slash.
    if path.anchor or name.startswith("~") or ":" in name or ".." in path.parts:
        raise HcvjaxError(
            f"{key}: the page reads only uploaded files; write the table's name alone, and upload "
            "it"
        )
    if path.name not in files:
        raise HcvjaxError(f"{key}: {path.name} was not uploaded; choose it with the setting file")
    target = folder.joinpath(*path.parts)
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(files[path.name], target)
