"""Choose a run's folder, and hand the run to `single` or to `sweep`.

It simulates nothing itself. If the run is stopped or a file fails, it says how to go on.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from omegaconf import DictConfig, OmegaConf

from hcvjax._errors import HcvjaxError
from hcvjax._files import CONF
from hcvjax.engine import placement, sizing
from hcvjax.inputs.hydra_configs import resolved
from hcvjax.inputs.python_data import PythonData
from hcvjax.inputs.resolve import Inputs
from hcvjax.inputs.sweeps import JobList
from hcvjax.running import launcher, single
from hcvjax.running.console import Screen
from hcvjax.running.job import Job
from hcvjax.running.result import Result
from hcvjax.running.sweep import Sweep


def execute(
    overrides: Sequence[str],
    job_list: JobList,
    inputs: Inputs | PythonData,
    screen: Screen,
    *,
    command_line: bool,
) -> Result:
    """Run one job or a sweep, here or through a launcher, and return the result.

    With one job, `inputs` are that job's resolved inputs. With several, they are only the data that
    were passed from Python, and each job resolves its own inputs.
    """
    named = _named_folders(job_list.composition.config)
    key = (
        named[0] if len(named) == 1 else "hydra.sweep.dir" if job_list.is_sweep else "hydra.run.dir"
    )
    site = launcher.site_of(job_list.composition.config)
    path = (
        _folder(job_list.composition.config, key)
        if named or command_line or site.is_remote
        else None
    )
    try:
        if isinstance(inputs, PythonData):
            sweep = Sweep(overrides, job_list.each, screen, site, inputs)
            with _on_a_device(sweep.jobs, site, screen, command_line=command_line):
                return sweep.run(path)
        job = Job.of(inputs)
        single.plan(job)
        with _on_a_device([job], site, screen, command_line=command_line):
            shards = partial(_run_shards, job, path, site) if site.is_remote and path else None
            result = single.run(job, path, screen, shards=shards, device=site.description)
        if command_line:  # From Python, an error would cost the caller the rest of the result.
            single.check_whole(result)
        return result
    except OSError as error:
        raise HcvjaxError(
            f"{path}: {error.strerror or error}; mend that and run the same command with "
            f"{key}={path} to go on"
        ) from None
    except KeyboardInterrupt:
        raise KeyboardInterrupt(
            f"stopped; run the same command with {key}={path} to go on" if path else "stopped"
        ) from None


def _named_folders(composed: DictConfig) -> list[str]:
    """Return which of `hydra.run.dir` and `hydra.sweep.dir` differ from their defaults."""
    default = (CONF / "config.yaml").read_text(encoding="utf-8")
    named = []
    for kind in ("run", "sweep"):
        unresolved = OmegaConf.to_container(composed.hydra[kind])
        assert isinstance(unresolved, dict)
        if f"dir: {unresolved.get('dir')}\n" not in default:
            named.append(f"hydra.{kind}.dir")
    return named


def _folder(composed: DictConfig, key: str) -> Path:
    """Return the folder that `key` names, with its interpolations filled in."""
    if (name := resolved(composed, key)) in (None, ""):
        raise HcvjaxError(f"{key}: no folder is named; give one, or leave the key out")
    return Path(str(name)).expanduser()


@contextmanager
def _on_a_device(
    jobs: Sequence[Job], site: launcher.Site, screen: Screen, *, command_line: bool
) -> Iterator[None]:
    """Choose the device for the block, and say what is about to be simulated on it."""
    experiments = [x for job in jobs for x in job.experiments]
    # A search or a fit plans each trial from the last, so its work is not known to be small.
    is_known = not any(x.traits.searches_levers or x.traits.fits_transmission for x in jobs)
    with placement.for_the_work(
        experiments if is_known else [], owns_process=command_line and not site.is_remote
    ) as is_small:
        # In a sweep, a job that does not fit fails alone.
        if len(jobs) == 1 and not site.is_remote:
            single.check_fits(jobs[0])
        _announce(jobs, site, screen)
        if is_small and not site.is_remote:
            screen.say("This is too small to gain from a GPU; JAX_PLATFORMS=cuda uses one anyway.")
        yield


def _announce(jobs: Sequence[Job], site: launcher.Site, screen: Screen) -> None:
    """Print what is about to be simulated, and how the user's inputs were understood."""
    if jobs[0].traits.has_own_settings:
        screen.say(f"Each source runs in a setting of its own, on {site.description}")
        return
    config = jobs[0].config
    if jobs[0].traits.spans_countries:
        screen.say(f"{config.replications:,} draws of each country's inputs, on {site.description}")
        return
    setting = jobs[0].config.setting
    start = f"a {setting.burn_in_years}-year burn-in" if setting.start == "burn_in" else "a survey"
    since = f" from {config.first_calendar_year}," if config.first_calendar_year else ""
    start += f" in {setting.survey_year}" if setting.survey_year else ""
    if config.horizon_year:
        start += f", simulated to the end of {config.year_numbered(config.simulated_years)}"
    screen.say(
        f"{setting.name}: {setting.people.size:,} simulated people, a "
        f"{config.programme_years}-year programme{since} after {start}, on {site.description}"
    )
    for line in dict.fromkeys(line for job in jobs for line in job.inputs.understood):
        screen.say(line)


def _run_shards(job: Job, path: Path, site: launcher.Site) -> None:
    """Have the launcher simulate a job's replications in shards, into the folder's checkpoints."""
    experiments = job.experiments
    if not any(x.replications for x in experiments):
        raise HcvjaxError(
            "hydra/launcher: each trial of a calibration needs the last, so it cannot be split; "
            "run it without a launcher"
        )
    sizing.check_results_fit(*experiments)  # The shards are merged on this machine.
    tasks = [
        partial(single.run_shard, job, path.resolve(), shard)
        for shard in range(job.config.engine.shards)
    ]
    for shard, failure in enumerate(site.launch(tasks, path, sizing.bytes_needed(experiments))):
        if failure:
            raise HcvjaxError(
                f"shard {shard} failed: {failure}; the same command on {path} goes on from the "
                "finished replications"
            )
