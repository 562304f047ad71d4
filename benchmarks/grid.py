"""Set the two searches beside a grid of phased plans, on replications that neither has seen.

The grid has every lever, and over a million plans. So a random sample of it is tried, and then
every neighbour of the best, until none is better. The finalists, the best single levers and the
searches' own plans then run under another seed.

Run it as `python -m benchmarks.grid YEAR OVERRIDE...`.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

import hcvjax
from hcvjax.engine.runner import Engine
from hcvjax.outcomes.goals import FALLS, falls_in
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.running.job import load
from hcvjax.schema.config import Config
from hcvjax.schema.levers import Levers, in_years
from hcvjax.studies.eliminate.goals import LASTING_YEARS
from hcvjax.studies.findings import comparing_plans
from hcvjax.studies.search.phases import cash_of

Plan = dict[str, Any]
Point = tuple[Any, ...]  # a value from each of the axes
Loss = Callable[[pd.DataFrame], pd.Series]
_MARGINS = (-0.02, 0.02)
_SHARES = (0, 0.1, 0.4, 1)  # of a single lever's range
# A pair gives how far a lever is moved in the campaign, and in holding, as shares of its bound.
_FINDING = [(0, 0), (0.1, 0), (0.3, 0), (1, 0), (0.1, 0.1), (0.3, 0.3), (1, 0.3), (1, 1)]
_PREVENTING = [(0, 0), (0, 0.5), (0, 1), (0.25, 0.25), (0.5, 0.5), (0.85, 0.85), (1, 1), (1, 0)]
_AXES: dict[str, Sequence[Any]] = {
    "years": [1, 2, 3, 5],
    "age": [18, 25, 35, 45, 55],
    "passes": [(0, 0), (0.25, 0), (0.5, 0), (1, 0), (1, 0.1), (1.5, 0), (2, 0), (3, 0.3)],
    "injectors": _FINDING,
    "return_per_year": _FINDING,
    "confirmation_probability": [(0, 0), (1, 0), (1, 1)],
    "start_probability": [(0, 0), (0.5, 0.5), (1, 0), (1, 1)],
    "clinic_risk_reduction": _PREVENTING,
    "needle_programme_coverage": _PREVENTING[:3] + _PREVENTING[4::2],
    "opioid_therapy_coverage": _PREVENTING[:3] + _PREVENTING[4::2],
}
_BOUNDS = dict(zip([*_AXES][3:], (1, 1, 0.937, 0.856, 0.8, 0.9, 0.6), strict=True))


class Effort(NamedTuple):
    sample: int = 60
    sweeps: int = 3
    rough_draws: int = 16
    finalists: int = 3
    fresh_draws: int = 200


def plan_at(config: Config, point: Point) -> Plan:
    """Return the strategy at a point of the grid. No lever falls under current care."""
    chosen = dict(zip(_AXES, point, strict=True))
    first = config.first_calendar_year or 0
    last = first + chosen["years"] - 1
    care = config.setting.current_care
    today = {x: getattr(care, x, None) for x in _BOUNDS}
    today |= {name: x.share_per_year for name, x in care.running_drives.items()}

    def path(early: float, late: float) -> dict[int, float]:
        return {first: early, last: early, last + 1: late}

    def raised(name: str) -> dict[int, float]:
        low = in_years(today.get(name), first + np.arange(config.programme_years)).max()
        return path(*(low + x * max(_BOUNDS[name] - low, 0) for x in chosen[name]))

    plan: Plan = {x: raised(x) for x in _BOUNDS if any(chosen[x])} | {"drives": {}, "retreat": True}
    if pace := plan.pop("injectors", None):
        plan["drives"]["injectors"] = {"share_per_year": pace, "injectors_only": True}
    passes, later = chosen["passes"]
    if passes:
        pace = path(min(passes / chosen["years"], 1), later)
        plan["drives"]["adults"] = {"share_per_year": pace, "from_age_years": chosen["age"]}
    return plan | {"drives": {k: x | {"repeat": True} for k, x in plan["drives"].items()}}


def outcomes_of(config: Config, plans: Sequence[Plan], seed: int, draws: int) -> pd.DataFrame:
    """Return each plan's ask, cash and DALYs, and the least of each fall at the ends of holding."""
    config = config.model_copy(update={"seed": seed, "replications": draws})
    named = {f"plan {k}": Levers.model_validate(x) for k, x in enumerate(plans)}
    results = Engine().simulate(comparing_plans(config, named, "Grid"))
    real = RealOutcomes.of(results)
    falls = [falls_in(results, config.programme_years - x) for x in (0, LASTING_YEARS)]
    table = {x: real[x].mean(axis=0) for x in ("ask", "dalys")}
    table["cash"] = cash_of(real).mean(axis=0)
    table |= {goal: np.minimum(*(x[goal]["mean"] for x in falls)) for goal in FALLS}
    return pd.DataFrame(table)[1:].reset_index(drop=True)


def _cost_of_goals(goals: Sequence[str], margin: float, table: pd.DataFrame) -> pd.Series:
    """Return the ask of the plans that meet the goals by a margin. Any other counts for more."""
    missed = sum((FALLS[x].target + margin - table[x]).clip(lower=0) for x in goals)
    return table["ask"].mask(np.asarray(missed) > 0, table["ask"].max() * (1 + missed))


def _lack_of_health(budget: float, table: pd.DataFrame) -> pd.Series:
    return -table["dalys"].where(table["cash"] <= budget, 0)


def _neighbours(point: Point) -> Iterator[Point]:
    for place, axis in enumerate(_AXES.values()):
        yield from ((*point[:place], x, *point[place + 1 :]) for x in axis)


def finalists(config: Config, losses: Sequence[Loss], effort: Effort) -> list[Point]:
    """Return the best points that a climb over the grid finds for each loss."""
    random = np.random.default_rng(0)
    axes = _AXES.values()
    # High powers leave most levers low in some plans, as a small budget does.
    new = [tuple(x[0] for x in axes), tuple(x[-1 - (x is _PREVENTING)] for x in axes)]
    for power in np.linspace(1, 6, effort.sample):
        new.append(tuple(x[int(len(x) * random.random() ** power)] for x in axes))
    points: list[Point] = []
    table = pd.DataFrame()
    for _ in range(1 + effort.sweeps):
        if new := [x for x in dict.fromkeys(new) if x not in points]:
            found = outcomes_of(config, [plan_at(config, x) for x in new], 1, effort.rough_draws)
            points, table = points + new, pd.concat([table, found], ignore_index=True)
        new = [x for loss in losses for x in _neighbours(points[loss(table).argmin()])]
    distinct = table.drop_duplicates()  # An age makes no difference without a drive.
    best = (loss(distinct).nsmallest(effort.finalists).index for loss in losses)
    return [points[x] for x in dict.fromkeys(np.concatenate([*best]))]


def single_levers(config: Config, budgets: Sequence[float], effort: Effort) -> list[list[Point]]:
    """Return for each budget the best points that spend it on one lever, steadily or at once."""
    lines = [(x, held) for x in [*_AXES][2:] for held in (0, 1)]

    def point(line: tuple[str, int], share: float) -> Point:
        name, held = line
        chosen = {"age": 45, name: (share, held * share)}
        return tuple(chosen.get(x, axis[0]) for x, axis in _AXES.items())

    plans = [plan_at(config, point(line, x)) for line in lines for x in _SHARES[1:]]
    table = outcomes_of(config, plans, 1, effort.rough_draws)
    cash, dalys = (
        np.insert(table[x].to_numpy().reshape(len(lines), -1), 0, 0, 1) for x in ("cash", "dalys")
    )
    found = []
    for budget in budgets:
        gains = [np.interp(budget, *x) for x in zip(cash, dalys, strict=True)]
        best = np.argsort(gains)[-effort.finalists :]
        found.append([point(lines[k], float(np.interp(budget, cash[k], _SHARES))) for k in best])
    return found


def _found(*overrides: str) -> tuple[pd.Series, Plan]:
    """Return a search's row of plans.csv, and its plan as changes.csv gives it to type in."""
    result = hcvjax.run(*overrides)
    plan: Plan = {}
    for key, value in result.tables["changes"][["key", "value"]].to_numpy():
        *parents, name = key.split(".")
        group = plan
        for parent in parents:
            group = group.setdefault(parent, {})
        group[name] = yaml.safe_load(value)
    return result.tables["plans"].iloc[0], plan


def compare(
    year: int, overrides: Sequence[str], shares: Sequence[float], effort: Effort
) -> pd.DataFrame:
    """Return a row for the cheapest plan, and one for a budget of each share of its ask.

    `ratio` is the search's ask, or its DALYs, over those of the grid's best. Budgets are as the
    search's plans spend them under the other seed, and a dearer plan of the grid is scaled down to
    that. `over_one_lever` sets its DALYs over those of the best single lever, whose own are scaled
    to the same cash unless it is at its bound.
    """
    place = [x for x in overrides if not x.startswith("study.")]
    years = year + LASTING_YEARS + 1 - (load(*place).config.first_calendar_year or 0)
    config = load(*place, f"programme_years={years}").config
    overrides = [*overrides, f"programme_years={years}"]
    row, plan = _found(*overrides, "study=eliminate", f"study.year={year}", "study.other_years=[]")
    goals = [x for x in FALLS if x in row["aims"]]
    budgets = [round(x * row["ask"]) for x in shares]
    spent = [_found(*overrides, "study=budget", f"study.budget={x}") for x in budgets]
    fresh = partial(outcomes_of, config, seed=2, draws=effort.fresh_draws)
    ours = fresh([plan, *(x for _, x in spent)])
    # The climb's few draws may be lucky or unlucky, so it aims on both sides of the goals.
    losses = [partial(_cost_of_goals, goals, x) for x in _MARGINS]
    losses += [partial(_lack_of_health, x) for x in budgets]
    grid = fresh([plan_at(config, x) for x in finalists(config, losses, effort)])

    meets = np.all([grid[x] >= FALLS[x].target for x in goals], axis=0)
    best = [grid["ask"][meets].min() if goals else np.nan]
    best += [(grid["dalys"] * (x / grid["cash"]).clip(upper=1)).max() for x in ours["cash"][1:]]
    alone = [np.nan]
    for points, cash in zip(
        single_levers(config, [*ours["cash"][1:]], effort), ours["cash"][1:], strict=True
    ):
        own = fresh([plan_at(config, x) for x in points])
        scale = cash / own["cash"]
        is_at_bound = [max(x[2:])[0] == 1 for x in points]
        alone.append((own["dalys"] * scale.mask(is_at_bound, scale.clip(upper=1))).max())
    return ours.assign(
        over_one_lever=ours["dalys"] / alone,
        question=[row["aims"], *budgets],
        share_spent=[
            np.nan,
            *(x["peak_cumulative_ask"] / y for (x, _), y in zip(spent, budgets, strict=True)),
        ],
        grid=best,
        ratio=np.divide([ours["ask"][0], *ours["dalys"][1:]], best),
    )


if __name__ == "__main__":
    print(compare(int(sys.argv[1]), sys.argv[2:], (0.1, 0.5), Effort()).round(3).to_string())
