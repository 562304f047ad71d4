"""This script sets the two searches beside an exhaustive grid of plans.

The grid goes through `hcvjax.run` as any user's strategies do, on the report's own replications.
Run it as `python -m benchmarks.grid POINTS OVERRIDE...`.
"""

import copy
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import hcvjax

_PLANS_PER_RUN = 64
_FALL_IN_INFECTIONS = 0.8
Plan = dict[str, Any]


class Versus(NamedTuple):
    """These are the same measure of the search's plan and of the grid's best."""

    search: float
    grid: float


def plans_of(result: hcvjax.Result, points: int) -> Iterator[Plan]:
    """Yield a search's base with every combination of its levers' values, corners included."""
    study = result.config["study"]
    levers = [x for x in study["levers"].values() if x]
    care = result.config["setting"]["care"]
    floors = [_at(care, x["key"]) or 0.0 for x in levers]
    axes = [
        np.unique(np.linspace(max(x["bounds"][0], floor), max(x["bounds"][1], floor), points))
        for x, floor in zip(levers, floors, strict=True)
    ]
    base = {
        key: max(x, care[key]) if isinstance(x, float) else x
        for key, x in study["base"].items()
        if x is not None
    }
    for values in product(*axes):
        plan = copy.deepcopy(base)
        for lever, value in zip(levers, values, strict=True):
            *parents, name = lever["key"].split(".")
            group = _at(plan, ".".join(parents)) if parents else plan
            group[name] = float(value)
        yield plan


def _at(values: Mapping[str, Any], key: str) -> Any:
    found: Any = values
    for name in key.split("."):
        found = (found or {}).get(name)
    return found


def outcomes_of(place: Sequence[str], plans: Sequence[Plan], year: int) -> pd.DataFrame:
    """Return each plan's spending until a year and fall in infections then, and its value."""
    tables = []
    for first in range(0, len(plans), _PLANS_PER_RUN):
        named = {f"plan {k}": x for k, x in enumerate(plans[first : first + _PLANS_PER_RUN], first)}
        found = hcvjax.run(*place, f"goal_year={year}", "study.explain=false", strategies=named)
        budget = found.tables["budget"].query(
            f"calendar_year <= {year} and category in ['antivirals', 'screening', 'prevention']"
        )
        goals = found.tables["goals"].query("goal == 'fall_in_infections'").set_index("scenario")
        table = found.tables["value"].set_index("scenario")[["extra_programme_spending", "dalys"]]
        table = table.assign(spent=budget.groupby("scenario")["change"].sum(), fall=goals["mean"])
        tables.append(table.loc[list(named)])
    return pd.concat(tables)


def cheapest(result: hcvjax.Result, grid: pd.DataFrame) -> Versus:
    """Return what the search's first plan and the grid's cheapest spend to meet the goal."""
    meeting = grid[grid["fall"] >= _FALL_IN_INFECTIONS]
    return Versus(result.tables["plans"]["extra_spending"].iloc[0], meeting["spent"].min())


def most_health(result: hcvjax.Result, grid: pd.DataFrame) -> Versus:
    """Return the DALYs that the search's plan and the grid's best avert within the budget."""
    within = grid[grid["extra_programme_spending"] <= result.config["study"]["budget"]]
    return Versus(result.tables["plans"]["dalys"].iloc[0], within["dalys"].max())


def box_of(result: hcvjax.Result) -> list[str]:
    """Return the overrides that give `study=budget` the base of `study=eliminate`."""
    base = result.config["study"]["base"]
    adults = base["drives"]["adults"]
    return [
        "study.levers.confirming=null",
        "study.levers.starting=null",
        *(f"study.base.{x}={base[x]}" for x in ("confirmation_probability", "start_probability")),
        *(f"study.base.drives.adults.{x}={adults[x]}" for x in ("from_age_years", "repeat")),
    ]


def compare(
    points: int, overrides: Sequence[str], year: int, shares: Sequence[float]
) -> dict[str, Versus]:
    """Return the cheapest plan and the best for some budgets, each beside one grid's.

    Each budget would pay for one of these `shares` of the grid's plans.
    """
    place = [x for x in overrides if not x.startswith("study.")]
    goal = f"study.year={year}", "study.goals=infections", "study.other_years=[]"
    found = hcvjax.run(*overrides, "study=eliminate", *goal)
    assert found.tables["plans"]["fall_in_infections"].iloc[0] >= _FALL_IN_INFECTIONS
    grid = outcomes_of(place, list(plans_of(found, points)), year)
    versus = {"Spending to meet the goal": cheapest(found, grid)}
    for share in shares:
        budget = grid["extra_programme_spending"].quantile(share)
        best = hcvjax.run(*overrides, "study=budget", f"study.budget={budget:.0f}", *box_of(found))
        assert best.tables["plans"]["extra_programme_spending"].iloc[0] <= round(budget)
        versus[f"DALYs averted for {budget:,.0f}"] = most_health(best, grid)
    return versus


if __name__ == "__main__":
    for name, (search, grid) in compare(int(sys.argv[1]), sys.argv[2:], 2035, (0.1, 0.5)).items():
        print(f"{name}: {search:,.0f} against the grid's {grid:,.0f}, or {search / grid:.3f} times")
