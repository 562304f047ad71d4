"""Guard a run's folder: lock it, and tell which run it holds.

The manifest is written first and again last, so a folder always shows whether its run is finished
or can go on.
"""

import json
import platform
import shlex
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hcvjax import _source
from hcvjax._errors import HcvjaxError, listed
from hcvjax._files import write_atomically
from hcvjax.engine.checkpoints import Checkpoints
from hcvjax.running.result import FORMAT_VERSION, MANIFEST, read_manifest
from hcvjax.schema.config import SCHEMA, Config
from hcvjax.schema.keys import leaves
from hcvjax.schema.validation import validated

_LOCK = ".lock"
_CHECKPOINTS = "checkpoints"
_STAGING = ".staging"
_NO_SETTING: tuple[str, object] = "setting", {}  # A world has this if it is given no such keys.
# A run's numbers, or its reading of the user's files, can change with any of these.
_DECIDE_RESULTS = (
    *("hcvjax", "jax", "jaxlib", "ml-dtypes", "numpy", "pandas", "scipy", "scikit-learn"),
    *("hydra-core", "omegaconf", "pydantic", "pyyaml"),
    *("chardet", "pycountry", "python-calamine"),
)


def checkpoints_in(folder: Path) -> Checkpoints:
    return Checkpoints(folder / _CHECKPOINTS)


@cache
def versions() -> dict[str, str]:
    """Return the version of Python, and of every library that decides a result."""
    return {"python": platform.python_version(), **{x: version(x) for x in _DECIDE_RESULTS}}


def made_by_this_code(manifest: Mapping[str, Any]) -> bool:
    """Say whether a stored run was made by the source and libraries that are running now."""
    made_by = manifest.get("made_by")
    return made_by is not None and made_by == _source.OF_FINISHED_RUNS.fingerprint()


class RunFolder:
    """A folder that one run has claimed.

    `description` is the manifest of the run that was asked for. `manifest` is the one on disk,
    which is older if the folder already held the run.
    """

    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.path = path
        self.manifest = manifest
        self.description = manifest

    @property
    def is_complete(self) -> bool:
        return bool(self.manifest["status"] == "complete")

    def finish(self, files: Mapping[str, bytes], facts: Mapping[str, Any]) -> None:
        """Put the run's files in place, and add `facts` to the manifest.

        Nothing is put in place until everything has been written. The checkpoints are then dropped,
        unless `facts` give a status that leaves work to do.
        """
        for name, content in files.items():
            write_atomically(self.path / _STAGING / name, content)
        for name in files:
            (self.path / name).parent.mkdir(exist_ok=True)
            (self.path / _STAGING / name).replace(self.path / name)
        for table in self.manifest.get("tables", ()):  # An earlier try may have had more tables.
            if table not in facts["tables"]:
                (self.path / f"{Path(table).name}.csv").unlink(missing_ok=True)
        self.manifest = self.description | {"status": "complete", **facts}
        self.write_manifest()
        if self.is_complete:
            shutil.rmtree(self.path / _CHECKPOINTS, ignore_errors=True)

    def write_manifest(self) -> None:
        write_atomically(self.path / MANIFEST, json.dumps(self.manifest, indent=1).encode())


@contextmanager
def claim(path: Path, description: Mapping[str, Any]) -> Iterator[RunFolder]:
    """Lock and yield a folder that is new, is empty, or holds this same run. Refuse any other."""
    manifest = json.loads(
        json.dumps(
            {
                "format_version": FORMAT_VERSION,
                "status": "running",
                "versions": versions(),
                "made_by": _source.OF_FINISHED_RUNS.fingerprint(),
                **description,
            }
        )
    )
    if path.is_file():
        raise HcvjaxError(f"{path} is a file; give a folder for the results")
    existed = path.exists()
    if (
        existed
        and not (path / MANIFEST).exists()
        and any(not x.name.startswith(".") for x in path.iterdir())
    ):
        raise HcvjaxError(f"{path} holds other files; choose a new or empty folder")
    path.mkdir(parents=True, exist_ok=True)
    try:
        with _locked(path):
            folder = RunFolder(path, manifest)
            if (path / MANIFEST).exists():
                folder.manifest = read_manifest(path)
                check_same_run(path, folder.manifest, manifest)
            else:
                folder.write_manifest()
            try:
                yield folder
            except HcvjaxError:
                # If bad input left nothing to go on from, free the folder for the mended command.
                if not folder.is_complete and all(
                    x.name in (MANIFEST, _LOCK) for x in path.iterdir()
                ):
                    (path / MANIFEST).unlink()
                raise
            finally:
                shutil.rmtree(path / _STAGING, ignore_errors=True)
    finally:
        if not existed:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold the folder's lock, or raise at once if another run holds it."""
    lock = FileLock(path / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise HcvjaxError(
            f"{path} is in use by another run; wait for it, or choose another folder"
        ) from None
    try:
        yield
    finally:
        # Deleting it while it is held keeps a waiting run from locking a file that then goes.
        # Windows refuses that, but there nobody can delete a file that another run has open.
        deleted = _deleted(path / _LOCK)
        lock.release()
        if not deleted:
            _deleted(path / _LOCK)


def _deleted(file: Path) -> bool:
    """Try to delete a file, and say whether it is gone."""
    try:
        file.unlink(missing_ok=True)
    except OSError:
        return False
    return True


def check_same_run(path: Path, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    """Raise, naming the keys that differ, unless two manifests describe the same run."""

    def identity(manifest: dict[str, Any]) -> dict[str, Any]:
        every = leaves(_with_later_keys(manifest.get("config") or {}), declared=SCHEMA)
        values = {key: x for key, x in every if _tells_runs_apart(key) and (key, x) != _NO_SETTING}
        return values | {"sweep": manifest.get("sweep")}

    def commands(manifest: dict[str, Any]) -> set[tuple[str, ...]]:
        """Return the words that repeat the run, and those that the user typed."""
        every = shlex.split(manifest.get("command", ""))
        words = [x for x in every if not x.startswith("engine.")]  # Those change no result.
        return {tuple(words), tuple(x for x in words if x not in manifest.get("chosen", ()))}

    has_same_files = stored.get("input_files_sha256") == wanted.get("input_files_sha256")
    if not made_by_this_code(stored) and has_same_files and commands(stored) & commands(wanted):
        return  # Whatever else differs is a shipped value, which a later version has corrected.
    before = identity(stored)
    now = identity(wanted)
    if not made_by_this_code(stored):
        # Later versions ship more ranges and distributions, and titles where there were none.
        now = {key: x for key, x in now.items() if key in before or not key.startswith("study.")}
        unset = {key for key, x in before.items() if x is None and _is_only_shown(key)}
        now = {key: x for key, x in now.items() if key not in unset}
    changes = [
        f"{key} was {before.get(key, 'not given')!s:.60} and is now "
        f"{now.get(key, 'not given')!s:.60}"
        for key in before | now
        if before.get(key) != now.get(key)
    ]
    if not changes and stored.get("countries_sha256") != wanted.get("countries_sha256"):
        keys = sorted(set(stored.get("given", ())) ^ set(wanted.get("given", ())))
        changes = [f"only one of the two gives {x}" for x in keys if _tells_runs_apart(x)]
        changes = changes or ["some country's inputs differ"]
    if changes:
        raise HcvjaxError(
            f"{path} holds another run ({listed(changes, 3)}); choose a new folder, or undo the "
            "change"
        )


def _tells_runs_apart(key: str) -> bool:
    """Say whether a key changes a run's numbers or its report, and not just how it was made."""
    declared = SCHEMA.at(key)
    return declared is None or declared.changes_results or declared.about.is_shown


def _is_only_shown(key: str) -> bool:
    declared = SCHEMA.at(key)
    return declared is not None and not declared.changes_results


def _with_later_keys(config: dict[str, Any]) -> dict[str, Any]:
    """Return a stored configuration with defaults for the keys that were added since.

    A new key's default is what runs did before the key existed.
    """
    try:
        known = validated(Config, {key: x for key, x in config.items() if key != "study"})
    except HcvjaxError:
        return config
    return config | known.model_dump(mode="json")
