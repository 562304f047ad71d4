"""Write the page on what a budget buys."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from hcvjax.report import levers, overview, spending, words
from hcvjax.report.chart import BLUE, ORANGE, Figure, Panel, Series
from hcvjax.report.document import Brief, Note, Report, Section
from hcvjax.report.lookup import Lookup, value_in
from hcvjax.schema.policy import Scenario
from hcvjax.studies.search.phases import FILE_NAME, Phases

BEST_FOR_THE_BUDGET = "Best for the budget"
_SPENDING = "ask"
_ALL_BUT_SPENT = 0.95  # A plan that spends less of the budget than this is told why.
_COUNTED = (
    "A budget caps the ask: the extra spending on tests, antivirals and prevention, undiscounted, "
    "over the programme's years. Unless study.reallocate is true, the running total stays within "
    "it in every year. It leaves out the change in care of liver disease."
)


@dataclass(frozen=True)
class Budget:
    """The page on the best plan for one `budget`, or with None for each level of spending."""

    lookup: Lookup
    budget: float | None
    phases: Mapping[str, Phases]  # by the plan's name
    least_ask: float  # roughly, of the plan that moves no lever
    gained_by_cutting: float | None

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

    @property
    def _focus(self) -> Phases:
        return self.phases[self._best_value["strategy"]]

    def report(self, warnings: list[str]) -> Report:
        lookup = self.lookup
        sections = [*self._sections(), *overview.sections(lookup, lookup.scenarios, self.scenario)]
        if self.budget is None:
            title = "Hepatitis C: what each level of spending buys"
            return Report(title, self._brief(), sections, self._levels(), warnings)
        budget = words.priced(words.number(self.budget), lookup.money)
        title = f"Hepatitis C: the most health for {budget}"
        if not self._best_value["dalys"] > 0:
            return Report(title, [self._too_small(self.budget)], sections, None, warnings)
        return Report(title, self._brief(), sections, self._focus.table(), warnings)

    def _priced(self, amount: float) -> str:
        return words.priced(words.number(amount, 2), self.lookup.money)

    def _too_small(self, budget: float) -> str:
        why = "no plan within it averts any DALYs in this simulation"
        if self.least_ask > budget:
            why = (
                "study.base, with every lever at its lower bound, already takes about "
                f"{self._priced(self.least_ask)}"
            )
        return (
            f"A budget of {self._priced(budget)} is too small to buy anything: {why}. So nothing "
            "changes from current care. study.budget is for the whole population and all the "
            "programme's years; raise it, or leave it out to see what each level of spending buys."
        )

    def _brief(self) -> Brief:
        lookup = self.lookup
        best = self._best_value
        ask = spending.cash_in_words(lookup, self.scenario)
        plan = self._focus.in_words(lookup.rows_if_any("contributions", self.scenario))
        dalys = words.number(best["dalys"], 2)
        last_year = self._focus.first_year + lookup.value_row(self.scenario)["programme_years"] - 1
        notes = self._focus.on_holding(best["holding_cost_per_year"], lookup.money, last_year)
        notes += spending.on_reallocating(self.gained_by_cutting, "gain {} more health")
        if self.budget is not None:
            headline = f"For {ask}, the best hepatitis C plan found averts {dalys} DALYs: {plan}."
            headline += self._on_the_rest(self.budget)
            notes += self._on_the_budget()
        elif not best["net_benefit"] > 0:
            headline = (
                f"Keep current care, as no level of spending on hepatitis C is cost-effective. "
                f"The nearest, \u201c{best['strategy']}\u201d, takes {ask}: {plan}."
            )
        else:
            headline = (
                f"Spending on hepatitis C is cost-effective up to \u201c{best['strategy']}\u201d, "
                f"which takes {ask} and averts {dalys} DALYs: {plan}."
            )
        return self._focus.brief(lookup, self.scenario, headline, notes)

    def _on_the_rest(self, budget: float) -> str:
        """Return the sentence on the part of a budget that its plan leaves, if that is much."""
        left = budget - self._best_value["peak_cumulative_ask"]
        if left <= (1 - _ALL_BUT_SPENT) * budget:
            return ""
        if self._focus.position == self._focus.box.highest:
            return " The budget is too large to spend, even with every lever as far as allowed."
        return f" It leaves {self._priced(left)}, as every dearer plan tried went over the budget."

    def _on_the_budget(self) -> list[Note]:
        lookup = self.lookup
        if lookup.has_ranges:
            draws = lookup.value_row(self.scenario)["draws"]
            within = words.in_draws(self._best_value["probability_within_budget"], draws)
            return [Note("The budget", f"It keeps to the budget on average, and in {within}.")]
        if lookup.value_row(self.scenario)["dalys_ci_low"] <= 0:
            return [Note("The budget", "It is too small for its gain to be told from chance.")]
        return []

    def _levels(self) -> pd.DataFrame:
        plans = self._plans
        rows = [self.lookup.value_row(self.lookup.by_label[x]) for x in plans["strategy"]]
        cells = {
            "Plan": plans["strategy"],
            f"The ask ({self.lookup.money})": [value_in(x, _SPENDING) for x in rows],
            "DALYs averted": [value_in(x, "dalys") for x in rows],
            "Net cost of each DALY added to the level before": [
                "no gain" if pd.isna(x) else "saves money" if x < 0 else words.number(x, 2)
                for x in plans["net_cost_per_added_daly"]
            ],
            "Worth that step": ["yes" if x > 0 else "no" for x in plans["added_net_benefit"]],
        }
        return pd.DataFrame(cells)

    def _sections(self) -> list[Section]:
        headings = {
            "extra_spending": f"Its part of the ask ({self.lookup.money})",
            "dalys": "Its part of the DALYs averted",
        }
        plan = self._focus.section(
            _COUNTED, levers.plan_table(self.lookup, self.scenario, headings)
        )
        if self.budget is not None:
            return plan
        levels = (
            f"Each level's plan averts the most DALYs that were found for its ask. "
            "A step is worth it if the QALYs that it adds are worth more than its net cost, which "
            f"does count care. The plans are written to {FILE_NAME}."
        )
        parts = (
            "Each plan is split between the levers that it raises, by the rule under "
            f"\u201c{levers.PARTS_TITLE}\u201d; for all but that plan, the search's emulators do "
            "it. Each cell has the lever's value in the campaign and in holding, and its part of "
            "the ask."
        )
        return [
            Section("What each level buys", [levels], self._curve(), self._levels()),
            *plan,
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
            f"The ask ({money_label})",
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
        caption = f"Each row is an ask, in {self.lookup.money}."
        return Figure("budget_levers", caption, panels)

    def _by_lever(self) -> pd.DataFrame:
        table = self.lookup.tables["levers"]
        cells = {"Lever": [words.name_of(x) for x in table["lever"].unique()]}
        for name, rows in table.groupby("strategy", sort=False):
            cells[str(name)] = [
                f"{x['chosen']:g}, then {x['holding']:g}, for {words.number(x[_SPENDING], 2)}"
                if x["dalys"] or x[_SPENDING]
                else ""
                for _, x in rows.iterrows()
            ]
        return pd.DataFrame(cells)
