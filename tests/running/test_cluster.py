"""Hydra's submitit launcher, on its local executor."""

import subprocess
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

import hcvjax
from tests.helpers import HCVJAX, command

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
    arguments = ["-m", "replications=2,200", "hydra.sweep.dir=out"]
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
    assert sweep.returncode == 1 and "job 1 (replications=200) failed" in message
    assert hcvjax.load("out").replications["replication"].max() == 1
    assert hcvjax.run(*arguments).replications["replication"].max() == 199
