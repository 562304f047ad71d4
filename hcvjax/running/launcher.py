"""Hands tasks to a Hydra launcher, such as submitit's for Slurm."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.core.utils import JobStatus
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from hcvjax._errors import HcvjaxError
from hcvjax.inputs import compose

_MOST_AT_ONCE = 256


def is_remote(composed: DictConfig) -> bool:
    return bool(composed.hydra.runtime.choices["hydra/launcher"] != "basic")


def attempt(task: Callable[[], object], _: object = None) -> str | None:
    """Why the task failed, in one line, or None."""
    try:
        task()
    except (HcvjaxError, OSError) as error:
        return str(error)
    except Exception as error:  # one job's fault must not cost the others their results
        return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
    return None


def launch(
    tasks: Sequence[Callable[[], object]], overrides: Sequence[str], path: Path
) -> list[str | None]:
    """Waits for every task, and gives each one's failure or None.

    Each is launched on its own: Hydra stops waiting for a batch when one of its jobs is killed.
    """
    settings = [x for x in overrides if x.lstrip("+~").startswith(("hydra/", "hydra.launcher."))]
    # An override, since each job composes afresh and would make a dated folder of its own.
    folder = QuotedString(str(path.resolve()), Quote.single)
    settings.append(f"hydra.sweep.dir={folder.with_quotes()}")
    with compose.hydra_at_conf() as hydra:
        config = hydra.compose_config("config", settings, RunMode.MULTIRUN, from_shell=False)
        context = HydraContext(hydra.config_loader, Callbacks(config))
        launchers = [
            Plugins.instance().instantiate_launcher(
                hydra_context=context, task_function=partial(attempt, task), config=config
            )
            for task in tasks
        ]

        def one(index: int) -> str | None:
            try:
                (job,) = launchers[index].launch([settings], initial_job_idx=index)
                return (
                    job.return_value if job.status == JobStatus.COMPLETED else "it did not finish"
                )
            except Exception as error:  # whatever the launcher raises for a job that it lost
                cause = " ".join(str(error).split())[:200]
                return f"the launcher lost it ({cause}); see the logs in {path}"

        at_once = config.hydra.launcher.get("array_parallelism") or _MOST_AT_ONCE
        with ThreadPoolExecutor(at_once) as pool:
            failures = list(pool.map(one, range(len(tasks))))
    for message in path.glob(".submitit/**/*.pkl"):  # the launcher's, spent; its logs stay
        message.unlink(missing_ok=True)
    return failures
