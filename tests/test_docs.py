"""The manual's commands work as typed."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hcvjax
from hcvjax.inputs.sweeps import expand
from hcvjax.running.job import load
from hcvjax.running.single import plan
from tests.helpers import QUICK, ROOT, code_blocks, command

PAGES = [
    path.relative_to(ROOT).as_posix()
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
]
TUTORIALS = {
    "docs/tutorial-two-camps.md": "runs/sure/acceptability.csv",
    "docs/tutorial-strategies.md": "runs/sure/acceptability.csv",
    "docs/tutorial-own-region.md": "runs/plan/costed_plan.csv",
}
# Other tests judge the answers, so a few draws and a short search will do.
SHORTER = {
    "runs/(first|plans)": r"\g<0> replications=4",
    " replications=100": " replications=10",
    "study=psa": r"\g<0> study.noise_replications=2",
    "study=schedules": r"\g<0> replications=2 study.confirmation_replications=4",
    "study=(eliminate|budget)": r"\g<0> replications=4 study.max_trials=3 "
    "study.search_replications=2 study.campaign_years=2",
}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    targets = re.findall(r'(?:\]\(|src=")(?!http|#)([^)#"]+)', text)
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []


@pytest.mark.slow
def test_every_command_outside_the_tutorials_is_valid():
    blocks = [block for page in PAGES if page not in TUTORIALS for block in code_blocks(page, "sh")]
    lines = [
        line
        for block in blocks
        for line in block.replace("\\\n", " ").splitlines()
        if line.startswith("hcvjax")
    ]
    assert len(lines) > 10
    for line in lines:
        words = shlex.split(line, comments=True)[1:]
        if "study=world" in words and "study.countries" not in line:
            words.append("study.countries=Uganda")  # Other tests build every country.
        if not any(word.startswith("--") for word in words):
            assert plan(load(*expand([word for word in words if word != "-m"])[0])), line


def test_every_column_is_described():
    result, text = (
        hcvjax.run(*QUICK, "replications=1"),
        (ROOT / "docs/outputs.md").read_text(encoding="utf-8"),
    )
    described = set(re.findall(r"`(\w+)`", text))
    names = {name for table in result.tables.values() for name in table.columns}
    stems = {
        re.sub(
            r"^(population|patient)_(?=life|qalys|cost)|_(discounted|[cu]i_(low|high))$", "", name
        )
        for name in names
    }
    assert {
        name
        for name in stems
        if not {name, name.removeprefix("cost_"), f"{name}_discounted"} & described
    } == set()


@pytest.mark.slow
@pytest.mark.parametrize("page", TUTORIALS)
def test_a_tutorial_works_as_typed(page):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "\n".join(code_blocks(page, "sh"))
    for typed, shorter in SHORTER.items():
        script = re.sub(typed, shorter, script)
    subprocess.run(
        ["bash", "-ec", script],
        check=True,
        env=os.environ | {"PATH": path},
    )
    subprocess.run([sys.executable, "-c", "\n".join(code_blocks(page, "python"))], check=True)
    assert Path(TUTORIALS[page]).exists()


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/extending.md"])
def test_each_python_example_runs_by_itself(page):
    blocks = code_blocks(page, "python")
    assert blocks
    for block in blocks:
        subprocess.run([sys.executable, "-c", block], check=True)


@pytest.mark.slow
def test_the_recipes_add_their_lever_parameter_and_outcome():
    for folder in ("hcvjax", "conf"):
        shutil.copytree(ROOT / folder, folder)
    for block in code_blocks("docs/extending.md", "diff"):
        name, *lines = block.splitlines(keepends=True)
        old, new = ("".join(x[1:] for x in lines if x[0] in kept) for kept in (" -", " +"))
        path = Path(name.removeprefix("#").strip())
        assert path.read_text().count(old) == 1, name
        path.write_text(path.read_text().replace(old, new))
    edited = [*Path("hcvjax").rglob("*.py"), *Path("conf").rglob("*.yaml")]
    assert 0 < sum("peer_education" in x.read_text(encoding="utf-8") for x in edited) <= 6

    def run(name, *overrides):
        done = command(*common, *overrides, f"hydra.run.dir={name}")
        assert done.returncode == 0, done.stderr
        return hcvjax.load(name)

    common = ["setting=pakistan", "replications=10", "strategy=combined"]
    plain = run("plain")
    assert plain.summary.equals(hcvjax.run(*common).summary)
    years = plain.trajectories.query("year > 0")
    assert years["reinfections"].between(0, years["infections"]).all()
    assert years["reinfections"].any()
    protected = run("protected", "setting.disease.reinfection_clearance_factor=3")
    assert protected.trajectories["f0"].sum() < plain.trajectories["f0"].sum()

    common[-1:] = "strategy.peer_education_coverage=0.8", "setting.costs.per_peer_education_year=50"
    current, own = (x for _, x in run("lever").trajectories.query("year > 0").groupby("treatment"))
    assert own["cost_prevention"].to_numpy() == pytest.approx(0.8 * 50 * own["injector_years"])
    assert own["infections_needles"].sum() < current["infections_needles"].sum()
    lever = "{family:gamma,keys:[levers.peer_education_coverage],relative_sd:0.2}"
    psa = run("psa", "study=psa", "study.noise_replications=2", f"+study.distributions.a={lever}")
    drawn = {"levers.peer_education_coverage", "disease.reinfection_clearance_factor"}
    assert drawn <= set(psa.tables["parameters"])


@pytest.mark.slow
def test_the_example_notebook_runs_and_shows_its_answer_and_figures():
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "docs/example.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=Path.cwd(), timeout=600)
    outputs = [x for cell in notebook.cells for x in cell.get("outputs", ())]
    shown = [
        x["data"].get("text/html", "") for x in outputs if x["output_type"] == "execute_result"
    ]
    assert "Lives saved" in shown[0] and shown[1].count("<img") == 2
    assert Path("runs/screen-or-prevent/results.xlsx").exists()
