import errno
import json
import shutil
import signal
import subprocess
import time
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

import hcvjax
from hcvjax import HcvjaxError, _source
from hcvjax.engine import burn_ins, checkpoints, kernels
from hcvjax.engine.runner import Engine
from hcvjax.running import folder, publish
from hcvjax.setup.experiment import Experiment
from tests.helpers import ANY_BURN_IN, HCVJAX, QUICK, ROOT, command, config_of

pytestmark = pytest.mark.slow


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def burn_ins_run(monkeypatch):
    """The (replication, attempt) of each burn-in from here on."""
    jobs, real = [], burn_ins.BurnIns.simulate

    def spy(self, lanes):
        jobs.extend(x[1:] for x in lanes)
        return real(self, lanes)

    monkeypatch.setattr(burn_ins.BurnIns, "simulate", spy)
    return jobs


def test_the_command_prints_a_table_writes_a_folder_and_agrees_with_python():
    done = command("replications=3")
    assert done.returncode == 0, done.stderr
    assert "on CPU" in done.stdout and "341,901 a QALY" in done.stdout and "3/3" in done.stderr
    (folder,) = Path("runs").iterdir()
    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["status"], manifest["config"]["replications"]) == (
        1,
        "complete",
        3,
    )
    assert not (folder / "checkpoints").exists()
    stored, fresh = hcvjax.load(folder), hcvjax.run("replications=3")
    assert stored.answer == fresh.answer
    for name, table in fresh.tables.items():
        pd.testing.assert_frame_equal(
            stored.tables[name], table, check_exact=True, check_dtype=False
        )


def test_help_version_and_one_line_errors():
    assert "study=paper" in command("--help").stdout
    assert command("--version").stdout == f"hcvjax {hcvjax.__version__}\n"
    shown = command("--cfg", "seed=7").stdout
    assert "per_course: 19000.0  # [A]" in shown and "seed: 7" in shown
    for argument in ("treatment.uptake=50", "--nonsense"):
        done = command(argument)
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert not list(Path().iterdir())


def test_burn_ins_that_never_reach_the_interval_end_the_run_and_leave_nothing():
    with pytest.raises(
        HcvjaxError, match=r"setting\.burn_in\.antibody_interval: none .* study=calibrate"
    ):
        hcvjax.run("setting.burn_in.years=1", "hydra.run.dir=out")
    assert not Path("out").exists()


def test_an_earlier_run_or_other_files_are_never_overwritten():
    arguments = (*QUICK, "replications=2", "hydra.run.dir=out")
    first = hcvjax.run(*arguments)
    before = contents("out")
    with pytest.raises(HcvjaxError, match="seed was 0 and is now 5"):
        hcvjax.run(*arguments, "seed=5")
    assert hcvjax.run(*arguments, "engine.workers=1").answer == first.answer
    assert contents("out") == before
    Path("out/manifest.json").unlink()
    with pytest.raises(HcvjaxError, match="holds other files"):
        hcvjax.run(*arguments)
    assert Path("out/summary.csv").exists()


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.02)


def test_a_killed_run_goes_on_to_the_same_numbers(burn_ins_run):
    arguments = [ANY_BURN_IN, "replications=300", "seed=11"]
    with subprocess.Popen(
        [*HCVJAX, *arguments, "hydra.run.dir=out"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        wait_for(lambda: list(Path().glob("out/checkpoints/*/*.npz")), process)
        process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(HcvjaxError, match="in use by another run"):
                hcvjax.run(*arguments, "hydra.run.dir=out")
        finally:
            process.kill()
    assert not Path("out/summary.csv").exists()
    with pytest.raises(HcvjaxError, match=r"treatment\.uptake was 0\.5 and is now 0\.6"):
        hcvjax.run(*arguments, "treatment.uptake=0.6", "hydra.run.dir=out")
    resumed = hcvjax.run(*arguments, "hydra.run.dir=out")
    assert 0 < len(burn_ins_run) < 300
    pd.testing.assert_frame_equal(
        resumed.replications, hcvjax.run(*arguments).replications, check_exact=True
    )


def test_a_full_disk_loses_nothing_finished(monkeypatch):
    arguments, real, saved = (*QUICK, "replications=6", "seed=12"), checkpoints.write_atomically, []

    def nearly_full(path, content):
        if saved:
            raise OSError(errno.ENOSPC, "No space left on device")
        saved.append(path)
        real(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "write_atomically", nearly_full)
        with pytest.raises(HcvjaxError, match=r"No space left on device; .* hydra\.run\.dir=out"):
            hcvjax.run(*arguments, "hydra.run.dir=out")
    assert saved[0].exists()
    saved[0].with_name("damaged.npz").write_bytes(saved[0].read_bytes()[:99])
    pd.testing.assert_frame_equal(
        hcvjax.run(*arguments, "hydra.run.dir=out").summary,
        hcvjax.run(*arguments).summary,
        check_exact=True,
    )


def test_a_sweep_compiles_once_reuses_burn_ins_and_matches_single_runs(burn_ins_run):
    before, common = len(kernels.in_memory), (*QUICK, "replications=3", "seed=13")
    swept = hcvjax.run(
        "-m",
        *common,
        "treatment=annual,end",
        "treatment.uptake=0.1,0.9",
        "setting.costs.per_course=1,2",
        "hydra.sweep.dir=out",
    )
    assert sorted(burn_ins_run) == [(0, 0), (1, 0), (2, 0)]
    assert len(kernels.in_memory) <= max(before, 1)
    summary = pd.read_csv("out/summary.csv")
    assert (
        summary["scenario"].nunique() == 8 and not summary.duplicated(["scenario", "outcome"]).any()
    )
    assert Path("out/report.html").exists()
    alone = hcvjax.run(
        *common, "treatment=end", "treatment.uptake=0.9", "setting.costs.per_course=2"
    ).replications.iloc[3:, 1:]
    in_sweep = swept.replications.query("scenario == 'end 90%; setting.costs.per_course=2'").iloc[
        :, 1:
    ]
    pd.testing.assert_frame_equal(
        in_sweep.reset_index(drop=True), alone.reset_index(drop=True), check_exact=True
    )


def test_a_failed_job_is_named_and_the_others_are_kept():
    with pytest.raises(
        HcvjaxError,
        match=r"job 1 \(.*=\[0.5,0.6\]\) failed: .* job 2 .* failed: .* results are in out",
    ):
        hcvjax.run(
            "-m",
            *QUICK[:2],
            "replications=2",
            "setting.burn_in.max_attempts=3",
            "setting.burn_in.antibody_interval=[0,1],[0.5,0.6],[2,3]",
            "hydra.sweep.dir=out",
        )
    assert hcvjax.load("out").summary["scenario"].nunique() == 2
    assert "Left out: job 1" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.other_versions
def test_format_1_still_opens(caplog):
    """Files as the first release wrote them. Never regenerate these."""
    stored = ROOT / "tests/running/format_1"
    assert hcvjax.load(stored / "run").summary.query("outcome == 'people'")["mean"].min() > 40_000
    assert hcvjax.run(f"setting_file={stored / 'setting.yaml'}", "replications=1").answer
    shutil.copytree(stored / "unfinished", "out")
    arguments = (*QUICK, "programme_years=2", "replications=2")
    resumed = hcvjax.run(*arguments, "hydra.run.dir=out")
    assert "will be simulated again" in caplog.text
    assert resumed.replications.equals(hcvjax.run(*arguments).replications)
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["versions"]["jax"] == jax.__version__ and manifest["made_by"]


@pytest.mark.parametrize("code", ["this", "other"])
def test_a_resume_uses_only_what_the_same_code_saved(monkeypatch, caplog, code):
    arguments = (*QUICK, "replications=2", "hydra.run.dir=out")
    with monkeypatch.context() as patch:
        patch.setattr(publish, "write", lambda *_, **__: 1 / 0)
        if code == "other":
            for source in (_source.OF_REPLICATIONS, _source.OF_FINISHED_RUNS):
                patch.setattr(source, "fingerprint", lambda: "other")
        with pytest.raises(ZeroDivisionError):
            hcvjax.run(*arguments)
    for path in Path().glob("out/checkpoints/*/*.npz"):
        rows = dict(np.load(path))
        assert "allow_pickle" not in rows  # NumPy 2.1 would store that argument
        rows["standard"]["patients"] = -1
        np.savez(path, **rows)
    kept = (hcvjax.run(*arguments).replications["patients"] == -1).tolist()
    assert kept == [code == "this"] * 4
    assert ("simulated again" in caplog.text) == (code == "other")


def test_an_unfinished_sweep_does_not_merge_jobs_of_other_code(caplog):
    arguments = ("-m", *QUICK, "replications=1", "treatment=annual,end", "hydra.sweep.dir=out")
    first = hcvjax.run(*arguments)
    for name, change in (("out", {"status": "running"}), ("out/0", {"made_by": "other"})):
        path = Path(name, "manifest.json")
        path.write_text(json.dumps(json.loads(path.read_text()) | change))
    pd.read_csv("out/0/summary.csv").assign(mean=-1.0).to_csv("out/0/summary.csv", index=False)
    pd.testing.assert_frame_equal(hcvjax.run(*arguments).summary, first.summary, check_dtype=False)
    assert "finished job 0," in caplog.text


def test_a_held_lock_that_cannot_be_deleted_as_on_windows_is_no_error(monkeypatch):
    unlink, held = Path.unlink, []

    def as_on_windows(path, **options):
        if path.name == ".lock" and held[0].is_locked:
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        unlink(path, **options)

    def lock(*arguments, **options):
        held.append(FileLock(*arguments, **options))
        return held[0]

    monkeypatch.setattr(Path, "unlink", as_on_windows)
    monkeypatch.setattr(folder, "FileLock", lock)
    assert hcvjax.run(*QUICK, "replications=1", "hydra.run.dir=out").answer
    assert held and not Path("out/.lock").exists()


def test_ctrl_c_saves_every_batch_that_was_finished():
    def stop_after_two_batches(_, done, total):
        if done >= 8:
            raise KeyboardInterrupt

    saved = checkpoints.Checkpoints(Path("out"))
    experiment = Experiment("test", config_of(*QUICK, "engine.workers=1"), (), range(100))
    with pytest.raises(KeyboardInterrupt):
        Engine(saved, stop_after_two_batches).read(experiment)
    assert [x for rows in saved.load(experiment) for x in rows["replication"]] == [*range(8)]


def test_a_corrected_shipped_value_does_not_shut_an_earlier_versions_folder():
    arguments = (*QUICK, "replications=2", "hydra.run.dir=out")
    first, manifest = hcvjax.run(*arguments), Path("out/manifest.json")
    stored = json.loads(manifest.read_text())
    stored["config"]["setting"]["costs"]["per_course"] = 1
    manifest.write_text(json.dumps(stored))
    with pytest.raises(HcvjaxError, match="holds another run"):
        hcvjax.run(*arguments)
    manifest.write_text(json.dumps(stored | {"made_by": "an earlier version"}))
    assert hcvjax.run(*arguments).summary.equals(first.summary)
    with pytest.raises(HcvjaxError, match="holds another run"):
        hcvjax.run(*arguments, "seed=1")
