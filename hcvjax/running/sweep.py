"""Run the several jobs of a sweep, each through `single` in a numbered folder.

Their first experiments are simulated together, so that they fill batches and share burn-ins.
`merge` then joins the jobs that succeeded.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from hcvjax._errors import HcvjaxError, listed
from hcvjax.engine import host, runner, sizing
from hcvjax.engine.orders import Order
from hcvjax.inputs.python_data import NOTHING, PythonData
from hcvjax.inputs.sweeps import in_every_job
from hcvjax.running import publish, single
from hcvjax.running.console import Screen
from hcvjax.running.folder import check_same_run, checkpoints_in, claim, made_by_this_code
from hcvjax.running.job import Job
from hcvjax.running.job import load as load_job
from hcvjax.running.launcher import Site
from hcvjax.running.merge import merge
from hcvjax.running.result import MANIFEST, Result, load, read_manifest
from hcvjax.running.tasks import attempt
from hcvjax.studies.findings import Findings

_MEMORY_FOR_RESULTS = 0.25  # Jobs are simulated together until their results take this share.
_log = logging.getLogger("hcvjax")


class Sweep:
    """A sweep names any job that is wrong or fails, and goes on with the rest."""

    def __init__(
        self,
        overrides: Sequence[str],
        each: list[list[str]],
        screen: Screen,
        site: Site,
        data: PythonData = NOTHING,
    ) -> None:
        """Load and plan every job. `each` holds the overrides of each job."""
        self._overrides = [*overrides, *data.overrides]
        self._screen = screen
        self._site = site
        common = in_every_job(each)
        self._swept = [[x for x in own if x not in common] for own in each]
        self._jobs: dict[int, Job] = {}
        self._failures: dict[int, str] = {}
        experiments = []
        for index, own in enumerate(each):
            try:
                job = load_job(*own, data=data)
                experiments += single.plan(job)
                self._jobs[index] = job
            except HcvjaxError as error:
                self._failures[index] = str(error)
        if not self._jobs:
            raise HcvjaxError(self._failures[0])
        if len({x.traits.spans_countries for x in self.jobs}) > 1:
            raise HcvjaxError(
                "study: the tables of many countries cannot be merged with those of one place; "
                "run the studies apart"
            )
        self._job_bytes = sizing.bytes_needed(experiments)

    @property
    def jobs(self) -> list[Job]:
        return list(self._jobs.values())

    def run(self, path: Path | None) -> Result:
        """Return the merged result. If a job failed, write the others' results and then raise."""
        description = publish.describe(self.jobs[0], self._site.description, self._overrides)
        description["sweep"] = self._swept
        if path is None:
            findings = self._merged(self._run_here(None, list(self._jobs)))
        else:
            with claim(path, description) as folder:
                if folder.is_complete:
                    self._check_unchanged(path)
                    return single.reopen(path, self._screen)
                findings = self._merged(self._run_in(path))
                finished = [job for index, job in self._jobs.items() if index not in self._failures]
                status = "incomplete" if self._failures else "complete"
                failures = self._named_failures()
                report = publish.write(folder, findings, finished, status=status, failures=failures)
            assert report
            single.show(report, findings, finished, path, self._screen)
        if self._failures:
            kept = (
                f"the other jobs' results are in {path}"
                if path
                else "give hydra.sweep.dir to keep the other jobs' results"
            )
            raise HcvjaxError(f"{listed(self._named_failures(), 3)}; {kept}")
        return publish.result_of(findings, self.jobs, description, path)

    def _check_unchanged(self, path: Path) -> None:
        """Raise if any job's folder holds another run.

        The sweep's manifest describes only its first job, and a later job's files may have changed.
        """
        for index, job in self._jobs.items():
            if (path / str(index) / MANIFEST).exists():
                _is_finished(job, path / str(index))

    def _run_in(self, path: Path) -> dict[int, Result]:
        """Run the jobs that this code has not finished in `path`, and return all good results."""
        pending = []
        outdated = []
        for index, job in self._jobs.items():
            try:
                if not _is_finished(job, path / str(index)):
                    pending.append(index)
                elif not made_by_this_code(read_manifest(path / str(index))):
                    outdated.append(index)
            except HcvjaxError as error:
                self._failures[index] = str(error)
        if outdated:
            _log.warning(
                "Another version of hcvjax, JAX, NumPy or SciPy finished job %s, whose numbers "
                "could differ; they will be simulated again.",
                listed(outdated),
            )
        pending = sorted(pending + outdated)
        results = {}
        if not self._site.is_remote:
            results = self._run_here(path, pending)
        elif pending:
            tasks = [partial(_run_job, self._jobs[x], path.resolve() / str(x)) for x in pending]
            failures = self._site.launch(tasks, path, self._job_bytes)
            self._failures |= {index: x for index, x in zip(pending, failures, strict=True) if x}
        good = [index for index in self._jobs if index not in self._failures]
        return {index: results.get(index) or load(path / str(index)) for index in good}

    def _run_here(self, path: Path | None, pending: list[int]) -> dict[int, Result]:
        """Run jobs in this process, note the failures, and return the others' results."""
        results: dict[int, Result] = {}
        orders: dict[int, list[Order]] = {}

        def order(index: int) -> None:
            orders[index] = self._orders_of(self._jobs[index], path and path / str(index))

        def conclude(index: int) -> None:
            job, own = self._jobs[index], path and path / str(index)
            results[index] = _run_job(job, own, self._screen.of_a_job(), orders.pop(index))

        sizing.reserve(x for index in pending for x in single.vital(self._jobs[index]))
        for together in self._in_waves(pending):
            self._failures |= {x: why for x in together if (why := attempt(partial(order, x)))}
            with self._screen.progress() as progress:
                for _ in runner.fill([x for own in orders.values() for x in own], progress):
                    pass
            for index in list(orders):
                self._screen.say(
                    f"Job {index} of 0-{len(self._swept) - 1}: {' '.join(self._swept[index])}"
                )
                if failure := attempt(partial(conclude, index)):
                    self._failures[index] = failure
        return results

    def _orders_of(self, job: Job, path: Path | None) -> list[Order]:
        single.check_fits(job)
        if path:
            with claim(path, publish.describe(job, self._site.description)):
                pass  # The manifest now says whose checkpoints these are.
        checkpoints = checkpoints_in(path) if path else None
        return [Order(x, checkpoints) for x in single.first_experiments(job)]

    def _in_waves(self, indices: list[int]) -> Iterator[list[int]]:
        """Yield as many jobs at a time as have room for their results."""
        wave: list[int] = []
        room = most = host.memory_bytes() * _MEMORY_FOR_RESULTS
        for index in indices:
            need = sum(map(sizing.result_bytes, self._jobs[index].experiments))
            if wave and need > room:
                yield wave
                wave, room = [], most
            wave.append(index)
            room -= need
        yield wave

    def _merged(self, results: dict[int, Result]) -> Findings:
        """Merge the jobs' results, with a warning for each job that failed."""
        if not results:
            raise HcvjaxError(f"every job failed: {self._named_failures()[0]}")
        findings = merge([(self._jobs[i], self._swept[i], result) for i, result in results.items()])
        warnings = [
            *findings.report.warnings,
            *(f"Left out: {failure}.".replace("?.", "?") for failure in self._named_failures()),
        ]
        return replace(findings, report=replace(findings.report, warnings=warnings))

    def _named_failures(self) -> list[str]:
        return [
            f"job {index} ({' '.join(self._swept[index])}) failed: {why}"
            for index, why in sorted(self._failures.items())
        ]


def _is_finished(job: Job, path: Path) -> bool:
    """Say whether the folder holds this job, finished. Raise if it holds another job."""
    if not (path / MANIFEST).exists():
        return False
    stored = read_manifest(path)
    check_same_run(path, stored, publish.describe(job, ""))
    return bool(stored["status"] == "complete")


def _run_job(
    job: Job, path: Path | None, screen: Screen | None = None, filled: list[Order] | None = None
) -> Result:
    """Run one job of a sweep. A plain comparison needs no report, since the sweep's covers it."""
    has_page = not job.traits.is_plain_comparison
    screen = screen or Screen(quiet=True)
    result = single.run(job, path, screen, page=has_page, filled=filled, renew=True)
    single.check_whole(result)
    return result
