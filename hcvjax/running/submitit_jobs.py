"""This module runs tasks as submitit's jobs, on Slurm or on this machine.

It takes the settings of Hydra's launcher for submitit. That launcher keeps its jobs to itself, so
it could neither cancel them nor outlast a killed one.
"""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import submitit
from hydra_plugins.hydra_submitit_launcher.config import BaseQueueConf

from hcvjax.engine.allocator import keep_freed_memory
from hcvjax.running.tasks import Task, attempt, lost

_POLL_SECONDS = 0.2


class _Attempt(submitit.helpers.Checkpointable):
    """Submitit queues this again after a time-out or pre-emption.

    The task then goes on from its checkpoints.
    """

    def __call__(self, task: Task) -> str | None:
        keep_freed_memory()
        return attempt(task)


def run_all(
    tasks: Sequence[Task], cluster: str, settings: Mapping[str, Any], path: Path, at_once: int
) -> list[str | None]:
    """Run the tasks, `at_once` at a time, and return each one's failure or None.

    An interruption cancels the jobs that are queued or running.
    """
    executor = _executor(cluster, settings)
    waiting = list(enumerate(tasks))
    failures = dict[int, str | None]()
    jobs: dict[int, submitit.Job[str | None]] = {}
    try:
        while waiting or jobs:
            for index in [index for index, job in jobs.items() if job.done()]:
                failures[index] = _failure(jobs.pop(index), path)
            if waiting and len(jobs) < at_once:
                index, task = waiting.pop(0)
                try:
                    jobs[index] = executor.submit(_Attempt(), task)  # type: ignore[no-untyped-call]
                except (submitit.core.utils.FailedJobError, RuntimeError) as error:
                    failures[index] = lost(error, path)
            else:
                time.sleep(_POLL_SECONDS)
    finally:
        for job in jobs.values():
            job.cancel(check=False)
        for message in path.glob(".submitit/**/*.pkl"):  # The pickles are spent; the logs stay.
            message.unlink(missing_ok=True)
    return [failures[index] for index in range(len(tasks))]


def _executor(cluster: str, settings: Mapping[str, Any]) -> submitit.AutoExecutor:
    """Return an executor with the launcher's settings.

    Keys that only one kind of cluster has take that cluster's name as a prefix.
    """
    named = {
        key if key in BaseQueueConf.__annotations__ else f"{cluster}_{key}": value
        for key, value in settings.items()
        if key != "_target_"
    }
    folder = named.pop("submitit_folder")
    retries = {key: named.pop(key) for key in list(named) if key.endswith("max_num_timeout")}
    executor = submitit.AutoExecutor(folder, cluster, **retries)
    executor.update_parameters(**named)
    return executor


def _failure(job: submitit.Job[str | None], path: Path) -> str | None:
    """Return why a finished job failed, or None if it did not."""
    try:
        return job.results()[0]
    except Exception as error:  # Submitit raises many kinds of error for a job that was killed.
        return lost(error, path)
