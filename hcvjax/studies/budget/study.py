"""Declare the options of `study=budget`, plan its runs and draw its findings."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from hcvjax.engine.runner import Engine
from hcvjax.inputs import strategy_file
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.without_chance import without_chance
from hcvjax.report.lookup import Lookup, TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import Money
from hcvjax.schema.levers import Levers
from hcvjax.setup.experiment import Experiment
from hcvjax.studies import explain
from hcvjax.studies.budget import page
from hcvjax.studies.budget.frontier import LEVELS, Frontier, measures_of
from hcvjax.studies.findings import Findings, InputFile, tabulate
from hcvjax.studies.search import benches
from hcvjax.studies.search.benches import Bench
from hcvjax.studies.search.box import Box, Position
from hcvjax.studies.search.options import SearchStudy, refuse_absent_levers
from hcvjax.studies.search.phases import FILE_NAME, Phases, cash_of

_SHEETS = {
    "plans": TableNote("Money is in {money}. Spending is undiscounted, and the rest discounted."),
    "levers": TableNote("Spending is real and undiscounted, in {money}. Levers are fractions."),
}
_SPENDING = "extra_programme_spending"
_USUAL_TRIES = 2  # to spend a budget in the report's replications


class BudgetStudy(SearchStudy):
    name: Literal["budget"]
    budget: Money | None

    def plan(self, config: Config) -> list[Experiment]:
        """Plan the first batch of trials, and make room for the rest, which depend on it."""
        region = self._region(config, config.programme_years)
        return self._experiments(config, config, self._box(config), region)

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        """Search for each budget's best plan, and value the plans as any strategies are."""
        config = inputs.config
        box = self._box(config)
        refuse_absent_levers(inputs, box)
        plans = len(LEVELS) + 2 if self.budget is None else _USUAL_TRIES
        work = self._simulations(config, box, self._region(config, config.programme_years), plans)
        with engine.as_one_task(benches.NAME, work) as task:
            return self._findings(config, box, task)

    def _findings(self, config: Config, box: Box, engine: Engine) -> Findings:
        region = self._region(config, config.programme_years)
        search = self._search(engine, config, box, region, measures_of)
        fresh = Bench(engine, benches.reported_experiment(config, box), box, measures_of)
        frontier = Frontier(box, search, region, config.programme_years)
        frontier.explore(self._rounds())
        if self.budget is None:
            positions: dict[str, Position | None] = {
                f"Level {k}": x for k, x in enumerate(frontier.levels(), 1)
            }
        else:
            positions = {page.BEST_FOR_THE_BUDGET: frontier.within(self.budget, fresh.try_out)}
        plans = {name: box.plan_at(x) if x else Levers() for name, x in positions.items()}

        valued = fresh.results_of(benches.beside_the_users(config, plans))
        lookup = tabulate(valued)
        span = config.first_calendar_year or 1, config.programme_years
        phases = {k: Phases(box, x or box.lowest, *span) for k, x in positions.items()}
        table = _plans_table(
            lookup.tables["value"], valued, phases, self.budget, may_cut=self.reallocate
        )
        lookup.tables["plans"] = table
        view = page.Budget(lookup, self.budget, phases, frontier.least, frontier.gained_by_cutting)
        lookup.tables.update(
            explain.tables_of(engine, valued, view.scenario, config.programme_years)
        )
        lookup.tables["levers"] = pd.DataFrame(self._lever_rows(lookup, frontier, phases))
        file = InputFile("strategy_file", strategy_file.as_text(plans))
        return Findings(lookup, view.report(list(box.notices())), {FILE_NAME: file}, _SHEETS)

    def _lever_rows(
        self, lookup: Lookup, frontier: Frontier, phases: Mapping[str, Phases]
    ) -> Iterator[dict[str, Any]]:
        """Yield each lever's value in each plan, with its part of the results."""
        plans = lookup.tables["plans"]
        for (name, plan), (_, wholes) in zip(phases.items(), plans.iterrows(), strict=True):
            simulated = lookup.rows_if_any("contributions", lookup.by_label[name])
            parts = {
                x: frontier.parts(x, plan.position, wholes[x], simulated)
                for x in ("dalys", _SPENDING, "ask")
            }
            for lever, row in plan.box.rows_at(plan.position, may_cut=self.reallocate).items():
                yield {"strategy": name} | row | {k: x.get(lever, 0.0) for k, x in parts.items()}


def _plans_table(
    value: pd.DataFrame,
    results: Results,
    phases: Mapping[str, Phases],
    budget: float | None,
    *,
    may_cut: bool,
) -> pd.DataFrame:
    """Return plans.csv, with what each plan adds to the one before it, or to current care."""
    columns = [_SPENDING, "budget_change", "dalys", "net_cost", "net_benefit"]
    table = value.iloc[1 : len(phases) + 1][columns].reset_index(drop=True)
    table.insert(0, "budget", np.nan if budget is None else budget)
    table.insert(0, "strategy", list(phases))
    added = table[columns].diff().fillna(table[columns])
    gained = added["dalys"].where(added["dalys"] > 0)
    table["spending_per_added_daly"] = added[_SPENDING] / gained
    table["net_cost_per_added_daly"] = added["net_cost"] / gained
    table["added_net_benefit"] = added["net_benefit"]
    if budget is not None:
        true = RealOutcomes.of(without_chance(results))
        cash = (true["ask"] if may_cut else cash_of(true))[:, 1]
        is_drawn = results.experiment.draw
        table["probability_within_budget"] = (cash <= budget).mean() if is_drawn else np.nan
    real = RealOutcomes.of(results)
    end = results.experiment.config.programme_years + 1
    more = (
        x.columns(real, column, real["yearly_ask"][:, column, x.campaign_years + 1 : end])
        for column, x in enumerate(phases.values(), 1)
    )
    return table.join(pd.DataFrame(more))
