"""Identifies the code that is running, for stored work that only the same code may reuse."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
_DECIDE_NUMBERS = ("model", "engine", "inputs", "studies")


def _look() -> tuple[str, list[int]]:
    """A hash of the source, and when each file was last written."""
    digest, times = hashlib.sha256(), []
    for name in _DECIDE_NUMBERS:
        for path in sorted((_PACKAGE / name).rglob("[!.#]*.py")):  # not an editor's own files
            with suppress(OSError):
                digest.update(path.read_bytes())
                times.append(path.stat().st_mtime_ns)
    return digest.hexdigest(), times


# Taken as the package is imported, before any of those files is.
_AT_IMPORT = _look()


def fingerprint() -> str | None:
    """A hash of the source and of the libraries that decide a result.

    None while the files differ from those at the import: what runs may be the old or the new.
    """
    return _with_libraries() if _look()[0] == _AT_IMPORT[0] else None


def is_untouched() -> bool:
    """Stricter: an edit that was undone may have been imported meanwhile."""
    return _look() == _AT_IMPORT


@cache
def _with_libraries() -> str:
    from importlib.metadata import version  # slow to import

    libraries = [version(name) for name in ("jax", "jaxlib", "numpy")]
    return hashlib.sha256(repr((_AT_IMPORT[0], libraries)).encode()).hexdigest()
