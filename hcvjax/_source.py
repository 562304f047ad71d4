"""Identify the code that is running, for stored work that only the same code may reuse."""

import hashlib
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent


class Code:
    """The code of some packages, as it was when hcvjax was imported."""

    def __init__(self, *packages: str) -> None:
        self._packages = packages
        # These are taken before any of those packages is imported.
        self._stamps_at_import = self._stamps()
        self._hash_at_import = self._hash()

    def fingerprint(self) -> str | None:
        """Return a hash of this code and of the libraries that decide a result.

        Return None while the files differ from those at the import, as either may be what runs.
        """
        if not self.is_untouched() and self._hash() != self._hash_at_import:
            return None
        return hashlib.sha256(repr((self._hash_at_import, _libraries())).encode()).hexdigest()

    def is_untouched(self) -> bool:
        """Say whether no file was written since the import.

        This is stricter than an equal hash, as an edit that was undone may have been imported.
        """
        return self._stamps() == self._stamps_at_import

    def _files(self) -> list[Path]:
        found = []
        for package in self._packages:
            for folder, _, names in os.walk(_PACKAGE / package):
                # An editor's own files begin with a dot or a hash, and are left out.
                found += [Path(folder, x) for x in names if x.endswith(".py") and x[0] not in ".#"]
        return sorted(found, key=str)

    def _hash(self) -> str:
        digest = hashlib.sha256()
        for path in self._files():
            with suppress(OSError):
                digest.update(path.read_bytes())
        return digest.hexdigest()

    def _stamps(self) -> list[tuple[int, int]]:
        """Return when each file was last written, and its size."""
        stamps = []
        for path in self._files():
            with suppress(OSError):
                status = path.stat()
                stamps.append((status.st_mtime_ns, status.st_size))
        return stamps


@cache
def _libraries() -> list[str]:
    from importlib.metadata import version  # This module is slow to import.

    return [version(name) for name in ("jax", "jaxlib", "numpy", "scipy")]


_KERNELS = "model", "setup", "engine"
_REPLICATIONS = *_KERNELS, "schema", "outcomes", "economics"
OF_KERNELS = Code(*_KERNELS)
# A checkpoint holds its experiment's content, so the code that worked that out does not matter.
OF_REPLICATIONS = Code(*_REPLICATIONS)
OF_FINISHED_RUNS = Code(*_REPLICATIONS, "tables", "countries", "inputs", "studies")
