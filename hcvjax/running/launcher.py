"""Send tasks to other processes through a Hydra launcher, such as Slurm's."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice, takewhile
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.core.utils import JobStatus
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from hcvjax._errors import HcvjaxError
from hcvjax.engine import hardware, host
from hcvjax.inputs import hydra_configs
from hcvjax.inputs.overrides import quoted
from hcvjax.running.tasks import Task, attempt, lost

_MOST_AT_ONCE = 256  # Slurm gets this many jobs at a time, unless `array_parallelism` is set.
_PROCESS_BYTES = 1.5e9  # A rough allowance for Python, JAX and the compiler.
_VISIBLE = "CUDA_VISIBLE_DEVICES"
_PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"


@dataclass(frozen=True)
class Site:
    """A site is where jobs run: in this process if the launcher is "basic", or else in others."""

    launcher: str
    overrides: tuple[str, ...]  # One job's, and give the launcher its settings.

    @property
    def is_remote(self) -> bool:
        return self.launcher != "basic"

    @property
    def description(self) -> str:
        """Name this machine's hardware, or only the launcher if the jobs run elsewhere."""
        return f"jobs of {self.launcher}" if self.is_remote else hardware.detect().describe()

    def launch(self, tasks: Sequence[Task], path: Path, task_bytes: int) -> list[str | None]:
        """Run every task, and return each one's failure, or None where it succeeded.

        `task_bytes` is the memory that one task needs, which limits how many run on this machine.
        """
        # Override the folder, since a job may compose afresh and would make a dated one of its own.
        overrides = [*self.overrides, f"hydra.sweep.dir={quoted(str(path.resolve()))}"]
        settings = hydra_configs.resolved(hydra_configs.compose(overrides).config, "hydra.launcher")
        if "submitit" not in settings["_target_"]:
            return _through_hydra(tasks, overrides, path)
        from hcvjax.running import submitit_jobs  # It needs submitit, which is optional.

        if settings["_target_"].endswith("LocalLauncher"):
            by_cores = host.cores() // (settings["cpus_per_task"] or 1)
            by_memory = int(host.memory_bytes() // (task_bytes + _PROCESS_BYTES))
            at_once = max(min(by_cores, by_memory), 1)
            environments = _with_gpus(at_once, settings["gpus_per_node"])
            return submitit_jobs.run_all(tasks, "local", settings, path, environments)
        if not all(map(shutil.which, ("sbatch", "srun", "squeue", "scancel"))):
            raise HcvjaxError(
                f"hydra/launcher={self.launcher}: Slurm's commands are not on the PATH; run this "
                "on a cluster's login node, or use submitit_local"
            )
        if not settings["max_num_timeout"] and not any("max_num_timeout" in x for x in overrides):
            del settings["max_num_timeout"]  # Hydra's default is for work that cannot go on.
        at_once = settings["array_parallelism"] or _MOST_AT_ONCE
        return submitit_jobs.run_all(tasks, "slurm", settings, path, [{}] * at_once)


def site_of(composed: DictConfig) -> Site:
    given = composed.hydra.overrides
    return Site(composed.hydra.runtime.choices["hydra/launcher"], (*given.hydra, *given.task))


def has_a_gpu(composed: DictConfig) -> bool:
    """Say whether this machine has one, or else whether the launcher's jobs will."""
    if not site_of(composed).is_remote:
        return not hardware.detect().is_cpu
    settings = composed.hydra.launcher
    if settings["_target_"].endswith("LocalLauncher"):
        return settings.gpus_per_node != 0 and bool(_gpus())
    is_asked_for = any(settings.get(x) for x in ("gpus_per_node", "gpus_per_task"))
    return is_asked_for or "gpu" in str(settings.get("gres"))


def _with_gpus(jobs: int, each: int | None) -> list[dict[str, str | None]]:
    """Return the environments of jobs that run at once, with this machine's GPUs dealt out."""
    gpus = _gpus()
    if each and gpus and each > len(gpus):
        raise HcvjaxError(
            f"hydra.launcher.gpus_per_node={each}: only {len(gpus)} can be used; lower it, or "
            "name more in CUDA_VISIBLE_DEVICES"
        )
    dealt = cycle(gpus)
    return [
        {
            # Submitit hides every GPU. If none is known here, the job looks as this process would.
            _VISIBLE: ",".join(islice(dealt, 1 if each is None else each))
            if gpus or each == 0
            else os.environ.get(_VISIBLE),
            _PREALLOCATE: os.environ.get(_PREALLOCATE, "false"),  # Jobs may have to share a GPU.
        }
        for _ in range(jobs)
    ]


def _gpus() -> list[str]:
    """Return the NVIDIA GPUs that the user allows. Asking JAX would take memory on each of them."""
    names = os.environ.get(_VISIBLE, "")
    if _VISIBLE not in os.environ:
        with suppress(OSError, subprocess.CalledProcessError):
            query = ["nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"]
            names = subprocess.check_output(query, text=True, stderr=subprocess.DEVNULL)
    # CUDA stops reading at the first name that is no GPU's, such as -1.
    words = names.replace(",", " ").split()
    return list(takewhile(lambda x: x.isdigit() or x.startswith(("GPU-", "MIG-")), words))


def _through_hydra(tasks: Sequence[Task], overrides: list[str], path: Path) -> list[str | None]:
    """Run the tasks with any other launcher, and return each one's failure or None.

    They are launched together, so that the launcher's own limits and its handling of Ctrl-C apply.
    """
    with hydra_configs.hydra_at_conf() as hydra:
        config = hydra.compose_config("config", overrides, RunMode.MULTIRUN, from_shell=False)
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=HydraContext(hydra.config_loader, Callbacks(config)),
            task_function=partial(_attempt_chosen, tasks),
            config=config,
        )
        try:
            jobs = launcher.launch([[f"+task={index}"] for index in range(len(tasks))], 0)
        except Exception as error:  # A launcher may raise anything for a job that it lost.
            return [lost(error, path)] * len(tasks)
    return [
        x.return_value if x.status == JobStatus.COMPLETED else "it did not finish" for x in jobs
    ]


def _attempt_chosen(tasks: Sequence[Task], config: DictConfig) -> str | None:
    """Attempt the task whose number the launcher passed as `+task=`."""
    return attempt(tasks[config.task])
