"""Finished replications on disk, so that a broken run goes on and shards merge."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hcvjax._errors import HcvjaxError
from hcvjax._files import write_atomically

FORMAT_VERSION = 1
Rows = dict[str, np.ndarray]  # each array has a row for each of "replication"


class Checkpoints:
    """NumPy archives without pickles, in a folder for each experiment."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _folder_of(self, experiment: str) -> Path:
        return self.folder / re.sub(r"\W", "_", experiment)

    def save(self, experiment: str, parts: list[Rows]) -> None:
        rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        content = io.BytesIO()
        np.savez(content, allow_pickle=False, format_version=FORMAT_VERSION, **rows)
        name = f"{rows['replication'].min():010d}.npz"
        write_atomically(self._folder_of(experiment) / name, content.getvalue())

    def load(self, experiment: str) -> Iterator[Rows]:
        for path in sorted(self._folder_of(experiment).glob("*.npz")):
            try:
                with np.load(path, allow_pickle=False) as archive:
                    rows = dict(archive)
            except (zipfile.BadZipFile, EOFError, ValueError):
                continue  # damaged after it was saved: its replications are run again
            if rows.pop("format_version") > FORMAT_VERSION:
                raise HcvjaxError(f"{path} was saved by a newer hcvjax; upgrade to go on with it")
            yield rows
