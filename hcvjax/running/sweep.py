"""Runs every job of a sweep, and merges those that succeed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from hcvjax._errors import HcvjaxError, listed
from hcvjax.engine import runner
from hcvjax.inputs import compose
from hcvjax.inputs.compose import Job
from hcvjax.running import launcher, publish, single
from hcvjax.running.console import Screen
from hcvjax.running.folder import claim
from hcvjax.running.result import Result, load
from hcvjax.studies.findings import Findings
from hcvjax.studies.sweep import merge


class Sweep:
    """A job that is wrong or fails is named, and the rest go on."""

    def __init__(self, overrides: Sequence[str], each: list[list[str]], screen: Screen) -> None:
        self._overrides, self._screen = overrides, screen
        self._swept = [[x for x in own if not all(x in other for other in each)] for own in each]
        self._jobs: dict[int, Job] = {}
        self._failures: dict[int, str] = {}
        experiments = []
        for index, own in enumerate(each):
            try:
                job = compose.load(*own)
                experiments += single.plan(job)
                self._jobs[index] = job
            except HcvjaxError as error:
                self._failures[index] = str(error)
        if not self._jobs:
            raise HcvjaxError(self._failures[0])
        runner.reserve(experiments)

    @property
    def jobs(self) -> list[Job]:
        return list(self._jobs.values())

    def run(self, path: Path | None, *, remote: bool) -> Result:
        if path is None:
            findings = self._merged(self._run_here(None))
        else:
            command = publish.command_of(self._overrides, sweep=True)
            description = publish.describe(self.jobs[0], command) | {"sweep": self._swept}
            with claim(path, description) as folder:
                findings = self._merged(self._run_there(path) if remote else self._run_here(path))
                finished = [job for index, job in self._jobs.items() if index not in self._failures]
                status = "incomplete" if self._failures else "complete"
                if not folder.is_complete:
                    publish.write(
                        folder, findings, finished, status=status, failures=self._named_failures()
                    )
            single.show(findings, finished, path, self._screen)
        if self._failures:
            kept = (
                f"the other jobs' results are in {path}"
                if path
                else "give hydra.sweep.dir to keep the other jobs' results"
            )
            raise HcvjaxError(f"{listed(self._named_failures(), 3)}; {kept}")
        return Result(findings.tables, tuple(findings.report.answer), path)

    def _run_here(self, path: Path | None) -> dict[int, Result]:
        results: dict[int, Result] = {}

        def run_one(index: int) -> None:
            results[index] = _run_job(self._jobs[index], path and path / str(index))

        for index in self._jobs:
            self._screen.say(
                f"Job {index} of 0-{len(self._swept) - 1}: {' '.join(self._swept[index])}"
            )
            if failure := launcher.attempt(partial(run_one, index)):
                self._failures[index] = failure
        return results

    def _run_there(self, path: Path) -> dict[int, Result]:
        tasks = [
            partial(_run_job, job, path.resolve() / str(index)) for index, job in self._jobs.items()
        ]
        failures = launcher.launch(tasks, self._overrides, path)
        self._failures |= {index: x for index, x in zip(self._jobs, failures, strict=True) if x}
        return {
            index: load(path / str(index)) for index in self._jobs if index not in self._failures
        }

    def _merged(self, results: dict[int, Result]) -> Findings:
        if not results:
            raise HcvjaxError(f"every job failed: {self._named_failures()[0]}")
        findings = merge(
            [(self._jobs[i].config, self._swept[i], result.tables) for i, result in results.items()]
        )
        warnings = [
            *findings.report.warnings,
            *(f"Left out: {failure}." for failure in self._named_failures()),
        ]
        return replace(findings, report=replace(findings.report, warnings=warnings))

    def _named_failures(self) -> list[str]:
        return [
            f"job {index} ({' '.join(self._swept[index])}) failed: {why}"
            for index, why in sorted(self._failures.items())
        ]


def _run_job(job: Job, path: Path | None) -> Result:
    """The sweep's own report covers a plain scenario."""
    return single.run(job, path, Screen(quiet=True), page=job.config.study.name != "scenario")
