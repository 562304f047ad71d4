"""This module keeps finished replications on disk, so that a broken run can go on."""

import io
import logging
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hcvjax import _source
from hcvjax._errors import HcvjaxError
from hcvjax._files import write_atomically
from hcvjax.setup.experiment import Experiment

# Version 1 did not say what code made a checkpoint, and version 2 did not say of what experiment.
FORMAT_VERSION = 3
Rows = dict[str, np.ndarray]  # Each array has a row for each number in the array "replication".
_NAME_DIGITS = 12  # A file's name has this much of its experiment's fingerprint.
_DRAWS = "draws"  # Where inputs are drawn, this array has a hash of each row's.
_log = logging.getLogger("hcvjax")


class Provenance(NamedTuple):
    """These fingerprints say what made an archive. One that it did not store is empty."""

    code: str
    experiment: str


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
        fingerprint = experiment.fingerprint
        about: dict[str, object] = {"made_by": self._code or "", "experiment": fingerprint}
        if experiment.draw:
            about[_DRAWS] = _fingerprints_of_draws(experiment, rows)
        content = io.BytesIO()
        np.savez(content, format_version=FORMAT_VERSION, **about, **rows)  # type: ignore[arg-type]
        name = f"{rows['replication'].min():010d}-{fingerprint[:_NAME_DIGITS]}.npz"
        write_atomically(self._folder_of(experiment.name) / name, content.getvalue())

    def load(self, experiment: Experiment) -> Iterator[Rows]:
        """Yield the rows that this same code made of this same experiment.

        One result must not mix two versions of the model, nor give one policy another's rows.
        """
        usable: set[int] = set()
        of_other_code: set[int] = set()
        of_other_inputs: set[int] = set()
        for provenance, rows in self.read(experiment.name):
            replications = rows["replication"].tolist()
            if provenance.code != self._code:
                of_other_code.update(replications)
            elif provenance.experiment != experiment.fingerprint or not _has_same_draws(
                experiment, rows
            ):
                of_other_inputs.update(replications)
            else:
                usable.update(replications)
                yield {name: x for name, x in rows.items() if name != _DRAWS}
        causes = {
            "by another version of hcvjax or its libraries": of_other_code - usable,
            "for inputs that differed, if only in their order": of_other_inputs - usable,
        }
        for cause, stale in causes.items():
            if stale:
                message = "%s: %d were saved %s; they will be simulated again."
                _log.warning(message, experiment.name, len(stale), cause)

    def read(self, name: str) -> Iterator[tuple[Provenance, Rows]]:
        """Yield every readable archive that was saved under an experiment's name."""
        for path in sorted(self._folder_of(name).glob("*.npz")):
            try:
                with np.load(path, allow_pickle=False) as archive:
                    rows = dict(archive)
            except (zipfile.BadZipFile, EOFError, ValueError):
                continue  # It was damaged after it was saved, so its replications run again.
            if rows.pop("format_version") > FORMAT_VERSION:
                raise HcvjaxError(f"{path} was saved by a newer hcvjax; upgrade to go on with it")
            code, experiment = (str(rows.pop(x, "")) for x in ("made_by", "experiment"))
            yield Provenance(code, experiment), rows

    def _folder_of(self, name: str) -> Path:
        return self.folder / re.sub(r"\W", "_", name)
