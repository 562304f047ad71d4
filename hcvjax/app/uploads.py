"""Keep an uploaded setting with its tables, and let it name no other file."""

import asyncio
import hashlib
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from hcvjax._errors import HcvjaxError, KeyedError
from hcvjax._files import CONF
from hcvjax.app.address import FILE_KEY_DIGITS, PageState
from hcvjax.inputs import setting_file
from hcvjax.inputs.table_files import SHIPPED
from hcvjax.schema.keys import leaves
from hcvjax.schema.people import TABLE_LISTS

LARGEST_UPLOAD_MEGABYTES = 20
_TABLE_FILE_KEYS = tuple(f"people.{table}.file" for table in TABLE_LISTS)
_MOST_FILES = 3  # These are a setting, its age table and its life table.
_RELOAD_SECONDS = 5  # A closed tab's files wait this long, in case it was only being reloaded.
Step = tuple[frozenset[tuple[str, str]], ...]  # The states before and after.


class Upload(NamedTuple):
    setting: Path
    key: str  # An address knows it by this.


class Files:
    """What outlasts a reload of one browser tab. Its files have a folder of their own."""

    def __init__(self, within: Path) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=within))
        self.uploads: dict[str, Upload] = {}  # Back may return to an earlier one.
        self.sources: dict[tuple[str, float], str] = {}  # Of uploaded figures, by key and value.
        self.left: dict[str, PageState] = {}  # The work on each place that the user has left.
        # A step to another place may replace that work, which Back then needs.
        self.replaced: dict[Step, PageState] = {}
        self.last: tuple[PageState, Mapping[str, Any]] = {}, {}  # The state and drafts at closing.
        self.users = 0

    def upload(self, state: PageState) -> Upload | None:
        """Return the upload that a state names, or the latest if it names none."""
        if "file" in state:
            return self.uploads.get(state["file"])
        return next(reversed(self.uploads.values()), None)

    def receive(self, slot: int, content: bytes) -> bool:
        """Hold one file of an upload until `take` names it, and say whether there was room."""
        if slot < _MOST_FILES:
            self._arrived(slot).write_bytes(content)
        return slot < _MOST_FILES

    def take(self, names: Sequence[str], *, all_arrived: bool) -> Upload:
        """Make an upload of the files that were received, or raise."""
        try:
            if not all_arrived:
                raise HcvjaxError(f"a file is over {LARGEST_UPLOAD_MEGABYTES} MB; cut it down")
            return keep({x: self._arrived(k) for k, x in enumerate(names)}, self.folder)
        except HcvjaxError as error:
            raise KeyedError("upload", str(error)) from None
        finally:
            for slot in range(_MOST_FILES):
                self._arrived(slot).unlink(missing_ok=True)

    def delete(self) -> None:
        """Delete every file. What the user typed stays, since Back may reopen the page."""
        shutil.rmtree(self.folder, ignore_errors=True)
        self.uploads = {}

    def without_folders(self, message: str) -> str:
        return without_folders(message, self.folder)

    def _arrived(self, slot: int) -> Path:
        return self.folder / f"arrived-{slot}"


class Store:
    """The store keeps each tab's files while the tab is open, by a key that only the tab knows."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._by_key: dict[str, Files] = {}

    def of(self, key: str) -> Files | None:
        """Return the files of a tab that is open."""
        files = self._by_key.get(key)
        return files if files and files.users else None

    @contextmanager
    def lent_to(self, key: str) -> Iterator[Files]:
        files = self._by_key[key] = self._by_key.get(key) or Files(self._folder)
        files.folder.mkdir(mode=0o700, exist_ok=True)
        files.users += 1
        try:
            yield files
        finally:
            asyncio.get_running_loop().call_later(_RELOAD_SECONDS, _release, files)


def _release(files: Files) -> None:
    files.users -= 1
    if not files.users:
        files.delete()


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
    content = b"".join(files[name].read_bytes() for name in sorted(files))
    return Upload(setting, hashlib.sha256(content).hexdigest()[:FILE_KEY_DIGITS])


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
