"""Print how often a country's 95% ranges hold the answers of a simulated truth.

Each trial makes up a true country, with every input known, and simulates it for its figures and its
answers. The figures are then hidden behind errors of the stated size and given to hcvjax as a user
would give them. The errors are drawn here, by code that the ranges do not share.
"""

import argparse
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import hcvjax
from hcvjax.engine.runner import Engine
from hcvjax.inputs.python_data import PythonData
from hcvjax.running.job import load
from hcvjax.setup.experiment import first_attempts
from hcvjax.studies.draws.sampler import Sampler, held_still
from hcvjax.studies.findings import comparing, tabulate

COUNTRIES = ("NGA", "UKR", "IND", "PAK", "BRA", "EGY", "KEN", "VNM", "MAR", "UZB")
TRUE_REPLICATIONS = 32  # These leave the truth with under a fifth of one draw's chance.
# A stated figure is within this factor of the truth 95% of the time.
FACTORS = {"infected": 1.6, "new_infections": 2.0, "deaths": 2.0, "injectors": 3.0}
_ANSWERS = ("infections_averted", "liver_deaths_averted", "dalys", "net_cost", "net_benefit")
_YEARLY = ("infections", "liver_deaths")
_STRATEGY = "study.explain=false", "strategy=combined", "start_year=2024"
_FIRST_TRUE_SEED = 10**6
_MOST_STATEMENTS = 10


def _answers(tables: dict[str, pd.DataFrame], end: str) -> dict[str, float]:
    """Return the strategy's real answers: their means if `end` is empty, or that end of each."""
    summary = tables["summary"].query("treatment == 'combined'").set_index("outcome")
    scale = summary.loc["real_people_per_simulated", "mean"]
    value = tables["value"].iloc[-1]
    year = tables["real"].query("treatment == 'combined' and calendar_year == 2030").iloc[0]
    return {f"{x} in 2030": year[f"{x}_{end}" if end else x] for x in _YEARLY} | {
        name: summary.loc[name, end or "mean"] * scale
        if name in summary.index and name.endswith("averted")
        else value[f"{name}_{end}" if end else name]
        for name in _ANSWERS
    }


def _truth(code: str, trial: int, more: Sequence[str]) -> tuple[dict[str, float], dict[str, float]]:
    """Return a made-up country's figures, as its simulated first year has them, and its answers."""
    known = load(f"country={code}", *_STRATEGY, *more, f"seed={_FIRST_TRUE_SEED + trial}").config
    sampler = Sampler(known)
    # The four figures keep the country's values, and every other input is drawn and stays hidden.
    drawn = sampler.values(first_attempts([0]))
    hidden = {k: x.item() for k, x in drawn.items() if k.removeprefix("figures.") not in FACTORS}
    config = held_still(sampler.config_with(hidden))
    experiment = replace(comparing(config), replications=range(TRUE_REPLICATIONS))
    tables = tabulate(Engine().simulate(experiment)).tables
    scale = config.setting.real_population / config.setting.people.size
    day_0, first_year = (tables["trajectories"].iloc[x] for x in (0, 1))
    chronic = 1 - config.setting.disease.clearance_probability
    figures = {
        "infected": day_0["rna_prevalence"] * day_0["population"] * scale,
        "new_infections": first_year["infections"] * scale * chronic,
        "deaths": first_year["liver_deaths"] * scale,
        "injectors": day_0["idu_prevalence"] * day_0["population"] * scale,
    }
    return figures, _answers(tables, "")


def _stated(figures: dict[str, float], random: np.random.Generator) -> dict[str, Any]:
    """Return the figures with their errors and their intervals, as a user's setting."""
    stated: dict[str, Any] = {"figures": {}, "intervals": {}}
    for name, factor in FACTORS.items():
        value = figures[name] * math.exp(random.normal() * math.log(factor) / 1.96)
        stated["figures"][name] = value
        stated["intervals"][f"figures.{name}"] = [value / factor, value * factor]
    return stated


def holds(trial: int, *more: str) -> dict[str, dict[str, bool]]:
    """Say whether each answer's range holds the truth, and whether its mean's interval does."""
    code = COUNTRIES[trial % len(COUNTRIES)]
    figures, truth = _truth(code, trial, more)
    random = np.random.default_rng(trial)
    arguments = f"country={code}", *_STRATEGY, *more, f"seed={trial}"
    for _ in range(_MOST_STATEMENTS):
        stated = _stated(figures, random)
        with suppress(hcvjax.HcvjaxError):  # A user whose figures are refused must give others.
            load(*arguments, data=PythonData(stated))
            break
    tables = hcvjax.run(*arguments, setting=stated).tables
    found = {}
    for kind in ("ui", "ci"):
        low, high = (_answers(tables, f"{kind}_{end}") for end in ("low", "high"))
        found[kind] = {name: bool(low[name] <= x <= high[name]) for name, x in truth.items()}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=60)
    parser.add_argument("overrides", nargs="*")
    options = parser.parse_args()
    trials = [holds(x, *options.overrides) for x in range(options.trials)]
    for kind, name in (("ui", "The 95% range"), ("ci", "The mean's interval")):
        table = pd.DataFrame([x[kind] for x in trials])
        print(
            f"{name}, of {len(table)}: {table.sum().to_dict()}; in all {table.mean(axis=None):.1%}"
        )


if __name__ == "__main__":
    main()
