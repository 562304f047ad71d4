"""This module writes the page on what a budget buys."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from hcvjax.report import certainty, levers, overview, value, words
from hcvjax.report.chart import BLUE, ORANGE, Figure, Panel, Series
from hcvjax.report.document import Report, Section
from hcvjax.report.lookup import Lookup, summary_in, value_in
from hcvjax.schema.scenario import Scenario
from hcvjax.studies.budget.frontier import Frontier
from hcvjax.studies.search.options import FILE_NAME
from hcvjax.studies.search.phases import Phases

BEST_FOR_THE_BUDGET = "Best for the budget"
_SPENDING = "ask"
_ALL_BUT_SPENT = 0.9  # A plan that spends less of the budget than this is told why.


@dataclass(frozen=True)
class Budget:
    """This describes the best plan for one `budget`, or with None for each level of spending."""

    lookup: Lookup
    budget: float | None
    phases: Mapping[str, Phases]
    frontier: Frontier

    def report(self, warnings: list[str]) -> Report:
        lookup = self.lookup
        sections = [*self.sections(), *overview.sections(lookup, lookup.scenarios, self.scenario)]
        phases = self.phases[self._best_value["strategy"]]
        answer = [phases.sentence(), *self.answer(), f"{self.frontier.gained_by_cutting}"]
        return Report(self.title, answer, sections, phases.table(), warnings)

    @property
    def title(self) -> str:
        if self.budget is None:
            return "What each level of spending buys"
        return f"The most health for {words.number(self.budget)} ({self.lookup.money})"

    @property
    def _plans(self) -> pd.DataFrame:
        return self.lookup.tables["plans"]

    @property
    def _best_value(self) -> pd.Series:
        return self._plans.iloc[int(self._plans["net_benefit"].argmax())]

    @property
    def scenario(self) -> Scenario:
        """Return the plan in focus, which among several has the highest net benefit."""
        return self.lookup.by_label[self._best_value["strategy"]]

    def answer(self) -> list[str]:
        lookup = self.lookup
        plan = self.scenario
        if self.budget is not None and not self._best_value["dalys"] > 0:
            return [self._too_small(self.budget)]
        first = self._on_the_levels() if self.budget is None else self._on_the_budget(self.budget)
        rest = (x(lookup, plan) for x in (value.impact, value.cost, value.worth, value.why))
        return [first, *filter(None, rest)]

    def _too_small(self, budget: float) -> str:
        why = "no plan within it averts any DALYs in this simulation"
        if self.frontier.least > budget:
            why = (
                "study.base, with every lever at its lower bound, already takes about "
                f"{words.number(self.frontier.least, 2)}"
            )
        return (
            f"A budget of {words.number(budget)} ({self.lookup.money}) is too small to buy "
            f"anything: {why}. So nothing changes from current care. study.budget is for the whole "
            "population and all the years; raise it, or leave it out to see what each level of "
            "spending buys."
        )

    def _on_the_budget(self, budget: float) -> str:
        lookup = self.lookup
        plan = self._best_value
        row = lookup.value_row(self.scenario)
        spent = lookup.signed(summary_in(row, _SPENDING), "more", "less")
        sentences = [
            f"For a budget of {words.number(budget)} ({lookup.money}), the best plan found averts "
            f"{value_in(row, 'dalys')} DALYs. It spends {spent} than current care on tests, "
            "antivirals and prevention."
        ]
        if plan[_SPENDING] < _ALL_BUT_SPENT * budget:
            sentences.append(self.on_the_rest(budget, plan[_SPENDING]))
        elif not lookup.has_ranges and row["dalys_ci_low"] <= 0:
            sentences.append("The budget is too small to buy a gain that can be told from chance.")
        if lookup.has_ranges:
            within = certainty.in_draws(plan["probability_within_budget"])
            sentences.append(f"It keeps to the budget on average, and in {within} of the draws.")
        return " ".join(sentences)

    def on_the_rest(self, budget: float, spent: float) -> str:
        """Return the sentence on the part of a budget that its plan leaves."""
        left = words.number(budget - max(spent, 0), 2)
        if self.frontier.most > budget:
            return (
                f"The search stopped {left} short of the budget, so raising a lever may avert "
                "more; the plan that averts the most takes about "
                f"{words.number(self.frontier.most, 2)}."
            )
        return (
            f"The budget is too large to spend: within the bounds of study.levers, the other "
            f"{left} would avert next to nothing more."
        )

    def _on_the_levels(self) -> str:
        plans = self._plans
        best = self._best_value
        first, last = (self._bought(plans.iloc[x]) for x in (0, -1))
        text = f"In {self.lookup.money}, the least level tried {first}, and the most {last}. "
        if not best["net_benefit"] > 0:
            return f"{text}No level is worth its cost, so current care is best."
        if best.name == plans.index[-1]:
            return f"{text}Spending is worth it up to the most that the levers' bounds allow."
        return (
            f"{text}Spending is worth it up to \u201c{best['strategy']}\u201d, which "
            f"{self._bought(best)}. Past that, the health that more money buys is worth less than "
            "it costs."
        )

    def _bought(self, plan: pd.Series) -> str:
        spent, dalys = (words.number(plan[x], self.lookup.digits) for x in (_SPENDING, "dalys"))
        return f"averts {dalys} DALYs for an extra {spent}"

    def glance(self) -> pd.DataFrame:
        money = self.lookup.money
        if self.budget is not None:
            headings = {
                "extra_spending": f"Its part of the spending ({money})",
                "dalys": "Its part of the DALYs averted",
            }
            return levers.plan_table(self.lookup, self.scenario, headings)
        plans = self._plans
        rows = [self.lookup.value_row(self.lookup.by_label[x]) for x in plans["strategy"]]
        cells = {
            "Plan": plans["strategy"],
            f"Extra programme spending ({money})": [value_in(x, _SPENDING) for x in rows],
            "DALYs averted": [value_in(x, "dalys") for x in rows],
            "Net cost of each DALY added to the level before": [
                "no gain" if pd.isna(x) else "saves money" if x < 0 else words.number(x, 2)
                for x in plans["net_cost_per_added_daly"]
            ],
            "Worth that step": ["yes" if x > 0 else "no" for x in plans["added_net_benefit"]],
        }
        return pd.DataFrame(cells)

    def sections(self) -> list[Section]:
        counted = (
            "A budget is the extra spending on tests, antivirals and prevention, undiscounted, "
            "over all the years simulated. It leaves out the change in care of liver disease."
        )
        if self.budget is not None:
            text = (
                "These are all of the plan's changes from current care. Typed in as a strategy, or "
                f"read from {FILE_NAME}, they give the same results. {counted}"
            )
            return [Section("The plan", [text], table=self.glance())]
        levels = (
            f"Each level's plan averts the most DALYs that were found for its spending. {counted} "
            "A step is worth it if the QALYs that it adds are worth more than its net cost, which "
            f"does count care. The plans are written to {FILE_NAME}."
        )
        parts = (
            "The search's emulators split each plan between the levers that it raises, by the rule "
            f"under \u201c{levers.PARTS_TITLE}\u201d. Each cell has the lever's value, and its "
            "part of the spending."
        )
        return [
            Section("What each level buys", [levels], self._curve(), self.glance()),
            Section("Lever by lever", [parts], self._bars(), self._by_lever()),
        ]

    def _curve(self) -> Figure:
        plans = self._plans
        best = self._best_value
        money, money_label = words.in_units_of(plans[_SPENDING].abs().max(), self.lookup.money)
        health, health_label = words.in_units_of(plans["dalys"].abs().max(), "DALYs")
        curve = Series(
            "Best plans", [0, *plans[_SPENDING] / money], [0, *plans["dalys"] / health], colour=BLUE
        )
        stop = (
            (best[_SPENDING] / money, best["dalys"] / health) if best["net_benefit"] > 0 else (0, 0)
        )
        mark = Series(
            "The level with the highest net benefit",
            [stop[0]],
            [stop[1]],
            style="points",
            colour=ORANGE,
            notes=["Worth it up to here"],
        )
        panel = Panel(
            "",
            f"Extra programme spending ({money_label})",
            f"{words.capitalised(health_label)} averted",
            [curve, mark],
            x_line=stop[0],
        )
        return Figure("budget_curve", "The most health that each level of spending buys.", [panel])

    def _bars(self) -> Figure:
        """Return each lever's share of each level's spending and of its DALYs, as stacked bars."""
        table = self.lookup.tables["levers"]
        plans = self._plans
        used = table.groupby("lever", sort=False)["dalys"].any()
        levels = [words.number(x, 2) for x in plans[_SPENDING]]
        panels = []
        for name, title in (
            (_SPENDING, "What each level is spent on"),
            ("dalys", "What averts its DALYs"),
        ):
            parts = table.pivot(index="strategy", columns="lever", values=name).clip(lower=0)
            parts = parts.loc[plans["strategy"], used.index[used] if used.any() else used.index]
            shares = 100 * parts.div(parts.sum(axis=1), axis=0).fillna(0)
            ends = shares.cumsum(axis=1)
            bars = [
                Series(
                    words.name_of(x), ends[x], range(len(plans)), ends[x] - shares[x], style="bars"
                )
                for x in shares
            ]
            panels.append(Panel(title, "Per cent", "", bars, levels))
        caption = f"Each row is a level of extra spending, in {self.lookup.money}."
        return Figure("budget_levers", caption, panels)

    def _by_lever(self) -> pd.DataFrame:
        table = self.lookup.tables["levers"]
        cells = {"Lever": [words.name_of(x) for x in table["lever"].unique()]}
        for name, rows in table.groupby("strategy", sort=False):
            cells[str(name)] = [
                f"{x['chosen']:g}, for {words.number(x[_SPENDING], 2)}"
                if x["dalys"] or x[_SPENDING]
                else ""
                for _, x in rows.iterrows()
            ]
        return pd.DataFrame(cells)
