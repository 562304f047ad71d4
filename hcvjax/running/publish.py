"""Adds to a study's findings what every report has, and writes them."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hcvjax.inputs.compose import Job
from hcvjax.inputs.config import leaves
from hcvjax.report import parameters
from hcvjax.report.document import Report
from hcvjax.running.folder import RunFolder, versions
from hcvjax.running.result import to_csv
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
    return shlex.join(["hcvjax", *["-m"] * sweep, *kept])


def describe(job: Job, command: str, device: str) -> dict[str, Any]:
    """The manifest's account of a run."""
    return {
        "command": command,
        "device": device,
        "input_files_sha256": job.input_hashes,
        "config": job.config.model_dump(mode="json"),
    }


def completed(findings: Findings, jobs: Sequence[Job]) -> Report:
    job, report = jobs[0], findings.report
    each = [dict(leaves(x.config.model_dump())) for x in jobs]
    values = {
        key: value if all(other.get(key) == value for other in each) else "swept"
        for key, value in each[0].items()
        if not key.startswith(("engine.", job.config.setting.unused_keys))
    }
    notes = list(dict.fromkeys(f"{line}." for x in jobs for line in x.understood))
    if kept := share_kept(findings, jobs):
        notes.append(kept)
    from_survey = all(x.config.setting.start == "survey" for x in jobs)
    warnings = [
        *report.warnings,
        *dict.fromkeys(warning for x in jobs for warning in x.warnings),
        *[_DIED_OUT] * (from_survey and _died_out_among_injectors(findings.tables["replications"])),
        *[_ILLUSTRATIVE] * any(x.config.setting.illustrative for x in jobs),
        *[_PUBLISHED] * any(x.config.economics.accounting == "published" for x in jobs),
    ]
    return replace(
        report,
        sections=[*report.sections, parameters.section(values, job.sources, notes)],
        warnings=warnings,
    )


def _died_out_among_injectors(replications: pd.DataFrame) -> bool:
    """Whether a replication has under a tenth of its scenario's usual infections from needles."""
    by_scenario = replications.groupby("scenario")["new_infections_needles"]
    usual = by_scenario.median()
    return bool(((usual >= _TOO_MANY_FOR_CHANCE) & (by_scenario.min() < usual / 10)).any())


def share_kept(findings: Findings, jobs: Sequence[Job]) -> str:
    interval = jobs[0].config.setting.antibody_interval
    if interval is None or len(
        {(x.config.setting.antibody_interval, x.config.study.name == "calibrate") for x in jobs}
        - {(interval, False)}
    ):
        return ""
    attempts = findings.tables["replications"]["burn_in_attempts"].mean()
    return (
        f"{1 / attempts:.0%} of burn-ins ended inside the survey's interval, {interval[0]:.1%} to "
        f"{interval[1]:.1%} with antibodies, and were kept."
    )


def write(
    folder: RunFolder, findings: Findings, jobs: Sequence[Job], *, page: bool = True, **facts: Any
) -> None:
    files = {f"{name}.csv": to_csv(table) for name, table in findings.tables.items()}
    files |= {name: text.encode() for name, text in findings.files.items()}
    if page:
        from hcvjax.report.page import render  # matplotlib is slow to import

        config = jobs[0].config
        places = ", ".join(dict.fromkeys(x.config.setting.name for x in jobs))
        count = findings.tables["replications"]["replication"].nunique()
        subtitle = (
            f"{places} \N{MIDDLE DOT} a {config.programme_years}-year programme \N{MIDDLE DOT} "
            f"{count:,} replications"
        )
        about = {
            "Device": folder.description["device"],
            "Versions": ", ".join(" ".join(x) for x in versions().items()),
        }
        files |= render(completed(findings, jobs), subtitle, folder.description["command"], about)
    folder.finish(
        files, {"tables": list(findings.tables), "answer": list(findings.report.answer), **facts}
    )
