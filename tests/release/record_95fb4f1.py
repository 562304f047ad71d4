"""List the cases of release 95fb4f1, and make their records and fixtures.

`python -m tests.release.record_95fb4f1` writes the folder 95fb4f1/, to which test_95fb4f1.py holds
every later commit. It refuses unless `hcvjax` is imported from an untouched clone of that release.
"""

import contextlib
import shutil
import tempfile
from pathlib import Path

import hcvjax
from hcvjax.app import address
from hcvjax.app.place import Source
from hcvjax.app.requests import Requests
from tests.release import record
from tests.release.record_d647da7 import clone_of, contents_of

COMMIT = "95fb4f1"
RELEASE = Path(__file__).resolve().with_name(COMMIT)
PLANS = {
    "screen": {
        "drives": {"adults": {"share_per_year": 0.2, "from_age_years": 30}},
        "confirmation_probability": 0.9,
        "start_probability": 0.9,
    },
    "prevent": {"clinic_risk_reduction": 0.5, "needle_programme_coverage": 0.6},
}
# A later release may correct a country, so these cases use the file that this release wrote.
NIGERIA = (f"setting_file={RELEASE / 'Nigeria.yaml'}", "start_year=2027", "uncertainty=inputs")
THREE = ("study=world", "study.countries=[Nigeria,Egypt,France]", "start_year=2027")
CASES = {
    "country": lambda: hcvjax.run(*NIGERIA, "replications=200", strategies=PLANS),
    "search": lambda: hcvjax.run(
        *NIGERIA, "replications=32", "study=budget", "study.budget=2e8", "study.max_trials=8"
    ),
}
_SHORT = ("replications=4", "strategy=combined", "horizon_year=2036")
FOLDERS = {
    "country_run": ("country=Nigeria", "start_year=2027", *_SHORT),
    "world_run": THREE + _SHORT,
}
UNFINISHED = (
    "country=Nigeria",
    "start_year=2027",
    "replications=16",
    *_SHORT[1:],
    "study.explain=false",
)
STATE = {
    "country": "KHM",
    "start": "2027",
    "currency": "KHR",
    "rate": "4100",
    "figures.infected": "200000",
    "figures.infected.low": "150000",
    "figures.infected.high": "260000",
    "costs.per_course": "90",
    "adults": "25",
    "pin1": "Safer clinics",
    "pin1.clinic_risk_reduction": "40",
}


def request_at(query):
    """Return what the page asks of `hcvjax.run` at an address."""
    state = address.state_in(query).state
    assert not address.faults_in(state) and state.keys() == STATE.keys()
    return Requests(state, Source(state["country"], None), Path.cwd()).settled()


def _keep(name):
    """Keep what `load` and `plot` read of a folder."""
    shown = shutil.ignore_patterns("*.html", "*.xlsx", "*.svg", "*.png")
    shutil.copytree(name, RELEASE / name, ignore=shown)


def _keep_unfinished():
    def stop_once_saved(*_):
        if any(Path("unfinished").rglob("*.npz")):
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        hcvjax.run(
            *UNFINISHED, "engine.workers=1", "hydra.run.dir=unfinished", progress=stop_once_saved
        )
    _keep("unfinished")


def _write():
    record.printed_by("country=Nigeria", "--template", str(RELEASE / "Nigeria.yaml"))
    query = address.query_of(STATE)
    request = request_at(query)
    shutil.copy(request.setting, RELEASE / "edits.yaml")
    page = {"address": query, "overrides": request.overrides, "strategies": request.strategies}
    record.write(RELEASE / "page.json", page)
    for name, arguments in FOLDERS.items():
        hcvjax.run(*arguments, f"hydra.run.dir={name}")
        _keep(name)
        record.write(RELEASE / f"{name}.json", contents_of(hcvjax.load(name)))
    _keep_unfinished()
    record.write(RELEASE / "country.json", record.tables_of(CASES["country"]()))
    record.write(RELEASE / "search.json", record.tables_of(CASES["search"]()))


if __name__ == "__main__":
    clone_of(COMMIT)
    RELEASE.mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _write()
