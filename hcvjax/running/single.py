"""Carry out one job, whether it stands alone or is part of a sweep.

It plans the study's experiments, has the engine simulate them, and publishes the conclusions.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hcvjax._errors import HcvjaxError, listed
from hcvjax.engine import hardware, sizing
from hcvjax.engine.checkpoints import Checkpoints
from hcvjax.engine.orders import Order
from hcvjax.engine.runner import Engine
from hcvjax.report import workbook
from hcvjax.report.document import Report
from hcvjax.running import publish
from hcvjax.running.console import Screen
from hcvjax.running.folder import checkpoints_in, claim, made_by_this_code
from hcvjax.running.job import Job
from hcvjax.running.result import Result, load
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import FAILURES, Findings


def plan(job: Job) -> list[Experiment]:
    """Return the job's experiments, or raise for anything that is wrong on any machine."""
    for experiment in vital(job):
        sizing.need_of(experiment)
    return job.experiments


def check_fits(job: Job) -> None:
    """Raise unless this machine's device can simulate the job, and its memory hold the results."""
    for experiment in vital(job):
        sizing.check_fits(experiment)
    sizing.check_results_fit(*job.experiments)


def vital(job: Job) -> list[Experiment]:
    """Return the experiments that may not fail. One of many places is left to fail alone."""
    return [x for x in job.experiments if not x.keeps]


def first_experiments(job: Job) -> list[Experiment]:
    """Return what is simulated before the study concludes. The others only make room."""
    return [] if job.traits.searches_levers else [x for x in job.experiments if x.replications]


def run(
    job: Job,
    path: Path | None,
    screen: Screen,
    *,
    page: bool = True,
    shards: Callable[[], None] | None = None,
    filled: list[Order] | None = None,
    device: str | None = None,
    renew: bool = False,
) -> Result:
    """Simulate a job and return its result, writing it to `path` if there is one.

    A folder that already holds the finished run is reopened instead. With `renew`, it is reopened
    only if this same code finished it.

    `shards` is called once the folder is claimed, to fill its checkpoints from other processes.
    `filled` has the orders of the first experiments, if a sweep has simulated them beside others.
    `page` says whether to write the report and the workbook.
    """
    description = publish.describe(job, device or hardware.detect().describe())
    if path is None:
        findings = _find(job, None, screen, filled, reserve=True)
        return publish.result_of(findings, [job], description, None)
    with claim(path, description) as folder:
        if folder.is_complete and (made_by_this_code(folder.manifest) or not renew):
            return reopen(path, screen)
        checkpoints = checkpoints_in(path)  # This notes the code now, before a long wait.
        if shards:
            shards()
        findings = _find(job, checkpoints, screen, filled, reserve=shards is None)
        report = publish.write(folder, findings, [job], page=page)
    if report:
        show(report, findings, [job], path, screen)
    return publish.result_of(findings, [job], description, path)


def reopen(path: Path, screen: Screen) -> Result:
    """Load a finished run, and print its answer."""
    result = load(path)
    screen.say("\n".join([*result.answer, f"{path} already holds this run; nothing was changed."]))
    return result


def _find(
    job: Job,
    checkpoints: Checkpoints | None,
    screen: Screen,
    filled: list[Order] | None,
    *,
    reserve: bool,
) -> Findings:
    """Simulate the experiments, and return the study's findings.

    With `reserve`, the experiments' capacities are chosen together, so that they can share kernels.
    """
    if reserve:
        sizing.reserve(vital(job))
    with screen.progress() as progress:
        engine = Engine(checkpoints, progress)
        orders = engine.fill(first_experiments(job)) if filled is None else filled
        results = [x.kept_outcomes() if x.experiment.keeps else x.results() for x in orders]
        findings = job.study.conclude(job.inputs, engine, results)
    if estimate := job.inputs.estimate:
        from hcvjax.report import country  # Most runs have no estimate, and skip this import.

        report = country.as_first_estimate(
            findings.report, findings.lookup, job.config, estimate, job.inputs.sources
        )
        sheets = dict(findings.sheets)
        if country.FIT_TABLE in findings.lookup.tables:
            sheets[country.FIT_TABLE] = country.FIT_NOTE
        return replace(findings, report=report, sheets=sheets)
    return findings


def check_whole(result: Result) -> None:
    """Raise if a part of the run failed. The other parts' results are written by then."""
    if FAILURES in result.tables:
        failures = (f"{name} ({why})" for name, why in result.tables[FAILURES].to_numpy())
        kept = f"; the others' results are kept in {result.folder}" if result.folder else ""
        raise HcvjaxError(f"these failed: {listed(failures, 3)}{kept}")


def run_shard(job: Job, path: Path, shard: int) -> None:
    """Simulate one share of the job into the checkpoints, where the whole run then finds it."""
    sizing.reserve(vital(job))
    Engine(checkpoints_in(path)).simulate_shard(job.experiments, shard, job.config.engine.shards)


def show(report: Report, findings: Findings, jobs: list[Job], path: Path, screen: Screen) -> None:
    """Print a finished run's main table, answer and warnings, and where its files are."""
    answer = [*filter(None, [*report.answer, publish.share_kept(findings, jobs)])]
    files = [f"Workbook: {path / workbook.FILE_NAME}", f"Report: {path / 'report.html'}"]
    for name, file in findings.files.items():
        files.append(" ".join([f"To use it: {file.key}={path / name}", *file.more_overrides]))
    screen.conclude(report.glance, answer, report.warnings, files)
