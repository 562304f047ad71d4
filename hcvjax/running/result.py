"""Hold a run's results in memory, and load them from a finished folder."""

import copy
import json
import os
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from hcvjax._errors import HcvjaxError, suggest
from hcvjax.report import chart, page
from hcvjax.report.document import Brief, Report
from hcvjax.running.csv_files import read_csv
from hcvjax.schema.policy import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

Part = TypeVar("Part")
FORMAT_VERSION = 1
MANIFEST = "manifest.json"
# These columns hold text, even if it looks like a number, as a strategy named 007 does.
_TEXT_COLUMNS = (
    "scenario",
    "treatment",
    "years",
    "value",
    "runner_up",
    "strategy",
    "optimal",
    "current_care",
)
# These tables hold only numbers, under the names of strategies, which may be any of those above.
_TABLES_BY_STRATEGY = ("costs", "effects")


@dataclass(frozen=True, repr=False)
class Result:
    """A result holds what a run or a sweep found.

    `tables` has every CSV file of the run by its stem, and `answer` has the brief's sentences.
    """

    tables: dict[str, pd.DataFrame]
    answer: tuple[str, ...]
    folder: Path | None
    _scenarios: tuple[Scenario, ...] = ()
    _manifest: dict[str, Any] = field(default_factory=dict)
    # These last two are None if the result was loaded from a folder.
    _report: Callable[[], Report] | None = None
    _write: Callable[[Path], None] | None = None

    @property
    def summary(self) -> pd.DataFrame:
        """Return each outcome's mean, SD and 95% interval, for each scenario."""
        return self.tables["summary"]

    @property
    def replications(self) -> pd.DataFrame:
        """Return every outcome, for each scenario and replication."""
        return self.tables["replications"]

    @property
    def trajectories(self) -> pd.DataFrame:
        """Return the means over replications, for each scenario and year."""
        return self.tables["trajectories"]

    @property
    def config(self) -> dict[str, Any]:
        """Return every key as the run used it; in a sweep, these are the first job's."""
        return copy.deepcopy(dict(self._manifest.get("config", {})))

    @property
    def command(self) -> str:
        """Return a command that gives the same numbers.

        Data that was passed from Python is in files that `save` writes.
        """
        return str(self._manifest.get("command", ""))

    @cached_property
    def _whole_report(self) -> Report | None:
        """Return the report, which is built on first use, or None for a loaded run."""
        return self._report() if self._report else None

    @property
    def brief(self) -> Brief:
        """Return the report's first screen in parts. A loaded run has only its sentences."""
        return (self._whole_report or Report("", self.answer, [])).brief

    def plot(self, *names: str) -> dict[str, "Canvas"]:
        """Return the report's figures, or those named, as new matplotlib figures by name."""
        from hcvjax.report.figures import Plots  # Matplotlib is slow to import.

        report = self._whole_report
        figures = report.figures if report else chart.stored_figures(self._source())
        return Plots(_chosen({x.name: x for x in figures}, names, "figure"))

    @property
    def section_titles(self) -> tuple[str, ...]:
        """Return the titles of the report's sections.

        A loaded run has none, because its sections are only in report.html.
        """
        return tuple(x.title for x in self._whole_report.sections) if self._whole_report else ()

    def to_html(self, *titles: str, draw: bool = True) -> str:
        """Return the sections with these titles as HTML, or with no titles the report's opening.

        Without `draw`, each figure is an empty element with its numbers in `data-figure`.
        """
        report = self._whole_report or Report("", self.answer, [])
        if not titles:
            return page.opening_of(report, draw=draw)
        if not report.sections:
            raise HcvjaxError(f"a loaded run has no sections; open {self._source()}/report.html")
        sections = _chosen({x.title: x for x in report.sections}, titles, "section")
        return page.fragment_of(sections, draw=draw)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables, the report and the workbook to a new or empty folder, and return it."""
        path = Path(folder).expanduser()
        try:
            if self._write and not (self.folder and self.folder.is_dir()):
                self._write(path)
            elif path.resolve() != self._source().resolve():
                _copy(self._source(), path)
        except OSError as error:
            raise HcvjaxError(f"{path}: {error.strerror or error}; choose another folder") from None
        return path

    def _source(self) -> Path:
        """Return the folder that holds this result's files, or refuse if there is none."""
        if self.folder is None:
            raise HcvjaxError("this Result holds tables alone; get one from hcvjax.run or load")
        return self.folder

    def _repr_html_(self) -> str:
        return self.to_html()

    def __repr__(self) -> str:
        warnings = self._whole_report.warnings if self._whole_report else []
        return "\n".join([*self.answer, *warnings, f"Tables: {', '.join(self.tables)}"])


def _chosen(parts: dict[str, Part], names: Sequence[str], kind: str) -> list[Part]:
    """Return the parts with these names, or all of them if there are no names."""
    for name in names:
        if name not in parts:
            raise HcvjaxError(f"this run has no {kind} named {name}; {suggest(str(name), parts)}")
    return [parts[name] for name in names or parts]


def _copy(source: Path, path: Path) -> None:
    """Copy a run's folder to `path`, unless that holds other files or lies within it."""
    if source.resolve() in path.resolve().parents or (path.exists() and any(path.iterdir())):
        raise HcvjaxError(f"{path} holds other files or lies in {source}; choose a new folder")
    shutil.copytree(source, path, dirs_exist_ok=True)


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the folder's manifest, or refuse one that is unreadable or from a newer hcvjax."""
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
    """Return the result in the folder of a finished run or sweep."""
    path = Path(folder)
    manifest = read_manifest(path)
    if "tables" not in manifest:
        raise HcvjaxError(f"{path} is unfinished; run its command again to finish it")
    tables = {}
    for name in manifest["tables"]:
        text_columns = () if name in _TABLES_BY_STRATEGY else _TEXT_COLUMNS
        try:
            tables[name] = read_csv(path / f"{name}.csv", text_columns)
        except (OSError, ValueError):
            raise HcvjaxError(
                f"{path / name}.csv is missing or damaged; restore it, or run again in a new folder"
            ) from None
    scenarios = tuple(map(Scenario.from_json, manifest.get("scenarios", ())))
    return Result(tables, tuple(manifest["answer"]), path, scenarios, manifest)
