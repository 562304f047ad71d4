"""Identifies the code that is running, for stored work that only the same code may reuse."""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
_DECIDE_NUMBERS = ("model", "engine", "inputs", "studies")


def _edit_times() -> dict[Path, int]:
    paths = (path for name in _DECIDE_NUMBERS for path in (_PACKAGE / name).rglob("*.py"))
    return {path: path.stat().st_mtime_ns for path in sorted(paths)}


# Taken as the package is imported, before any of those files is.
_AT_IMPORT = _edit_times()


def fingerprint() -> str | None:
    """A hash of the source and of the libraries that decide a result.

    None once a file has been edited since the import: what runs may then be the old or the new.
    """
    return _digest() if _edit_times() == _AT_IMPORT else None


@cache
def _digest() -> str:
    from importlib.metadata import version  # slow to import

    digest = hashlib.sha256(repr([version(x) for x in ("jax", "jaxlib", "numpy")]).encode())
    for path in _AT_IMPORT:
        digest.update(path.read_bytes())
    return digest.hexdigest()
