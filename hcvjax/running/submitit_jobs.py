"""Run tasks as submitit's jobs, on Slurm or on this machine.

It takes the settings of Hydra's launcher for submitit. That launcher keeps its jobs to itself, so
it could neither cancel them nor outlast a killed one. Submitit asks `sacct` about a job, which not
every cluster has, and takes most states for an end. So this module asks `squeue`.
"""

import io
import logging
import os
import pickle
import re
import subprocess
import time
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import Any, NoReturn

import cloudpickle  # type: ignore[import-untyped]
import submitit
from hydra_plugins.hydra_submitit_launcher.config import BaseQueueConf

from hcvjax._errors import one_line
from hcvjax.engine.host import keep_freed_memory
from hcvjax.running.tasks import Task, attempt, lost

_POLL_SECONDS = 0.2
_LONGEST_SECONDS_BETWEEN_ASKING = 30  # Slurm's controller serves everyone, so it is asked seldom.
_FRUITLESS_STOPS = 3  # A task is given up once this many stops have found the same checkpoints.
_REFUSAL_CHARACTERS = 300  # A failure quotes at most this much of what sbatch said.
_FORGOTTEN = "ended"  # Slurm lists a job for only some minutes after its end.
# A job in any other state is alive or will come back, whatever states a later Slurm may add.
_STOPPED = {"TIMEOUT", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL"}
_ENDED = {*_STOPPED, "COMPLETED", "CANCELLED", "FAILED", "OUT_OF_MEMORY", "DEADLINE", _FORGOTTEN}
# These are sbatch's words for a full queue, for the user's full share, and for a silent controller.
_FULL = re.compile(r"temporarily|Grp\w*Submit|MaxSubmit\w*PerAccount", re.IGNORECASE)
_SHARE_IS_FULL = re.compile(r"MaxSubmit")
_SILENT = re.compile(r"Unable to contact|Socket timed out")
_log = logging.getLogger("hcvjax")


class _Stopped(BaseException):
    """A job's time is up, or it is pre-empted. No handler of a task's own errors catches this."""


_Outcome = str | _Stopped | None  # A task's failure, its stop, or None for success.


class _Attempt:
    """Run a task in the job's own process."""

    def __call__(self, task: bytes, environment: Mapping[str, str | None]) -> _Outcome:
        keep_freed_memory()
        for name, value in environment.items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})
        try:
            return attempt(pickle.loads(task))  # It is loaded only now, since that may start JAX.
        except _Stopped as stop:
            return stop

    def checkpoint(self, *_: object) -> NoReturn:
        """Stop the task, which then saves what it has. Submitit calls this on a warning signal.

        Submitit would requeue the job, but a cluster may forbid that, so it is submitted anew.
        """
        raise _Stopped


def run_all(
    tasks: Sequence[Task],
    cluster: str,
    settings: Mapping[str, Any],
    path: Path,
    environments: Sequence[Mapping[str, str | None]],
) -> list[str | None]:
    """Run the tasks, and return each one's failure or None.

    One job at a time runs with each of the `environments`, in which None unsets a variable. An
    interruption cancels the jobs that are queued or running.
    """
    queue = _Queue(tasks, cluster, settings, path, environments)
    try:
        while queue.waiting or queue.jobs:
            queue.advance()
            time.sleep(_POLL_SECONDS)
    finally:
        for _, job in queue.jobs.values():
            job.cancel(check=False)
        for message in path.glob(".submitit/**/*.pkl"):  # The pickles are spent; the logs stay.
            message.unlink(missing_ok=True)
    return [queue.failures[index] for index in range(len(tasks))]


class _Queue:
    """Each task, known by its index, is waiting, has a job, or has its failure or None."""

    def __init__(
        self,
        tasks: Sequence[Task],
        cluster: str,
        settings: Mapping[str, Any],
        path: Path,
        environments: Sequence[Mapping[str, str | None]],
    ) -> None:
        self.waiting = deque(range(len(tasks)))
        self.jobs: dict[int, tuple[int, submitit.Job[_Outcome]]] = {}  # By environment.
        self.failures: dict[int, str | None] = {}
        self._tasks = tasks
        self._path = path
        self._environments = environments
        self._executor = _executor(cluster, settings)
        self._most_restarts: int | None = settings.get("max_num_timeout")
        self._saved_at_stops = defaultdict[int, list[int]](list)
        self._began = self._ask_at = time.monotonic()
        self._has_submitted = self._has_waited = False

    def advance(self) -> None:
        """Take in the jobs that have ended, and submit as many others as there is room for."""
        states: dict[str, str] | None
        if self._executor.cluster == "local":
            states = {x.job_id: "RUNNING" for _, x in self.jobs.values() if not x.done()}
        elif (now := time.monotonic()) < self._ask_at:
            return
        else:
            self._ask_at = now + min(1 + (now - self._began) / 20, _LONGEST_SECONDS_BETWEEN_ASKING)
            states = None
            with suppress(subprocess.CalledProcessError):  # Jobs outlive a controller's restart.
                states = _states()
        for slot, (index, job) in list(self.jobs.items()):
            state = (states or {}).get(job.job_id, _FORGOTTEN)
            if job.paths.result_pickle.exists() if states is None else state in _ENDED:
                del self.jobs[slot]
                self._settle(index, job, state)
        is_alone = states is not None and set(states.values()) <= _ENDED
        for slot in range(len(self._environments)):
            if slot in self.jobs:
                continue
            if not self.waiting or not self._submit(slot, is_alone=is_alone and not self.jobs):
                break

    def _submit(self, slot: int, *, is_alone: bool) -> bool:
        """Submit the next task, and say whether it was taken. `is_alone` means no job is queued."""
        task = cloudpickle.dumps(self._tasks[self.waiting[0]])
        try:
            with redirect_stderr(io.StringIO()):  # Submitit prints a refusal, besides raising it.
                job = self._executor.submit(_Attempt(), task, self._environments[slot])
        except RuntimeError as error:
            for left in ("?" * 32 + ".pkl", ".submission_file_*"):  # Each try leaves these two.
                for file in self._path.glob(f".submitit/{left}"):
                    file.unlink()
            words = str(error)
            cause = one_line(error, _REFUSAL_CHARACTERS).replace("sbatch: error: ", "")
            if not (
                _FULL.search(words)
                or (_SHARE_IS_FULL.search(words) and not is_alone)  # Or else the share is nothing.
                or (_SILENT.search(words) and self._has_submitted)
            ):
                failure = f"it was not accepted ({cause}); check the hydra.launcher settings"
                self.failures |= dict.fromkeys(self.waiting, failure)
                self.waiting.clear()
            elif not self._has_waited:
                _log.warning("Slurm takes no more jobs for now (%s); waiting for room.", cause)
                self._has_waited = True
            return False
        self.jobs[slot] = self.waiting.popleft(), job
        self._has_submitted = True
        return True

    def _settle(self, index: int, job: submitit.Job[_Outcome], state: str) -> None:
        """Note how a task's job ended, or have the task wait for another if it can go on."""
        outcome = _outcome(job, state)
        if not isinstance(outcome, _Stopped):
            self.failures[index] = outcome
            return
        stops = self._saved_at_stops[index]
        stops.append(_saved(self._path))
        if self._most_restarts is not None and len(stops) > self._most_restarts:
            self.failures[index] = (
                f"it ran out of time or was pre-empted, and hydra.launcher.max_num_timeout="
                f"{self._most_restarts} allows no more tries; raise that or "
                "hydra.launcher.timeout_min"
            )
        elif stops.count(stops[-1]) >= _FRUITLESS_STOPS:
            self.failures[index] = (
                f"it ran out of time or was pre-empted {len(stops)} times, and is saving nothing "
                "new; raise hydra.launcher.timeout_min"
            )
        else:
            self.waiting.appendleft(index)


def _executor(cluster: str, settings: Mapping[str, Any]) -> submitit.AutoExecutor:
    """Return an executor with the launcher's settings.

    Keys that only one kind of cluster has take that cluster's name as a prefix.
    """
    named = {
        key if key in BaseQueueConf.__annotations__ else f"{cluster}_{key}": value
        for key, value in settings.items()
        if key not in ("_target_", "max_num_timeout")
    }
    if cluster == "slurm" and named["timeout_min"]:
        # A short job would be warned of its end as soon as it began.
        delay = "slurm_signal_delay_s"
        named[delay] = min(named[delay], named["timeout_min"] * 60 // 4)
    executor = submitit.AutoExecutor(named.pop("submitit_folder"), cluster)
    executor.update_parameters(**named)
    return executor


def _states() -> dict[str, str]:
    """Return the state of each of the user's jobs that Slurm remembers, by its id."""
    listing = subprocess.run(
        ["squeue", "--noheader", "--all", "--states=all", f"--user={os.getuid()}", "-o", "%i %T"],
        # The user's own defaults for squeue could hide a job.
        env={name: x for name, x in os.environ.items() if not name.startswith("SQUEUE_")},
        capture_output=True,
        text=True,
        check=True,
    )
    return dict(re.findall(r"^(\S+) (\S+)$", listing.stdout, re.MULTILINE))


def _outcome(job: submitit.Job[_Outcome], state: str) -> _Outcome:
    """Return what became of the task of a job that has ended."""
    with suppress(OSError):
        os.utime(job.paths.folder)  # A network file system then forgets what the folder held.
    if not job.paths.result_pickle.exists():
        job.cancel(check=False)  # A cluster's own rules might bring it back.
        if state in _STOPPED:
            return _Stopped()
        return lost(f"{state} with no result", job.paths.folder)
    try:
        return job.task(0).result()
    except Exception as error:  # Submitit raises many kinds of error for a job that broke.
        return lost(error, job.paths.folder)


def _saved(path: Path) -> int:
    """Return a hash of which checkpoints the run has. Its shards keep theirs in the same folder."""
    files = ((folder, name) for folder, _, names in os.walk(path) for name in names)
    return hash(frozenset(file for file in files if file[1].endswith(".npz")))
