"""This module holds the options of `study=budget`, plans its runs and draws its findings."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from hcvjax.engine.runner import Engine
from hcvjax.inputs import strategy_file
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.outcomes.results import Results
from hcvjax.report import overview
from hcvjax.report.document import Report
from hcvjax.report.lookup import Lookup, TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import Money
from hcvjax.schema.levers import Levers
from hcvjax.setup.experiment import Experiment
from hcvjax.studies import explain
from hcvjax.studies.budget import page
from hcvjax.studies.findings import Findings, InputFile, tabulate
from hcvjax.studies.search import benches
from hcvjax.studies.search.aims import Aim, Limit
from hcvjax.studies.search.benches import ByPolicy, paired
from hcvjax.studies.search.box import Box, Position
from hcvjax.studies.search.options import (
    FILE_NAME,
    SearchStudy,
    refuse_absent_levers,
)
from hcvjax.studies.search.search import Search

_SHEETS = {
    "plans": TableNote("Money is in {money}. Spending is undiscounted, and the rest discounted."),
    "levers": TableNote("Spending is real and undiscounted, in {money}. Levers are fractions."),
}
_SPENDING = "extra_programme_spending"
_MOST_HEALTH = Aim("dalys")
_BEST_VALUE = Aim("net_loss")
_STEP = 0.005  # A plan that overspent aims this share of the budget lower.
# Without a budget, these shares of the most that can be spent well are tried.
_LEVELS = (1 / 256, 1 / 64, 1 / 16, 1 / 4)
_SAME_LEVEL = 1.5  # A level within this factor of the best value's gives way to it.


class BudgetStudy(SearchStudy):
    name: Literal["budget"]
    budget: Money | None

    def plan(self, config: Config) -> list[Experiment]:
        """Plan the first batch of trials, and make room for the rest, which depend on it."""
        return self._experiments(config, config, self._box(config))

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        """Search for each budget's best plan, and value the plans as any strategies are."""
        config = inputs.config
        box = self._box(config)
        refuse_absent_levers(inputs, box)
        plans = len(_LEVELS) + 2 if self.budget is None else self._exact_trials(config)
        with engine.as_one_task(benches.NAME, self._simulations(config, box, plans)) as task:
            return self._findings(config, box, task)

    def _findings(self, config: Config, box: Box, engine: Engine) -> Findings:
        search, exact = self._benches(engine, box, (config, _measures), (config, _measures))
        if self.budget is None:
            positions = self._for_each_level(search)
        else:
            positions = {page.BEST_FOR_THE_BUDGET: self._within(self.budget, search, config)}
        plans = {name: Levers() if x is None else box.plan_at(x) for name, x in positions.items()}
        valued = exact.results_of(benches.beside_the_users(config, plans))
        lookup = tabulate(valued)
        lookup.tables["plans"] = _plans_table(lookup, list(plans), self.budget)
        rows = _lever_rows(lookup.tables["plans"], box, search, positions)
        lookup.tables["levers"] = pd.DataFrame(rows)

        least = search.rough[box.lowest][_SPENDING].value
        most = search.predictor(_SPENDING)(*search.predicted_best([_MOST_HEALTH]))
        view = page.Budget(lookup, self.budget, least, most, FILE_NAME)
        focus = view.scenario
        lookup.tables.update(explain.tables_of(engine, valued, focus))
        sections = [*view.sections(), *overview.sections(lookup, lookup.scenarios, focus)]
        report = Report(view.title, view.answer(), sections, view.glance(), list(box.notices()))
        file = InputFile("strategy_file", strategy_file.as_text(plans))
        return Findings(lookup, report, {FILE_NAME: file}, _SHEETS)

    def _within(self, budget: float, search: Search, config: Config) -> Position | None:
        """Return the best plan for one budget, or None if no plan within it averts any DALYs."""
        aim = _aim(budget)
        self._refine(search, [aim])
        search.settle([aim], self._exact_trials(config))
        best = search.best(aim)
        return best if best is not None and search.exact[best]["dalys"].value < 0 else None

    def _for_each_level(self, search: Search) -> dict[str, Position | None]:
        """Return the best plan at each of several levels of spending, from the lowest up."""
        for trials, step in self._rounds():
            search.refine([_BEST_VALUE, *map(_aim, _levels(search)), _MOST_HEALTH], trials, step)
        aims = [*map(_aim, _levels(search)), _MOST_HEALTH]
        spending = search.predictor(_SPENDING)
        named: dict[str, Position | None] = {}
        for position in sorted(dict.fromkeys(search.predicted_best(aims)), key=spending):
            named[f"Level {len(named) + 1}"] = position
        return named


def _aim(budget: float) -> Aim:
    return Aim("dalys", (Limit(_SPENDING, budget, _STEP * max(budget, 1.0)),))


def _measures(results: Results) -> dict[str, tuple[ByPolicy, ByPolicy]]:
    """Return each plan's change in DALYs, its spending, and its net benefit as a loss."""
    totals = RealOutcomes.of(results)
    return {
        "dalys": paired(-totals["dalys"]),
        _SPENDING: paired(totals[_SPENDING]),
        "net_loss": paired(-totals["net_benefit"]),
    }


def _levels(search: Search) -> list[float]:
    """Return the budgets to try, among them that of the plan with the highest net benefit."""
    spending = search.predictor(_SPENDING)
    best_value, most = map(spending, search.predicted_best([_BEST_VALUE, _MOST_HEALTH]))
    levels = [
        most * x
        for x in _LEVELS
        if not 1 / _SAME_LEVEL < best_value / (most * x or 1) < _SAME_LEVEL
    ]
    return sorted(x for x in (*levels, best_value) if 0 < x < most)


def _plans_table(lookup: Lookup, names: list[str], budget: float | None) -> pd.DataFrame:
    """Return plans.csv, with what each plan adds to the one before it, or to current care."""
    value = lookup.tables["value"].iloc[1 : len(names) + 1]
    columns = [_SPENDING, "budget_change", "dalys", "net_cost", "net_benefit"]
    table = value[columns].assign(strategy=names, budget=np.nan if budget is None else budget)
    table = table[["strategy", "budget", *columns]].reset_index(drop=True)
    added = table[columns].diff().fillna(table[columns])
    gained = added["dalys"].where(added["dalys"] > 0)
    table["spending_per_added_daly"] = added[_SPENDING] / gained
    table["net_cost_per_added_daly"] = added["net_cost"] / gained
    table["added_net_benefit"] = added["net_benefit"]
    if budget is not None:
        spent = lookup.tables["replications"].groupby("scenario", sort=False)["programme_spending"]
        base, own = (x.to_numpy() for _, x in list(spent)[:2])
        table["probability_within_budget"] = (
            (own - base <= budget).mean() if lookup.has_ranges else np.nan
        )
    return table


def _lever_rows(
    plans: pd.DataFrame, box: Box, search: Search, positions: Mapping[str, Position | None]
) -> Iterator[dict[str, Any]]:
    """Yield each lever's value in each plan, with the emulators' estimate of its part."""
    predictors = {name: search.predictor(name) for name in ("dalys", _SPENDING)}
    for (name, found), (_, plan) in zip(positions.items(), plans.iterrows(), strict=True):
        position = found or box.lowest
        dalys = _parts(predictors["dalys"], position, -plan["dalys"])
        spending = _parts(predictors[_SPENDING], position, plan[_SPENDING])
        for lever, row in box.rows_at(position).items():
            place = list(box.axes).index(lever) if lever in box.axes else -1
            parts = {"dalys": 0.0 - dalys.get(place, 0.0), _SPENDING: spending.get(place, 0.0)}
            yield {"strategy": name} | row | parts


def _parts(
    predict: Callable[[Position], float], position: Position, whole: float
) -> dict[int, float]:
    """Return the part of each raised lever, by its number. They share what the base does."""
    raised = [lever for lever, place in enumerate(position) if place]
    if not raised:
        return {}

    def with_only(levers: frozenset[int]) -> float:
        return predict(tuple(place * (lever in levers) for lever, place in enumerate(position)))

    parts = explain.adding_up(explain.first_and_last(raised, with_only), whole)
    return dict(zip(raised, parts.tolist(), strict=True))
