"""Describe results for a record, and list the cases of release 768b647.

With that release installed, `python -m tests.release.record FOLDER` writes the record to which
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
# These columns tell a table's rows apart.
_LABELS = (
    *("scenario", "treatment", "uptake", "transmission", "accounting", "year", "category"),
    *("outcome", "parameter", "end", "check", "source", "strategy", "parameters", "key", "table"),
    *("goal", "lever", "limit"),
)
_CHOSEN_BY_CHANCE = {"winners": ["camps", "aim"]}
_MEANS = {"transmission": "share_missed"}
_YEARS = (-20, 0, 3, 10)  # These rows of the yearly tables are enough to show a change.
_YEARLY_TABLES = ("trajectories", "budget", "real")
# Student's t gives this for 95% and 30 replications. It is within 4% from 20 replications up.
_STANDARD_ERRORS_TO_CI_HIGH = 2.045


def result_of(name, *for_calls):
    """Run the named case and return its result. A command's result is loaded from its folder."""
    if name in CALLS:
        return hcvjax.run(*CALLS[name].split(" ", 0 if name == "setting_file" else -1), *for_calls)
    with tempfile.TemporaryDirectory() as folder:
        key = "hydra.sweep.dir" if name == "sweep" else "hydra.run.dir"
        printed_by(*shlex.split(COMMANDS[name]), f"{key}={folder}")
        return hcvjax.load(folder)


def printed_by(*arguments):
    """Run the `hcvjax` command in this process, and return what it printed."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        cli.main(arguments)
    return out.getvalue()


def tables_of(result):
    """Return the description of each of the result's tables, by the table's name."""
    return {name: describe(name, table) for name, table in result.tables.items()}


def describe(name, table):
    """Return the table's columns, and the [mean, standard error, SD] of each row's estimates."""
    labels = _CHOSEN_BY_CHANCE.get(name) or [x for x in _LABELS if x in table]
    if name in _YEARLY_TABLES:
        table = table[table["year"].isin(_YEARS)]
    rows = {}
    for row in table.to_dict("records") if labels else ():
        found = rows.setdefault("|".join(str(row[x]) for x in labels), {})
        for high in (x for x in row if x.endswith("ci_high") and name not in _CHOSEN_BY_CHANCE):
            column = high.removesuffix("ci_high").removesuffix("_") or _MEANS.get(name, "mean")
            error = (row[high] - row[column]) / _STANDARD_ERRORS_TO_CI_HIGH
            numbers = row[column], error, row.get("sd", np.nan)
            found[column] = [float(f"{x:.7g}") if np.isfinite(x) else None for x in numbers]
    return {"columns": list(table), "rows": rows}


def public_objects():
    """Return every object of the public interface, by its name under `hcvjax`."""
    from hcvjax import economics

    public = {name: getattr(hcvjax, name) for name in hcvjax.__all__}
    return public | {f"economics.{name}": getattr(economics, name) for name in economics.__all__}


def surface():
    """Return the public arguments, the configuration keys, and answers that involve no chance."""
    from hcvjax import economics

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
            for name, thing in public_objects().items()
            if inspect.isfunction(thing)
        },
        "keys": {x: keys_of(f"study={x}") for x in studies},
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


def keys_of(*arguments):
    """Return every configuration key that `hcvjax --cfg` prints for these arguments."""
    return _dotted_keys(yaml.safe_load(printed_by("--cfg", *arguments)))


def _dotted_keys(values, prefix=""):
    """Return the full name of each group and value, however deep. A path's years are not keys."""
    keys = []
    for name, value in values.items():
        keys.append(prefix + name)
        if isinstance(value, dict) and not any(str(x).isdigit() for x in value):
            keys += _dotted_keys(value, f"{prefix}{name}.")
    return keys


def write(path, record):
    """Write the record as compact JSON, with a line for each row so that it can be searched."""
    path.write_text(json.dumps(record, separators=(",", ":")).replace('},"', '},\n"') + "\n")


if __name__ == "__main__":
    out = Path(sys.argv[1])
    out.mkdir(exist_ok=False)
    write(out / "surface.json", surface())
    for case in COMMANDS | CALLS:
        write(out / f"{case}.json", tables_of(result_of(case)))
