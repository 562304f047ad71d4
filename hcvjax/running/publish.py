"""Turn a study's findings into a `Result`, and into the files of a run's folder.

It first adds what every report has: warnings, the table of parameters and the checklist.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from hcvjax._arguments import command_line
from hcvjax._errors import listed, series_of
from hcvjax.report import certainty, cheers, parameters, workbook
from hcvjax.report.document import Report, Section
from hcvjax.report.page import render
from hcvjax.running.csv_files import to_csv
from hcvjax.running.folder import RunFolder, claim, versions
from hcvjax.running.job import Job
from hcvjax.running.result import Result
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.keys import is_under, leaves, with_values
from hcvjax.schema.levers import Levers
from hcvjax.setup.experiment import Case
from hcvjax.studies.findings import FAILURES, Findings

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
# By a rule of thumb, a count that is usually this large does not fall to a tenth by chance.
_TOO_MANY_FOR_CHANCE = 30
_MOST_JOBS_NAMED = 4  # A warning names no more of a sweep's jobs than this.
# Overrides that start with these say where and how a run is made, and change no result.
_WHERE_AND_HOW = ("hydra.run.", "hydra.sweep.", "hydra.launcher", "hydra/launcher", "engine.shards")
_PUBLISHED = (
    "Published accounting is our inference of how the paper discounts. It favours letting "
    "infections happen, so use it to reproduce the paper's tables and never for advice."
)


def describe(job: Job, device: str, sweep: Sequence[str] | None = None) -> dict[str, Any]:
    """Return the manifest's account of a job, or of the `sweep` of overrides that it begins.

    The command repeats the run on any hardware, without what says only where and how it ran.
    """
    words = job.inputs.overrides if sweep is None else ["-m", *sweep]
    kept = [x for x in words if not x.lstrip("+~").startswith(_WHERE_AND_HOW)]
    described: dict[str, Any] = {
        "command": command_line([*kept, *job.chosen]),
        "device": device,
        "input_files_sha256": job.inputs.input_hashes,
        "config": job.as_json(),
    }
    if job.traits.spans_countries:
        # A value that is one country's own already may still be news to another.
        each = {x.config.country: Case(x.config).fingerprint for x in job.inputs.places}
        described |= {"chosen": job.chosen, "given": job.inputs.user_keys, "countries_sha256": each}
    return described


def result_of(
    findings: Findings, jobs: Sequence[Job], description: dict[str, Any], folder: Path | None
) -> Result:
    """Return the `Result` that the caller gets, which can make its report and save itself later."""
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


def _parameters(findings: Findings, jobs: Sequence[Job]) -> Section:
    """Return the table of the keys that the jobs read, with the source of each."""
    first = jobs[0]
    each = [dict(leaves(x.as_json(), declared=SCHEMA)) for x in jobs]
    unread = ["engine", first.config.setting.unused_start]
    if all(x.config.setting.survey.stage_shares_by_age for x in jobs):
        unread.append("setting.survey.stage_shares")
    if all(x.config.compares_strategies for x in jobs):
        unread += ["treatment", "status_quo", *first.traits.rounds_keys]
    values = {}
    sources = {}
    for key, value in each[0].items():
        if not is_under(key, unread):
            values[key] = value if all(other.get(key) == value for other in each) else "swept"
            cited = dict.fromkeys(filter(None, (x.inputs.sources.get(key) for x in jobs)))
            sources[key] = "; or ".join(cited)
    notes = list(dict.fromkeys(f"{line}." for x in jobs for line in x.inputs.understood))
    if kept := share_kept(findings, jobs):
        notes.append(kept)
    money = " or ".join(dict.fromkeys(x.config.setting.money for x in jobs))
    return parameters.section(values, sources, notes, money)


def completed(findings: Findings, jobs: Sequence[Job]) -> Report:
    """Return the study's report, with the warnings, parameters and checklist that all have."""
    job = jobs[0]
    report = findings.report
    plans = [x.policy.levers for x in findings.lookup.scenarios if x.policy.levers is not None]
    warnings = list(dict.fromkeys(chain(report.warnings, _warnings_of(jobs, plans))))
    if job.traits.spans_countries:  # What follows describes one place.
        return replace(report, warnings=warnings)
    from_survey = all(x.config.setting.start == "survey" for x in jobs)
    # Among draws, few infections from needles come from the inputs, and not from chance.
    is_by_chance = from_survey and not findings.lookup.has_ranges
    if is_by_chance and _died_out_among_injectors(findings.lookup.tables["replications"]):
        warnings.append(_DIED_OUT)
    if not job.traits.has_own_settings and any(
        x.config.setting.illustrative and (len(jobs) > 1 or not x.inputs.estimate) for x in jobs
    ):
        warnings.append(_ILLUSTRATIVE)
    if any(x.config.economics.accounting == "published" for x in jobs):
        warnings.append(_PUBLISHED)
    sections = [*report.sections, _parameters(findings, jobs)]
    configs = [x.config for x in jobs]
    if len(jobs) == 1:
        [years] = findings.lookup.programme_years
        configs = [with_values(job.config, {"programme_years": years})]
    titles = [x.title for x in sections]
    varying = [
        *findings.uncertainty_titles,
        *(certainty.TITLES if findings.lookup.has_ranges else ()),
    ]
    checklist = cheers.section(configs, findings.lookup.scenarios, titles, varying)
    return replace(report, sections=[*sections, checklist], warnings=warnings)


def _warnings_of(jobs: Sequence[Job], plans: Sequence[Levers]) -> Iterator[str]:
    """Yield each of the jobs' warnings once. One that only some have says which those are."""
    having: dict[str, list[Job]] = {}
    for job in jobs:
        for warning in job.warnings_with(plans if job.traits.searches_levers else ()):
            having.setdefault(warning, []).append(job)
    of_all = set.intersection(*(set(x.inputs.overrides) for x in jobs))
    for warning, some in having.items():
        own = [[x for x in job.inputs.overrides if x not in of_all] for job in some]
        shared = [x for x in own[0] if all(x in other for other in own)]
        which = " ".join(shared) or listed(map(" ".join, own), _MOST_JOBS_NAMED)
        yield warning if len(some) >= len(jobs) or not which else f"With {which}: {warning}"


def _died_out_among_injectors(replications: pd.DataFrame) -> bool:
    """Say whether a replication has under a tenth of its scenario's usual needle infections."""
    by_scenario = replications.groupby("scenario")["new_infections_needles"]
    usual = by_scenario.median()
    return bool(((usual >= _TOO_MANY_FOR_CHANCE) & (by_scenario.min() < usual / 10)).any())


def share_kept(findings: Findings, jobs: Sequence[Job]) -> str:
    """Return a sentence on the share of burn-ins that were kept, or "" if no one share applies."""
    interval = jobs[0].config.setting.antibody_interval
    is_shared = all(x.config.setting.antibody_interval == interval for x in jobs)
    if interval is None or not is_shared or any(x.traits.fits_transmission for x in jobs):
        return ""
    attempts = findings.lookup.tables["replications"]["burn_in_attempts"].mean()
    return (
        f"{1 / attempts:.0%} of burn-ins ended inside the survey's interval, {interval[0]:.1%} to "
        f"{interval[1]:.1%} with antibodies, and were kept."
    )


def write(
    folder: RunFolder, findings: Findings, jobs: Sequence[Job], *, page: bool = True, **facts: Any
) -> Report | None:
    """Write a run's files, and finish its folder with `facts` added to the manifest.

    Return its report. Without `page` there is none, and no workbook.
    """
    report = completed(findings, jobs) if page else None
    # Make the tables in a thread, since other processes may be drawing the figures meanwhile.
    with ThreadPoolExecutor(1) as beside:
        tables = beside.submit(_tables, findings, report, folder.description["command"])
        files = _page(folder, report, findings, jobs) if report else {}
    texts = jobs[0].inputs.files | {name: x.text for name, x in findings.files.items()}
    files |= tables.result() | {name: x.encode(errors="replace") for name, x in texts.items()}
    folder.finish(
        files,
        {
            "status": "incomplete" if FAILURES in findings.lookup.tables else "complete",
            "tables": list(findings.lookup.tables),
            "answer": list(findings.report.answer),
            "scenarios": [x.as_json() for x in findings.lookup.scenarios],
            **facts,
        },
    )
    return report


def _tables(findings: Findings, report: Report | None, command: str) -> dict[str, bytes]:
    """Return the CSV files by name, with the workbook if there is a report."""
    files = {f"{name}.csv": to_csv(table) for name, table in findings.lookup.tables.items()}
    if report:
        files[workbook.FILE_NAME] = workbook.workbook(
            findings.lookup, report, findings.sheets, command
        )
    return files


def _page(
    folder: RunFolder, report: Report, findings: Findings, jobs: Sequence[Job]
) -> dict[str, bytes]:
    """Return the files of the report's web page, by name."""
    about = {
        "Device": folder.description["device"],
        "Versions": ", ".join(" ".join(x) for x in versions().items()),
    }
    subtitle = findings.subtitle or _subtitle(findings, jobs)
    return render(report, subtitle, folder.description["command"], about)


def _subtitle(findings: Findings, jobs: Sequence[Job]) -> str:
    places = ", ".join(dict.fromkeys(x.config.setting.name for x in jobs))
    count = findings.lookup.tables["replications"]["replication"].nunique()
    years = series_of(findings.lookup.programme_years, "or")
    followed = f"simulated {findings.lookup.followed}"
    parts = [
        places,
        f"a programme of {years} year{'' if years == '1' else 's'}",
        followed,
        f"{count:,} {'draws of the inputs' if findings.lookup.has_ranges else 'replications'}",
    ]
    if jobs[0].traits.has_own_settings:
        parts = ["Each source in a setting of its own", parts[-1]]
    return " \N{MIDDLE DOT} ".join(parts)
