"""Finished replications on disk, so that a broken run goes on and shards merge."""

import io
import logging
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hcvjax import _source
from hcvjax._errors import HcvjaxError
from hcvjax._files import write_atomically

FORMAT_VERSION = 2  # 1 did not say what code made it
Rows = dict[str, np.ndarray]  # each array has a row for each of "replication"
_log = logging.getLogger("hcvjax")


class Checkpoints:
    """NumPy archives without pickles, in a folder for each experiment."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._code = _source.fingerprint()

    def _folder_of(self, experiment: str) -> Path:
        return self.folder / re.sub(r"\W", "_", experiment)

    def save(self, experiment: str, parts: list[Rows]) -> None:
        rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        content = io.BytesIO()
        np.savez(content, format_version=FORMAT_VERSION, made_by=self._code or "", **rows)  # type: ignore[arg-type]
        name = f"{rows['replication'].min():010d}.npz"
        write_atomically(self._folder_of(experiment) / name, content.getvalue())

    def load(self, experiment: str) -> Iterator[Rows]:
        """Those that this code made. One result must not mix two versions of the model."""
        ours: set[int] = set()
        others: set[int] = set()
        for made_by, rows in self.read(experiment):
            if made_by == self._code:
                ours.update(rows["replication"].tolist())
                yield rows
            else:
                others.update(rows["replication"].tolist())
        if others - ours:
            _log.warning(
                "%s: another version of hcvjax, JAX or NumPy saved %d, whose numbers could "
                "differ; they will be simulated again.",
                experiment,
                len(others - ours),
            )

    def read(self, experiment: str) -> Iterator[tuple[str, Rows]]:
        """Every readable archive, with the fingerprint of the code that made it, if known."""
        for path in sorted(self._folder_of(experiment).glob("*.npz")):
            try:
                with np.load(path, allow_pickle=False) as archive:
                    rows = dict(archive)
            except (zipfile.BadZipFile, EOFError, ValueError):
                continue  # damaged after it was saved: its replications are run again
            if rows.pop("format_version") > FORMAT_VERSION:
                raise HcvjaxError(f"{path} was saved by a newer hcvjax; upgrade to go on with it")
            yield str(rows.pop("made_by", "")), rows
