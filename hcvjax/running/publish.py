"""Adds to a study's findings what every report has, and writes them."""

import shlex
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hcvjax.report import cheers, parameters, workbook
from hcvjax.report.document import Report
from hcvjax.report.page import render
from hcvjax.running.folder import RunFolder, claim, versions
from hcvjax.running.job import Job
from hcvjax.running.result import Result, to_csv
from hcvjax.schema.config import leaves, replaced
from hcvjax.studies.findings import Findings

_ILLUSTRATIVE = (
    "This setting is illustrative. Some of its values are assumed or borrowed from another "
    "setting, as marked under Parameters and sources; replace them with local data before "
    "advising on policy."
)
_DIED_OUT = (
    "In some replications infection all but died out among the few simulated people who inject. "
    "That would not happen in a large population, and it can flatter early treatment; raise "
    "setting.people.size."
)
_TOO_MANY_FOR_CHANCE = 30
_WHERE_AND_HOW = ("hydra.run.", "hydra.sweep.", "hydra.launcher", "hydra/launcher", "engine.shards")
_PUBLISHED = (
    "Published accounting is our inference of how the paper discounts. It favours letting "
    "infections happen, so use it to reproduce the paper's tables and never for advice."
)


def command_of(overrides: Sequence[str], *, sweep: bool) -> str:
    """Without what says only where and how it ran."""
    kept = [x for x in overrides if not x.lstrip("+~").startswith(_WHERE_AND_HOW)]
    return shlex.join(["hcvjax", *(["-m"] if sweep else []), *kept])


def describe(job: Job, command: str, device: str) -> dict[str, Any]:
    """The manifest's account of a run."""
    return {
        "command": command,
        "device": device,
        "input_files_sha256": job.inputs.input_hashes,
        "config": job.as_json(),
    }


def result_of(
    findings: Findings, jobs: Sequence[Job], description: dict[str, Any], folder: Path | None
) -> Result:
    lookup = findings.lookup
    return Result(
        lookup.tables,
        tuple(findings.report.answer),
        folder,
        tuple(lookup.scenarios),
        description,
        partial(completed, findings, jobs),
        partial(_save, findings, jobs, description),
    )


def _save(findings: Findings, jobs: Sequence[Job], description: dict[str, Any], path: Path) -> None:
    with claim(path, description) as folder:
        if not folder.is_complete:
            write(folder, findings, jobs)


def completed(findings: Findings, jobs: Sequence[Job]) -> Report:
    job, report = jobs[0], findings.report
    each = [dict(leaves(x.as_json())) for x in jobs]
    has_rounds = not all(x.config.compares_strategies for x in jobs)
    idle = () if has_rounds else ("treatment.", "status_quo.", "study.treatments")
    values = {
        key: value if all(other.get(key) == value for other in each) else "swept"
        for key, value in each[0].items()
        if not key.startswith(("engine.", job.config.setting.unused_keys, *idle))
    }
    notes = list(dict.fromkeys(f"{line}." for x in jobs for line in x.inputs.understood))
    if kept := share_kept(findings, jobs):
        notes.append(kept)
    # A study's own warning stands for any with the same cause, which it knows more of.
    causes = {warning.partition(";")[0] for warning in report.warnings}
    of_jobs = dict.fromkeys(warning for x in jobs for warning in x.warnings)
    warnings = [*report.warnings, *(x for x in of_jobs if x.partition(";")[0] not in causes)]
    from_survey = all(x.config.setting.start == "survey" for x in jobs)
    if from_survey and _died_out_among_injectors(findings.lookup.tables["replications"]):
        warnings.append(_DIED_OUT)
    if any(
        x.config.setting.illustrative and (len(jobs) > 1 or not x.inputs.estimate) for x in jobs
    ):
        warnings.append(_ILLUSTRATIVE)
    if any(x.config.economics.accounting == "published" for x in jobs):
        warnings.append(_PUBLISHED)
    sections = [*report.sections, parameters.section(values, job.inputs.sources, notes)]
    configs = [x.config for x in jobs]
    if len(jobs) == 1:
        configs = [replaced(job.config, {"programme_years": _programme_years(findings, job)})]
    checklist = cheers.section(configs, findings.lookup.scenarios, [x.title for x in sections])
    return replace(report, sections=[*sections, checklist], warnings=warnings)


def _programme_years(findings: Findings, job: Job) -> int:
    """As simulated: a study may need more than were configured."""
    return int(findings.lookup.tables["real"]["year"].max()) - job.config.economics.follow_up_years


def _died_out_among_injectors(replications: pd.DataFrame) -> bool:
    """Whether a replication has under a tenth of its scenario's usual infections from needles."""
    by_scenario = replications.groupby("scenario")["new_infections_needles"]
    usual = by_scenario.median()
    return bool(((usual >= _TOO_MANY_FOR_CHANCE) & (by_scenario.min() < usual / 10)).any())


def share_kept(findings: Findings, jobs: Sequence[Job]) -> str:
    interval = jobs[0].config.setting.antibody_interval
    if interval is None or len(
        {(x.config.setting.antibody_interval, x.study.name == "calibrate") for x in jobs}
        - {(interval, False)}
    ):
        return ""
    attempts = findings.lookup.tables["replications"]["burn_in_attempts"].mean()
    return (
        f"{1 / attempts:.0%} of burn-ins ended inside the survey's interval, {interval[0]:.1%} to "
        f"{interval[1]:.1%} with antibodies, and were kept."
    )


def write(
    folder: RunFolder, findings: Findings, jobs: Sequence[Job], *, page: bool = True, **facts: Any
) -> None:
    report = completed(findings, jobs) if page else None
    with ThreadPoolExecutor(1) as beside:  # the figures may be in other processes' hands
        tables = beside.submit(_tables, findings, report, folder.description["command"])
        files = _page(folder, report, findings, jobs) if report else {}
    texts = jobs[0].inputs.files | findings.files
    files |= tables.result() | {name: x.encode(errors="replace") for name, x in texts.items()}
    folder.finish(
        files,
        {
            "tables": list(findings.lookup.tables),
            "answer": list(findings.report.answer),
            "scenarios": [asdict(x) for x in findings.lookup.scenarios],
            **facts,
        },
    )


def _tables(findings: Findings, report: Report | None, command: str) -> dict[str, bytes]:
    files = {f"{name}.csv": to_csv(table) for name, table in findings.lookup.tables.items()}
    if report:
        files[workbook.FILE_NAME] = workbook.workbook(findings.lookup, report, command)
    return files


def _page(
    folder: RunFolder, report: Report, findings: Findings, jobs: Sequence[Job]
) -> dict[str, bytes]:
    places = ", ".join(dict.fromkeys(x.config.setting.name for x in jobs))
    count = findings.lookup.tables["replications"]["replication"].nunique()
    years = _programme_years(findings, jobs[0])
    parts = places, f"a {years}-year programme", f"{count:,} replications"
    about = {
        "Device": folder.description["device"],
        "Versions": ", ".join(" ".join(x) for x in versions().items()),
    }
    subtitle = " \N{MIDDLE DOT} ".join(parts)
    return render(report, subtitle, folder.description["command"], about)
