"""Hydra's submitit launcher, on its local executor and on a mock of Slurm's commands."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd
import psutil
import pytest

import hcvjax
from hcvjax.engine import limits
from tests.helpers import HCVJAX, QUICK, command

pytestmark = pytest.mark.slow
LOCAL = "hydra/launcher=submitit_local"


def assert_same_tables(folder, expected):
    for name, table in hcvjax.load(folder).tables.items():
        pd.testing.assert_frame_equal(
            table, expected.tables[name], check_exact=True, check_dtype=False
        )


def test_a_sweep_gives_the_files_of_a_local_one():
    arguments = ("-m", "treatment=annual,end", "replications=4")
    done = command(*arguments, LOCAL, "hydra.sweep.dir=out")
    assert done.returncode == 0, done.stderr
    assert len(list(Path().glob("out/.submitit/*/*_log.out"))) == 2
    assert_same_tables("out", hcvjax.run(*arguments))


def test_jobs_write_nothing_outside_the_results_folder():
    folder = "Ann's runs, 2"
    done = command("-m", "seed=1,2", "replications=2", LOCAL, f'hydra.sweep.dir="{folder}"')
    assert done.returncode == 0, done.stderr
    assert [path.name for path in Path().iterdir()] == [folder]


def test_a_study_split_by_replications_gives_the_files_of_a_local_one():
    arguments = ("study=uptake", "replications=5")
    done = command("-m", *arguments, "engine.shards=2", LOCAL, "hydra.sweep.dir=out")
    assert done.returncode == 0, done.stderr
    assert len(list(Path().glob("out/.submitit/*/*_log.out"))) == 2
    assert_same_tables("out", hcvjax.run(*arguments))


def test_a_killed_job_is_named_the_other_is_merged_and_the_sweep_goes_on():
    arguments = ["-m", "replications=2,600", "hydra.sweep.dir=out"]
    with subprocess.Popen(
        [*HCVJAX, *arguments, LOCAL], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as sweep:
        while not list(Path().glob("out/1/checkpoints/*/*.npz")):
            assert sweep.poll() is None
            time.sleep(0.05)
        (worker,) = [
            child
            for child in psutil.Process(sweep.pid).children(recursive=True)
            if any(file.path.endswith("1/.lock") for file in child.open_files())
        ]
        worker.kill()
        message = sweep.communicate()[1]
    assert sweep.returncode == 1 and "job 1 (replications=600) failed" in message
    assert hcvjax.load("out").replications["replication"].max() == 1
    assert hcvjax.run(*arguments).replications["replication"].max() == 599


@contextmanager
def started(*arguments, **options):
    """As from a terminal: a background shell would hand on an ignored Ctrl-C."""
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    command = [*HCVJAX, *arguments]
    with subprocess.Popen(command, preexec_fn=heed, start_new_session=True, **options) as process:
        try:
            yield process
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise


def logs():
    return sorted(Path().glob("out/.submitit/*/*_log.out"))


def test_a_finished_job_is_not_submitted_again():
    arguments = ("-m", *QUICK, "replications=1", "treatment=anual,end", LOCAL)
    for _ in range(2):
        with pytest.raises(hcvjax.HcvjaxError, match="did you mean annual"):
            hcvjax.run(*arguments, "hydra.sweep.dir=out")
        assert len(logs()) == 1


def test_a_finished_sweep_is_not_submitted_again_and_local_jobs_take_turns(monkeypatch):
    monkeypatch.setattr(limits, "cores", lambda: 1)
    arguments = ("-m", *QUICK, "replications=1", "seed=1,2", LOCAL, "hydra.sweep.dir=out")
    first = hcvjax.run(*arguments)
    started = sorted(path.stat().st_mtime for path in Path().glob("out/.submitit/*/*_log.err"))
    assert Path("out/0/manifest.json").stat().st_mtime < started[1]
    assert hcvjax.run(*arguments).answer == first.answer
    assert len(logs()) == 2


@pytest.mark.parametrize("work", ["seed=1,2", "engine.shards=2"])
def test_a_job_too_large_for_the_submitting_machine_still_runs(monkeypatch, work):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 10**6)
    arguments = ("-m", *QUICK, "replications=2", work, "hydra.sweep.dir=out")
    with pytest.raises(hcvjax.HcvjaxError, match="GB of memory"):
        hcvjax.run(*arguments)
    assert hcvjax.run(*arguments, LOCAL).answer


def test_ctrl_c_ends_local_jobs():
    arguments = ["-m", "replications=20000", "seed=1,2,3", "hydra.sweep.dir=out", LOCAL]
    with started(*arguments) as sweep:
        while not Path("out/0/manifest.json").exists():
            assert sweep.poll() is None
            time.sleep(0.05)
        children = psutil.Process(sweep.pid).children(recursive=True)
        sweep.send_signal(signal.SIGINT)
        assert sweep.wait(60) == 130
    psutil.wait_procs(children, 20)
    assert children and not [x for x in children if x.is_running() and x.status() != "zombie"]


def test_ctrl_c_cancels_jobs_in_slurms_queue():
    mocks = {
        "sbatch": 'cat "$1" >> scripts; echo $$ >> queued; echo "Submitted batch job $$"',
        "scancel": 'echo "$1" >> cancelled',
        "sacct": "echo 'JobID|State|NodeList'",
        "srun": "",
    }
    Path("bin").mkdir()
    for name, script in mocks.items():
        Path("bin", name).write_text(f"#!/bin/sh\n{script}\n")
        Path("bin", name).chmod(0o755)
    slurm = ["hydra/launcher=submitit_slurm", "hydra.launcher.partition=long"]
    with started(
        *["-m", "seed=1,2,3", *slurm, "hydra.launcher.mem_gb=7"],
        env=os.environ | {"PATH": f"{Path('bin').resolve()}{os.pathsep}{os.environ['PATH']}"},
    ) as sweep:
        while len(list(Path().glob("runs/*/.submitit/*/*_submitted.pkl"))) < 3:
            assert sweep.poll() is None
            time.sleep(0.05)
        time.sleep(0.5)
        sweep.send_signal(signal.SIGINT)
        assert sweep.wait(60) == 130
    queued, cancelled, scripts = (Path(x).read_text() for x in ("queued", "cancelled", "scripts"))
    assert cancelled == queued and len(queued.split()) == 3
    assert scripts.count("--partition=long") == scripts.count("--mem=7GB") == 3


def test_another_of_hydras_launchers_runs_every_job():
    arguments = ("-m", *QUICK, "replications=1", "seed=1,2")
    Path("conf/hydra/launcher").mkdir(parents=True)
    Path("conf/hydra/launcher/mine.yaml").write_text("defaults: [basic]")
    done = command(*arguments, "-cd", "conf", "hydra/launcher=mine", "hydra.sweep.dir=out")
    assert done.returncode == 0 and "jobs of mine" in done.stdout, done.stderr
    assert_same_tables("out", hcvjax.run(*arguments))
