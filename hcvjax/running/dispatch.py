"""Decides from the overrides what kind of run this is, and where it goes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from hcvjax._errors import HcvjaxError
from hcvjax.engine import hardware
from hcvjax.inputs import compose
from hcvjax.inputs.compose import Job
from hcvjax.inputs.overrides import expand
from hcvjax.running import launcher, single
from hcvjax.running.console import Screen
from hcvjax.running.result import Result
from hcvjax.running.sweep import Sweep


def dispatch(overrides: Sequence[str], *, sweep: bool, command_line: bool) -> Result:
    """The command always prints and writes; a call from Python writes if it names a folder."""
    each = expand(overrides) if sweep else [list(overrides)]
    if not each:
        raise HcvjaxError("this sweep has no values; list some as key=1,2,3")
    composed, screen = compose.compose(each[0]), Screen(quiet=not command_line)
    named = [
        key
        for key in ("hydra.run.dir", "hydra.sweep.dir")
        if any(x.startswith(f"{key}=") for x in overrides)
    ]
    key = named[0] if len(named) == 1 else "hydra.sweep.dir" if sweep else "hydra.run.dir"
    remote = launcher.is_remote(composed)
    path = (
        Path(str(compose.resolved(composed, key))).expanduser()
        if named or command_line or remote
        else None
    )
    try:
        if len(each) > 1:
            jobs = Sweep(overrides, each, screen)
            _announce(jobs.jobs, screen)
            return jobs.run(path, remote=remote)
        job = compose.job_of(each[0], composed)
        single.plan(job)
        _announce([job], screen)
        return single.run(
            job, path, screen, first=partial(_run_shards, job, path) if remote and path else None
        )
    except OSError as error:
        raise HcvjaxError(
            f"{path}: {error.strerror or error}; mend that and run the same command with "
            f"{key}={path} to go on"
        ) from None
    except KeyboardInterrupt:
        raise KeyboardInterrupt(
            f"stopped; run the same command with {key}={path} to go on" if path else "stopped"
        ) from None


def _announce(jobs: Sequence[Job], screen: Screen) -> None:
    config, setting = jobs[0].config, jobs[0].config.setting
    start = f"a {setting.burn_in_years}-year burn-in" if setting.start == "burn_in" else "a survey"
    screen.say(
        f"{setting.name}: {setting.people.size:,} simulated people, a "
        f"{config.programme_years}-year programme after {start}, on {hardware.detect().describe()}"
    )
    for line in dict.fromkeys(line for job in jobs for line in job.understood):
        screen.say(line)


def _run_shards(job: Job, path: Path) -> None:
    if not any(experiment.replications for experiment in single.plan(job)):
        raise HcvjaxError(
            "hydra/launcher: each trial of a calibration needs the last, so it cannot be split; "
            "run it without a launcher"
        )
    tasks = [
        partial(single.run_shard, job, path.resolve(), shard)
        for shard in range(job.config.engine.shards)
    ]
    for shard, failure in enumerate(launcher.launch(tasks, job.overrides, path)):
        if failure:
            raise HcvjaxError(
                f"shard {shard} failed: {failure}; the same command on {path} goes on from the "
                "finished replications"
            )
