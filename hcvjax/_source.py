"""Identify the code that is running, for stored work that only the same code may reuse."""

import hashlib
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
_DECIDE_NUMBERS = (
    "model",
    "tables",
    "schema",
    "setup",
    "countries",
    "outcomes",
    "engine",
    "inputs",
    "studies",
)


def _files() -> list[Path]:
    found = []
    for part in _DECIDE_NUMBERS:
        for folder, _, names in os.walk(_PACKAGE / part):
            # An editor's own files begin with a dot or a hash, and are left out.
            found += [Path(folder, x) for x in names if x.endswith(".py") and x[0] not in ".#"]
    return sorted(found, key=str)


def _hash() -> str:
    digest = hashlib.sha256()
    for path in _files():
        with suppress(OSError):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _stamps() -> list[tuple[int, int]]:
    """Return when each file was last written, and its size."""
    stamps = []
    for path in _files():
        with suppress(OSError):
            status = path.stat()
            stamps.append((status.st_mtime_ns, status.st_size))
    return stamps


# These are taken as the package is imported, before any of those files is.
_STAMPS_AT_IMPORT = _stamps()
_HASH_AT_IMPORT = _hash()


def fingerprint() -> str | None:
    """Return a hash of the source and of the libraries that decide a result.

    Return None while the files differ from those at the import, as either may be what runs.
    """
    return _with_libraries() if is_untouched() or _hash() == _HASH_AT_IMPORT else None


def is_untouched() -> bool:
    """Say whether no file was written since the import.

    This is stricter than an equal hash, as an edit that was undone may have been imported.
    """
    return _stamps() == _STAMPS_AT_IMPORT


@cache
def _with_libraries() -> str:
    from importlib.metadata import version  # This module is slow to import.

    libraries = [version(name) for name in ("jax", "jaxlib", "numpy", "scipy")]
    return hashlib.sha256(repr((_HASH_AT_IMPORT, libraries)).encode()).hexdigest()
