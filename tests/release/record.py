"""What a release does for ordinary commands and calls.

With a release installed, `python -m tests.release.record FOLDER` writes the record to which
test_release.py holds every later commit. A record is never made again from later code.
"""

import contextlib
import inspect
import io
import json
import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import hcvjax
from hcvjax import cli

TESTS = Path(__file__).resolve().parents[1]
COMMANDS = {
    "default": "",
    "camps": "treatment=camps treatment.camp_years=[0,4] treatment.uptake=0.7 seed=1",
    "published": "transmission=false economics.accounting=published treatment=thrice",
    "sweep": "-m treatment=annual,end setting.costs.per_course=5000,19000",
    "uptake": "study=uptake study.uptakes=[0.1,0.5,0.9]",
    "timing": "study=timing study.uptakes=[0.9] study.treatments=[start,twice_early]",
    "paper": "study=paper study.uptake.uptakes=[0.1,0.9] study.timing.uptakes=[0.9] "
    "study.timing.treatments=[end] study.validation.burn_ins=100",
    "psa": "study=psa replications=60 study.noise_replications=20 study.treatments=[annual,[0,5]]",
    "schedules": "study=schedules programme_years=3 study.max_camps=1 "
    "study.confirmation_replications=30",
}
CALLS = {
    "punjab": "setting=punjab treatment=twice_early setting.screening.cost_per_antibody_test=100",
    "pakistan": "setting=pakistan programme_years=14 economics.follow_up_years=5",
    "tornado": "setting=punjab study=tornado",
    "calibrate": "setting=pakistan study=calibrate",
    "setting_file": f"setting_file={TESTS / 'running/format_1/setting.yaml'}",
}
# The columns that tell a table's rows apart.
_LABELS = (
    *("scenario", "treatment", "uptake", "transmission", "accounting", "year", "category"),
    *("outcome", "parameter", "end", "check", "source", "strategy", "parameters", "key", "table"),
)
_CHOSEN_BY_CHANCE = {"winners": ["camps", "aim"]}
_YEARS = (-20, 0, 3, 10)  # enough of the yearly tables to show a change


def result_of(name, *for_calls):
    if name in CALLS:
        return hcvjax.run(*CALLS[name].split(" ", 0 if name == "setting_file" else -1), *for_calls)
    with tempfile.TemporaryDirectory() as folder:
        key = "hydra.sweep.dir" if name == "sweep" else "hydra.run.dir"
        _printed_by(*shlex.split(COMMANDS[name]), f"{key}={folder}")
        return hcvjax.load(folder)


def _printed_by(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        cli.main(arguments)
    return out.getvalue()


def tables_of(result):
    return {name: _described(name, table) for name, table in result.tables.items()}


def _described(name, table):
    """Its columns, and for each row's label the [mean, standard error, SD] of each estimate."""
    labels = _CHOSEN_BY_CHANCE.get(name) or [x for x in _LABELS if x in table]
    if name == "tornado":  # the release's had one strategy, and did not name it
        labels = [x for x in labels if x != "strategy"]
    if "year" in labels:
        table = table[table["year"].isin(_YEARS)]
    rows = {}
    for row in table.to_dict("records") if labels else ():
        found = rows.setdefault("|".join(str(row[x]) for x in labels), {})
        for high in (x for x in row if x.endswith("ci_high") and name not in _CHOSEN_BY_CHANCE):
            column = high.removesuffix("ci_high").removesuffix("_") or "mean"
            # A t interval on 30 replications; within 4% of that from 20 replications up.
            numbers = row[column], (row[high] - row[column]) / 2.045, row.get("sd", np.nan)
            found[column] = [float(f"{x:.7g}") if np.isfinite(x) else None for x in numbers]
    return {"columns": list(table), "rows": rows}


def surface():
    """Public names, arguments and configuration keys, and the answers that involve no chance."""
    from hcvjax import economics

    public = {name: getattr(hcvjax, name) for name in hcvjax.__all__}
    public |= {f"economics.{name}": getattr(economics, name) for name in economics.__all__}
    data = TESTS.parent / "conf/data"
    life = hcvjax.read_life_table(data / "wpp2024_death_rates.csv", "India", 2020)
    ages = hcvjax.read_age_table(data / "wpp2024_population.csv", location="Pakistan")
    draw = np.arange(200.0)
    costs = pd.DataFrame({"a": 0 * draw, "b": 10 + np.sin(draw), "c": 30 + np.cos(draw)})
    effects = pd.DataFrame({"a": 0 * draw, "b": 1 + np.sin(3 * draw), "c": 2 + np.cos(5 * draw)})
    means = pd.DataFrame({"strategy": list(costs), "cost": costs.mean(), "effect": effects.mean()})
    frames = {
        "frontier": economics.frontier(means),
        "acceptability": economics.acceptability(costs, effects, [5, 20]),
        "pairwise": economics.pairwise(costs, effects, [5, 20], "b"),
        "plane": economics.plane(costs, effects, "a").head(3),
    }
    studies = ("uptake", "timing", "paper", "calibrate", "psa", "tornado", "schedules", "validate")
    return {
        "arguments": {
            name: [f"{x.name} {x.kind.name}" for x in inspect.signature(thing).parameters.values()]
            for name, thing in public.items()
            if inspect.isfunction(thing)
        },
        "keys": {x: _keys(yaml.safe_load(_printed_by("--cfg", f"study={x}"))) for x in studies},
        "values": {
            "life_table": [life.life_expectancy, *life.from_age_years, *life.hazard_per_year],
            "age_table": [ages.total, ages.median_age, *ages.from_age_years, *ages.shares],
            "places": [life.location, life.year, ages.location, ages.year],
            "evpi": [economics.evpi(costs, effects, 20)],
            "critical_uptake": [economics.critical_uptake({0.1: 0, 0.5: 9, 0.9: 12})],
            **{
                f"{name}.{column}": frame[column].fillna(-1).tolist()
                for name, frame in frames.items()
                for column in frame
            },
        },
    }


def _keys(values, prefix=""):
    keys = []
    for name, value in values.items():
        keys += _keys(value, f"{prefix}{name}.") if isinstance(value, dict) else [prefix + name]
    return keys


def _write(path, record):
    path.write_text(json.dumps(record, separators=(",", ":")).replace('},"', '},\n"') + "\n")


if __name__ == "__main__":
    out = Path(sys.argv[1])
    out.mkdir(exist_ok=False)
    _write(out / "surface.json", surface())
    for case in COMMANDS | CALLS:
        _write(out / f"{case}.json", tables_of(result_of(case)))
