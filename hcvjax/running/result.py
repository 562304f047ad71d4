"""A run's results in memory, and as CSV files."""

import csv
import io
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.inputs.scenario import Scenario

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA = r"'*[=+\-@\t\r]"
_TEXT_COLUMNS = ("scenario", "treatment", "years", "value", "runner_up", "strategy", "optimal")
# From pandas 3.1 floats are always read exactly, and the option is deprecated.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


@dataclass(frozen=True, repr=False)
class Result:
    """`tables` has every CSV file of the run by its stem, and `answer` the report's opening."""

    tables: dict[str, pd.DataFrame]
    answer: tuple[str, ...]
    folder: Path | None
    _scenarios: tuple[Scenario, ...] = ()

    @property
    def summary(self) -> pd.DataFrame:
        """Each outcome's mean, SD and 95% interval, for each scenario."""
        return self.tables["summary"]

    @property
    def replications(self) -> pd.DataFrame:
        """Every outcome, for each scenario and replication."""
        return self.tables["replications"]

    @property
    def trajectories(self) -> pd.DataFrame:
        """Means over replications, for each scenario and year."""
        return self.tables["trajectories"]

    def __repr__(self) -> str:
        return "\n".join([*self.answer, f"Tables: {', '.join(self.tables)}"])


def _unguarded(table: pd.DataFrame) -> pd.DataFrame:
    text = [
        name
        for name in table
        if pd.api.types.is_string_dtype(table[name].dropna()) and table[name].notna().any()
    ]
    return table.assign(
        **{name: table[name].str.replace(f"^'({_FORMULA})", r"\1", regex=True) for name in text}
    )


def to_csv(table: pd.DataFrame) -> bytes:
    """Each distinct value of a column is formatted once, which is several times as fast."""
    columns = []
    for name in table:
        codes, values = pd.factorize(table[name])
        cells = [
            re.sub(f"^({_FORMULA})", r"'\1", x) if isinstance(x, str) else str(x)
            for x in values.tolist()
        ]
        columns.append(np.array([*cells, ""], object)[codes].tolist())  # a missing value's is -1
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(table), *zip(*columns, strict=True)])
    return text.getvalue().encode(errors="replace")


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        newer = manifest["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise HcvjaxError(
            f"{folder} holds no readable run of hcvjax; choose another folder"
        ) from None
    if newer:
        raise HcvjaxError(f"{folder} was written by a newer hcvjax; upgrade to open it")
    return dict(manifest)


def load(folder: str | os.PathLike[str]) -> Result:
    """Opens the folder of a finished run or sweep."""
    path = Path(folder)
    manifest = read_manifest(path)
    if "tables" not in manifest:
        raise HcvjaxError(f"{path} is unfinished; run its command again to finish it")
    tables = {}
    for name in manifest["tables"]:
        try:
            table = pd.read_csv(
                path / f"{name}.csv",
                dtype=dict.fromkeys(_TEXT_COLUMNS, str),
                keep_default_na=False,  # a strategy may be named None or NA
                na_values=[""],
                **_EXACT_FLOATS,
            )
        except (OSError, ValueError):
            raise HcvjaxError(
                f"{path / name}.csv is missing or damaged; restore it, or run again in a new folder"
            ) from None
        tables[name] = _unguarded(table)
    scenarios = tuple(map(Scenario.from_json, manifest.get("scenarios", ())))
    return Result(tables, tuple(manifest["answer"]), path, scenarios)
