"""Keep finished replications on disk, so that a broken run can go on."""

import io
import logging
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from uuid import uuid4

import numpy as np

from hcvjax import _source
from hcvjax._errors import HcvjaxError
from hcvjax._files import write_atomically
from hcvjax.setup.experiment import Experiment

FORMAT_VERSION = 3
Rows = dict[str, np.ndarray]  # Each array has a row for each number in the array "replication".
_NAME_DIGITS = 12  # A file's name has this much of its experiment's fingerprint.
_DRAWS = "draws"  # Where inputs are drawn, this array has a hash of each row's.
_log = logging.getLogger("hcvjax")


def _fingerprints_of_draws(experiment: Experiment, rows: Rows) -> np.ndarray:
    """Return a hash of each row's inputs, since a study's code can change any one draw."""
    return experiment.fingerprints_of(np.column_stack([rows["replication"], rows["attempts"] - 1]))


def _has_same_draws(experiment: Experiment, rows: Rows) -> bool:
    """Say whether the experiment would draw the same inputs for the rows that it wants."""
    is_wanted = np.isin(rows["replication"], experiment.replications)
    if not (experiment.draw and is_wanted.any()):
        return True
    wanted = {name: rows[name][is_wanted] for name in ("replication", "attempts", _DRAWS)}
    return np.array_equal(wanted[_DRAWS], _fingerprints_of_draws(experiment, wanted))


class Checkpoints:
    """Checkpoints are NumPy archives without pickles, in a folder for each experiment."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._code = _source.OF_REPLICATIONS.fingerprint()

    def save(self, experiment: Experiment, rows: Rows) -> None:
        about = self._about(experiment)
        if experiment.draw:
            about[_DRAWS] = _fingerprints_of_draws(experiment, rows)
        content = io.BytesIO()
        np.savez(content, **about, **rows)  # type: ignore[arg-type]
        name = f"{rows['replication'].min():010d}-{experiment.fingerprint[:_NAME_DIGITS]}.npz"
        write_atomically(self._folder_of(experiment.name) / name, content.getvalue())

    def load(self, experiment: Experiment) -> Iterator[Rows]:
        """Yield the rows that this same code made of this same experiment.

        One result must not mix two versions of the model, nor give one policy another's rows.
        """
        unused = 0
        for path in sorted(self._folder_of(experiment.name).glob("*.npz")):
            rows = self._rows_in(path, experiment)
            if rows and _has_same_draws(experiment, rows):
                yield {name: x for name, x in rows.items() if name != _DRAWS}
            else:
                unused += 1
        if unused:
            _log.warning(
                "%s: %d checkpoints are damaged, or of another version of hcvjax or other inputs; "
                "whatever only they hold will be simulated again.",
                experiment.name,
                unused,
            )

    def _rows_in(self, path: Path, experiment: Experiment) -> Rows | None:
        about = self._about(experiment)
        try:
            with np.load(path, allow_pickle=False) as archive:
                if all(archive.get(name) == x for name, x in about.items()):
                    return {name: x for name, x in archive.items() if name not in about}
                is_newer = archive["format_version"] > FORMAT_VERSION
        except (zipfile.BadZipFile, EOFError, ValueError):
            return None
        if is_newer:
            raise HcvjaxError(f"{path} was saved by a newer hcvjax; upgrade to go on with it")
        return None

    def _about(self, experiment: Experiment) -> dict[str, object]:
        return {
            "format_version": FORMAT_VERSION,
            "made_by": self._code or uuid4().hex,  # Code edited as it ran matches none.
            "experiment": experiment.fingerprint,
        }

    def _folder_of(self, name: str) -> Path:
        return self.folder / re.sub(r"\W", "_", name)
