"""Lay out the costed plan as a sheet whose costs are live formulas over its unit prices."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from hcvjax.outcomes.costed_plan import OF_OVERHEAD, OF_TARGETS, TABLE
from hcvjax.report import words
from hcvjax.report.lookup import Lookup
from hcvjax.schema.policy import Scenario

NAME = "Costed plan"
_FIRST_YEAR = 2  # The columns before this one hold a line's name and its unit.
_PRICE = 2  # The column of a table of prices that the formulas read.


class CellStyle(Enum):
    PLAIN = auto()
    TITLE = auto()
    HEADING = auto()
    TOTAL = auto()
    PRICE = auto()
    SHARE = auto()


class Cell(NamedTuple):
    """A formula comes with its value, for readers that do not calculate."""

    value: str | float
    style: CellStyle = CellStyle.PLAIN
    formula: str = ""


Row = list[Cell]
Places = dict[tuple[str, str], int]  # The row of each part of a plan, and line of that part.


class _PlanSheet(NamedTuple):
    """One scenario's rows of costed_plan.csv, by line."""

    scenario: Scenario
    lines: dict[str, pd.DataFrame]

    def of_kind(self, *, targets: bool) -> list[str]:
        each = self.lines.items()
        return [k for k, x in each if (x["category"].iloc[0] == OF_TARGETS) == targets]

    @property
    def prices(self) -> tuple[float, ...]:
        return tuple(x["unit_price"].iloc[0] for x in self.lines.values())

    def places(self, top: int) -> Places:
        """Return where each row lies, if the plan's title is in row `top`."""
        priced = self.of_kind(targets=False)
        totals = ["total", *([] if self.scenario.policy.is_status_quo else ["current", "ask"])]
        parts = {
            "cost": ["", *priced, *totals],
            "quantity": ["", *(x for x in priced if x != OF_OVERHEAD)],
            "target": ["", *self.of_kind(targets=True)],
        }
        keys = [(part, line) for part, lines in parts.items() for line in lines]
        return {key: row for row, key in enumerate(keys, top + 1)}


def rows_of(lookup: Lookup) -> dict[int, Row]:
    """Return the sheet's rows by their numbers. The strategy in focus comes first.

    The jobs of a sweep share a table of prices only if theirs are the same.
    """
    table = lookup.tables[TABLE]
    is_used = (table["quantity"] > 0) | table["category"].isin([OF_TARGETS, OF_OVERHEAD])
    table = table[table["line"].isin(table["line"][is_used])]
    by_scenario = dict(list(table.groupby("scenario")))
    plans = [
        _PlanSheet(x, dict(list(by_scenario[x.label].groupby("line", sort=False))))
        for x in _in_order(lookup)
        if x.label in by_scenario
    ]
    note = "Change a shaded price, and every cost follows. The quantities stay as simulated."
    rows = {0: [Cell(f"{NAME}, in {lookup.money}, undiscounted", CellStyle.TITLE)], 1: [Cell(note)]}
    prices: dict[tuple[float, ...], dict[str, int]] = {}
    places: dict[str, Places] = {}
    top = len(rows) + 1
    for plan in plans:
        if plan.prices not in prices:
            rows |= dict(enumerate(_prices(plan), top))
            prices[plan.prices] = {x: k for k, x in enumerate(plan.of_kind(targets=False), top + 1)}
            top = max(rows) + 2
        rows[top] = [Cell(plan.scenario.title, CellStyle.TITLE)]
        places[plan.scenario.label] = plan.places(top)
        top = max(places[plan.scenario.label].values()) + 2
    for plan in plans:
        own, base = (places[x.label] for x in (plan.scenario, lookup.status_quo_of(plan.scenario)))
        rows |= _Block(plan, own, base, prices[plan.prices], lookup.money).rows()
    return rows


def _in_order(lookup: Lookup) -> list[Scenario]:
    """Return the strategy that the report explains, the others by net benefit, and current care."""
    explained = set(lookup.tables.get("contributions", {}).get("scenario", ()))
    benefit = lookup.tables["value"].set_index("scenario")["net_benefit"]
    return sorted(
        lookup.scenarios,
        key=lambda x: (x.policy.is_status_quo, x.label not in explained, -benefit[x.label]),
    )


def _label(line: str) -> Cell:
    return Cell(words.name_of(line))


def _prices(plan: _PlanSheet) -> Iterator[Row]:
    yield [Cell(x, CellStyle.HEADING) for x in ("Unit prices", "Unit", "Price")]
    for line in plan.of_kind(targets=False):
        first = plan.lines[line].iloc[0]
        used, stated = first["unit_price"], first["stated_unit_price"]
        is_share = line == OF_OVERHEAD
        shown = f"{stated * 100:.4g}%" if is_share else f"{stated:,.12g}"
        drawn = [Cell(f" The mean of its draws; the stated value is {shown}.")] * bool(
            used != stated
        )
        price = Cell(used, CellStyle.SHARE if is_share else CellStyle.PRICE)
        yield [_label(line), Cell(first["unit"]), price, *drawn]


class _Block(NamedTuple):
    """One plan's costs, quantities and targets, with years across."""

    plan: _PlanSheet
    own: Places
    base: Places  # Those of its current care.
    prices: dict[str, int]  # The row of each line's price.
    money: str

    def rows(self) -> dict[int, Row]:
        first = next(iter(self.plan.lines.values()))
        years = first["calendar_year"].fillna(first["year"]).map("{:.0f}".format)
        last = ["All years", *["Beyond current care"] * (self.own != self.base)]
        parts = {"cost": "Costs", "quantity": "Quantities", "target": "Targets"}
        rows = {}
        for (part, line), row in self.own.items():
            if not line:
                rows[row] = [
                    Cell(x, CellStyle.HEADING) for x in (parts[part], "Unit", *years, *last)
                ]
            elif line in self.plan.lines:
                rows[row] = self._line(part, line)
        return rows | self._totals()

    def _line(self, part: str, line: str) -> Row:
        table = self.plan.lines[line]
        if part != "cost":
            cells = [Cell(x) for x in table["quantity"]]
            unit, extra = table["unit"].iloc[0], table["extra_quantity"].sum()
            return [_label(line), Cell(unit), *self._summed((part, line), cells, extra)]
        price = xl_rowcol_to_cell(self.prices[line], _PRICE, row_abs=True, col_abs=True)
        cells = []
        for column, cost in enumerate(table["cost"], _FIRST_YEAR):
            if line == OF_OVERHEAD:
                quantity = self._sum_of_costs_above(line, column)
            else:
                quantity = xl_rowcol_to_cell(self.own["quantity", line], column)
            cells.append(Cell(cost, formula=f"={quantity}*{price}"))
        extra = table["extra_cost"].sum()
        return [_label(line), Cell(self.money), *self._summed((part, line), cells, extra)]

    def _totals(self) -> dict[int, Row]:
        cost, ask = (
            np.sum([x[name] for x in self.plan.lines.values()], axis=0)
            for name in ("cost", "extra_cost")
        )
        columns = range(_FIRST_YEAR, _FIRST_YEAR + len(cost))

        def row(line: str, label: str, values: np.ndarray, formulas: list[str]) -> dict[int, Row]:
            cells = [
                Cell(x, CellStyle.TOTAL, f"={y}") for x, y in zip(values, formulas, strict=True)
            ]
            extra = ask.sum() if line == "total" else None
            summed = self._summed(("cost", line), cells, extra)
            return {
                self.own["cost", line]: [Cell(label, CellStyle.TOTAL), Cell(self.money), *summed]
            }

        def cells_of(places: Places, line: str) -> list[str]:
            return [xl_rowcol_to_cell(places["cost", line], x) for x in columns]

        rows = row("total", "Total", cost, [self._sum_of_costs_above("total", x) for x in columns])
        if self.own != self.base:
            both = zip(cells_of(self.own, "total"), cells_of(self.own, "current"), strict=True)
            rows |= row("current", "Less current care", cost - ask, cells_of(self.base, "total"))
            rows |= row("ask", "The ask", ask, [*map("-".join, both)])
        return rows

    def _sum_of_costs_above(self, line: str, column: int) -> str:
        first, last = self.own["cost", ""] + 1, self.own["cost", line] - 1
        return f"SUM({xl_range(first, column, last, column)})" if first <= last else "0"

    def _summed(self, key: tuple[str, str], cells: Sequence[Cell], extra: float | None) -> Row:
        """Return the years' cells, their sum, and any `extra` of that over current care's."""
        row, end, style = self.own[key], _FIRST_YEAR + len(cells), cells[0].style
        years = xl_range(row, _FIRST_YEAR, row, end - 1)
        found = [*cells, Cell(sum(float(x.value) for x in cells), style, f"=SUM({years})")]
        if extra is not None and self.own != self.base:
            own, base = (xl_rowcol_to_cell(x[key], end) for x in (self.own, self.base))
            found.append(Cell(extra, style, f"={own}-{base}"))
        return found
