"""The package as users get it."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.slow


def run(*arguments, **options):
    return subprocess.run(
        list(map(str, arguments)), check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


def test_a_wheel_built_from_the_sdist_runs_from_an_unrelated_folder(tmp_path):
    run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)
    (wheel,) = Path("dist").glob("*.whl")
    run(sys.executable, "-m", "venv", "clean")
    run("clean/bin/pip", "install", "-q", "--no-compile", wheel)
    work, hcvjax = tmp_path / "elsewhere", tmp_path / "clean/bin/hcvjax"
    work.mkdir()
    assert run(hcvjax, "--version").split()[1] in wheel.name
    small = ["country=Ukraine", "setting.people.size=40000", "replications=2"]
    short_search = [
        "study=eliminate",
        "study.max_trials=8",
        "study.search_replications=2",
        "study.other_years=[]",
    ]
    for arguments in (
        [],
        ["study=paper", "replications=4", "study.validation={burn_ins:20,cohort_replications:2}"],
        small,
        small + short_search,
        [
            "study=evidence",
            "study.people=20000",
            "study.explain=false",
            "study.draws=0",
            "replications=3",
        ],
    ):
        run(hcvjax, *arguments, cwd=work)
    folders = sorted(work.glob("runs/*"))
    assert [json.loads((x / "manifest.json").read_text())["status"] for x in folders] == [
        "complete"
    ] * 5
    refused = subprocess.run([hcvjax, "--serve"], capture_output=True, text=True, check=False)
    assert refused.returncode == 1 and "[app]" in refused.stderr
    assert len(pd.read_csv(folders[1] / "comparison.csv")) == 361
    evidence = pd.read_csv(folders[4] / "evidence.csv")
    assert evidence["source"].nunique() == 13 and {"agrees", "miss"} < set(evidence["verdict"])
    assert "for a programme of 15 years" in (folders[4] / "report.html").read_text(encoding="utf-8")
    shutil.rmtree("clean")
