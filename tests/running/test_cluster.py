"""Hydra's submitit launcher, on a real Slurm and on its local executor."""

import os
import shutil
import signal
import subprocess
import threading
import time
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd
import psutil
import pytest

import hcvjax
from hcvjax.engine import host
from hcvjax.running.launcher import Site
from tests.helpers import HCVJAX, QUICK, command
from tests.running.slurm import ask, queue, running, until

pytestmark = pytest.mark.slow
LOCAL = "hydra/launcher=submitit_local"
SLURM = "hydra/launcher=submitit_slurm"


@pytest.fixture(scope="module")
def _daemons():
    with running():
        yield


@pytest.fixture
def slurm(_daemons):
    yield
    ask("scancel", "--me")
    until(lambda: not queue())


def assert_same_tables(folder, expected):
    for name, table in hcvjax.load(folder).tables.items():
        pd.testing.assert_frame_equal(
            table, expected.tables[name], check_exact=True, check_dtype=False
        )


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


def logs(folder="out"):
    return sorted(Path(folder).glob(".submitit/*/*_log.out"))


def launch(tasks, launcher, *settings):
    """Launch tasks that simulate nothing, in the background, and return their future failures."""
    site = Site(launcher.split("=")[1], (launcher, *settings))
    future = Future()

    def work():
        try:
            future.set_result(site.launch(tasks, Path("out"), 0))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return partial(future.result, 300)


def gated(name):
    """Return a task that writes its job's id and its own to NAME, then waits for NAME.go."""

    def task():
        Path(f"{name}.new").write_text(f"{os.environ['SLURM_JOB_ID']} {os.getpid()}")
        Path(f"{name}.new").rename(name)
        while not Path(f"{name}.go").exists():
            time.sleep(0.05)

    return task


def ids_of(name):
    until(Path(name).exists)
    job, process = Path(name).read_text().split()
    Path(name).unlink()
    return job, int(process)


def put_on_path(monkeypatch, name, script):
    Path("bin").mkdir(exist_ok=True)
    Path("bin", name).write_text(f"#!/bin/sh\n{script}\n")
    Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", str(Path("bin").resolve()), prepend=os.pathsep)


def test_a_sweep_gives_the_tables_of_a_local_one_and_is_not_submitted_twice(slurm, monkeypatch):
    arguments = ("-m", *QUICK, "treatment=annual,end", "replications=2")
    expected = hcvjax.run(*arguments)
    folder = "Ann's runs, 2"
    arguments += (f'hydra.sweep.dir="{folder}"',)
    # The submitting machine is too small for a job, and must leave its devices alone.
    monkeypatch.setattr(host, "memory_bytes", lambda: 10**6)
    with pytest.raises(hcvjax.HcvjaxError, match="GB of memory"):
        hcvjax.run(*arguments)
    monkeypatch.delattr("jax.local_devices")
    for _ in range(2):
        assert hcvjax.run(*arguments, SLURM).answer == expected.answer
        assert len(logs(folder)) == 2
    assert_same_tables(folder, expected)
    assert [path.name for path in Path().iterdir()] == [folder]


def test_a_shard_that_runs_out_of_time_goes_on_from_its_checkpoints(slurm):
    arguments = (*QUICK, "replications=200")
    expected = hcvjax.run(*arguments)
    with started("-m", *arguments, "engine.shards=1", SLURM, "hydra.sweep.dir=out") as run:
        first = until(lambda: next(Path().glob("out/checkpoints/*/*.npz"), None))
        os.link(first, "first")
        (job,) = queue()
        ask("scancel", "--signal=USR2", job)  # Slurm sends this shortly before the limit.
        until(lambda: len(logs()) == 2 or run.poll() is not None)
        saved = set(first.parent.glob("*.npz"))
        until(lambda: set(first.parent.glob("*.npz")) - saved)
        assert first.samefile("first")  # The second job did not make it again.
        assert run.wait(300) == 0
    assert_same_tables("out", expected)


@pytest.mark.parametrize(
    ("saves", "settings", "tries", "remedy"),
    [
        (4, [], 4, None),
        (0, [], 3, "saving nothing new; raise hydra.launcher.timeout_min"),
        (4, ["hydra.launcher.max_num_timeout=0"], 1, "max_num_timeout=0 allows no more"),
    ],
)
def test_a_job_is_given_more_time_while_it_saves_more(slurm, saves, settings, tries, remedy):
    def task():
        number = len(list(Path().glob("try*"))) + 1
        Path(f"try{number}").touch()
        Path(f"out/{number if saves else 0}.npz").touch()
        if number != saves:
            signal.raise_signal(signal.SIGUSR2)

    (failure,) = launch([task], SLURM, *settings)()
    assert remedy in failure if remedy else failure is None
    assert len(logs()) == tries and not queue()


def test_jobs_that_are_paused_or_requeued_are_waited_for(slurm):
    requeue = "+hydra.launcher.additional_parameters.requeue=true"
    failures = launch(
        list(map(gated, "abcde")), SLURM, "hydra.launcher.array_parallelism=4", requeue
    )
    (a, _), (b, _), (c, _) = map(ids_of, "abc")
    ask("scontrol", "suspend", a)
    ask("scancel", "--signal=STOP", b)
    ask("scontrol", "requeuehold", c)
    until(lambda: {f"{a} SUSPENDED", f"{b} STOPPED", f"{c} PENDING"} <= set(queue("%i %T")))
    Path("d.go").touch()
    ids_of("e")  # The launcher has seen those states, since it has seen that d ended.
    ask("scontrol", "resume", a)
    ask("scancel", "--signal=CONT", b)
    ask("scontrol", "release", c)
    ask("scontrol", "update", f"JobId={c}", "StartTime=now")
    assert ids_of("c")[0] == c
    for name in "abce":
        Path(f"{name}.go").touch()
    assert failures() == [None] * 5 and len(logs()) == 5


def test_a_job_that_dies_is_named_and_one_whose_node_fails_goes_on(slurm, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "closed")  # A user's own default must hide no job.
    failures = launch(list(map(gated, "abc")), SLURM)
    (a, _), (b, worker), _ = map(ids_of, "abc")
    ask("scancel", a)
    os.kill(worker, signal.SIGKILL)
    until(lambda: len(ask("squeue", "--noheader", "--partition=main").splitlines()) == 1)
    ask("scontrol", "update", "NodeName=node", "State=DOWN", "Reason=test")
    ask("scontrol", "update", "NodeName=node", "State=RESUME")
    ids_of("c")
    Path("c.go").touch()
    cancelled, killed, moved = failures()
    assert "CANCELLED" in cancelled and cancelled.endswith(f".submitit/{a}")
    assert "FAILED" in killed and killed.endswith(f".submitit/{b}")
    assert moved is None


def test_a_job_that_finds_no_room_is_submitted_later(slurm, monkeypatch, caplog):
    # Slurm applies this limit only with a database, so a wrapper applies it in Slurm's words.
    limit = f"""
        [ -z "$(squeue --noheader)" ] && [ ! -e barred ] && exec {shutil.which("sbatch")} "$@"
        echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2
        echo "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy" >&2
        exit 1"""
    put_on_path(monkeypatch, "sbatch", limit)
    assert launch([os.getpid] * 2, SLURM)() == [None] * 2
    assert len(logs()) == 2 and caplog.text.count("waiting for room") == 1
    Path("barred").touch()  # No wait would help a user who may not have even one job.
    assert "not accepted (QOSMaxSubmitJobPerUserLimit" in launch([os.getpid], SLURM)()[0]


def test_a_bad_partition_gets_one_line(slurm, capfd):
    with pytest.raises(hcvjax.HcvjaxError, match=r"invalid partition.*check the hydra\.launcher"):
        hcvjax.run("-m", "seed=1,2", SLURM, "hydra.launcher.partition=nowhere")
    assert not capfd.readouterr().err


def test_the_settings_reach_slurm_and_ctrl_c_cancels_its_jobs(slurm):
    settings = [f"hydra.launcher.{x}" for x in ("partition=closed", "mem_gb=7", "timeout_min=9")]
    with started("-m", "seed=1,2,3", SLURM, *settings) as sweep:
        until(lambda: len(list(Path().glob("runs/*/.submitit/*/*_submitted.pkl"))) == 3)
        assert queue("%P %m %l") == ["closed 7G 9:00"] * 3
        sweep.send_signal(signal.SIGINT)
        assert sweep.wait(60) == 130
    assert not queue()


def test_a_study_split_between_local_jobs_gives_the_tables_of_a_whole_one(monkeypatch):
    arguments = (*QUICK, "study=uptake", "replications=3")
    expected = hcvjax.run(*arguments)
    monkeypatch.setattr(host, "memory_bytes", lambda: 10**7)  # This is too little for one lane.
    hcvjax.run("-m", *arguments, "engine.shards=2", LOCAL, "hydra.sweep.dir=out")
    assert len(logs()) == 2
    assert_same_tables("out", expected)


def test_a_killed_job_is_named_the_other_is_merged_and_the_sweep_goes_on():
    arguments = ["-m", *QUICK, "replications=2,100", "hydra.sweep.dir=out"]
    with started(*arguments, LOCAL, stderr=subprocess.PIPE, text=True) as sweep:
        until(lambda: list(Path().glob("out/1/checkpoints/*/*.npz")))
        (worker,) = [
            child
            for child in psutil.Process(sweep.pid).children(recursive=True)
            if any(file.path.endswith("1/.lock") for file in child.open_files())
        ]
        worker.kill()
        message = sweep.communicate()[1]
    assert sweep.returncode == 1 and "job 1 (replications=100) failed" in message
    assert hcvjax.load("out").replications["replication"].max() == 1
    assert hcvjax.run(*arguments).replications["replication"].max() == 99


def test_a_finished_job_is_not_submitted_again():
    arguments = ("-m", *QUICK, "replications=1", "treatment=anual,end", LOCAL)
    for _ in range(2):
        with pytest.raises(hcvjax.HcvjaxError, match="did you mean annual"):
            hcvjax.run(*arguments, "hydra.sweep.dir=out")
        assert len(logs()) == 1


@pytest.mark.parametrize(
    ("allowed", "each", "expected"),
    [
        ("GPU-c,GPU-d,-1,0", "null", ["GPU-c", "GPU-d", "GPU-c"]),
        (None, "null", ["GPU-a", "GPU-b", "GPU-a"]),
        ("4,5,6,7", 2, ["4,5", "6,7", "4,5"]),
        ("", "null", ["", "", ""]),
    ],
)
def test_local_jobs_are_dealt_the_gpus_that_the_user_allows(monkeypatch, allowed, each, expected):
    def task(name):
        seen = os.environ["CUDA_VISIBLE_DEVICES"], os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"]
        Path(name).write_text(" ".join(seen))

    put_on_path(monkeypatch, "nvidia-smi", "echo GPU-a; echo GPU-b")
    monkeypatch.setattr(host, "cores", lambda: 3)
    monkeypatch.setattr(host, "memory_bytes", lambda: 10**12)
    monkeypatch.delenv("XLA_PYTHON_CLIENT_PREALLOCATE", raising=False)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    if allowed is not None:
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", allowed)
    tasks = [partial(task, name) for name in "abc"]
    assert launch(tasks, LOCAL, f"hydra.launcher.gpus_per_node={each}")() == [None] * 3
    assert [Path(name).read_text() for name in "abc"] == [f"{x} false" for x in expected]


def test_asking_for_more_gpus_than_are_allowed_gets_one_line(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "1")
    with pytest.raises(hcvjax.HcvjaxError, match="gpus_per_node=2: only 1 can be used"):
        hcvjax.run("-m", "seed=1,2", LOCAL, "hydra.launcher.gpus_per_node=2")


def test_local_jobs_take_turns(monkeypatch):
    def task():
        Path("busy").mkdir()
        time.sleep(0.5)
        Path("busy").rmdir()

    monkeypatch.setattr(host, "cores", lambda: 1)
    assert launch([task] * 2, LOCAL)() == [None] * 2


def test_ctrl_c_ends_local_jobs():
    arguments = ["-m", "replications=20000", "seed=1,2,3", "hydra.sweep.dir=out", LOCAL]
    with started(*arguments) as sweep:
        until(Path("out/0/manifest.json").exists)
        children = psutil.Process(sweep.pid).children(recursive=True)
        sweep.send_signal(signal.SIGINT)
        assert sweep.wait(60) == 130
    psutil.wait_procs(children, 20)
    assert children and not [x for x in children if x.is_running() and x.status() != "zombie"]


def test_another_of_hydras_launchers_runs_every_job():
    arguments = ("-m", *QUICK, "replications=1", "seed=1,2")
    Path("conf/hydra/launcher").mkdir(parents=True)
    Path("conf/hydra/launcher/mine.yaml").write_text("defaults: [basic]")
    done = command(*arguments, "-cd", "conf", "hydra/launcher=mine", "hydra.sweep.dir=out")
    assert done.returncode == 0 and "jobs of mine" in done.stdout, done.stderr
    assert_same_tables("out", hcvjax.run(*arguments))
