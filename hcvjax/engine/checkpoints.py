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
    replications = rows["replication"].tolist()
    attempts = (rows["attempts"] - 1).tolist() if "attempts" in rows else [0] * len(replications)
    return np.array(list(map(experiment.fingerprint_of, replications, attempts)), "S")


def _has_same_draws(experiment: Experiment, rows: Rows) -> bool:
    """Say whether the experiment would draw the same inputs for the rows that it wants."""
    if not experiment.draw:
        return True
    is_wanted = np.isin(rows["replication"], experiment.replications)
    wanted = {name: x[is_wanted] for name, x in rows.items()}
    return np.array_equal(wanted[_DRAWS], _fingerprints_of_draws(experiment, wanted))


def _write(path: Path, provenance: Provenance, rows: Rows) -> None:
    about = {"made_by": provenance.code, "experiment": provenance.experiment}
    content = io.BytesIO()
    np.savez(content, format_version=FORMAT_VERSION, **about, **rows)  # type: ignore[arg-type]
    write_atomically(path, content.getvalue())


class Checkpoints:
    """Checkpoints are NumPy archives without pickles, in a folder for each experiment."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._code = _source.OF_REPLICATIONS.fingerprint()
        self._code_of_digests = _source.OF_FINISHED_RUNS.fingerprint()

    def save(self, experiment: Experiment, parts: list[Rows]) -> None:
        rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if experiment.draw:
            rows[_DRAWS] = _fingerprints_of_draws(experiment, rows)
        fingerprint = experiment.fingerprint
        name = f"{rows['replication'].min():010d}-{fingerprint[:_NAME_DIGITS]}.npz"
        provenance = Provenance(self._code or "", fingerprint)
        _write(self._folder_of(experiment.name) / name, provenance, rows)

    def save_digest(self, experiment: Experiment, digest: Rows) -> None:
        """Keep what a study made of a whole experiment, in place of its replications."""
        provenance = Provenance(self._code_of_digests or "", experiment.fingerprint)
        _write(self._folder_of(experiment.name) / "digest.npz", provenance, digest)

    def load_digest(self, experiment: Experiment) -> Rows | None:
        """Return the digest that this same code made of this same experiment, if there is one."""
        for provenance, digest in self.read(experiment.name):
            if provenance == (self._code_of_digests, experiment.fingerprint):
                return digest
            message = "%s was saved by other code or for other inputs; it will be simulated again."
            _log.warning(message, experiment.name)
        return None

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
