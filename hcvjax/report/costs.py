"""Lay out what a strategy costs: its costed plan, its yearly targets and its budget impact."""

from dataclasses import replace

import pandas as pd

from hcvjax.outcomes import costed_plan
from hcvjax.outcomes.prices import PROGRAMME
from hcvjax.report import spending, words
from hcvjax.report.chart import BLACK, GREEN, ORANGE, Figure, Series
from hcvjax.report.document import Cells, Section
from hcvjax.report.lookup import Lookup, summary_in
from hcvjax.report.timeline import bounded, by_year, years_of
from hcvjax.schema.policy import Scenario

PLAN_TITLE = "The costed plan"
TARGETS_TITLE = "Yearly targets"
_LEAST_SHARE_SHOWN = 0.001  # Those who live longer use a little more of every service.
_TARGETS = {
    "antibody_tests": "People tested",
    "diagnoses": "Diagnosed",
    "treatments": "Treated",
    "cures": "Cured",
}


def plan(lookup: Lookup, scenario: Scenario) -> list[Section]:
    """Return the section with each line of the ask, or none if no line changes."""
    rows = lookup.rows_if_any(costed_plan.TABLE, scenario)
    if rows.empty or not rows["extra_cost"].any():
        return []
    kept = dict.fromkeys(["unit", "unit_price", "stated_unit_price"], "first")
    lines = rows.groupby("line", sort=False).agg(
        {"extra_quantity": "sum", "extra_cost": "sum"} | kept
    )
    sizes = lines["extra_cost"].abs()
    is_shown = sizes > _LEAST_SHARE_SHOWN * sizes.sum()
    cells = [_line(str(name), x) for name, x in lines[is_shown].iterrows()]
    if rest := lines.loc[~is_shown, "extra_cost"].sum():
        cells.append(("Small changes in other lines", "", "", words.number(rest, 2)))
    cells.append(("The ask", "", "", words.number(lines["extra_cost"].sum())))
    headings = [
        "Line",
        "Extra quantity",
        *(f"{x} ({lookup.money})" for x in ("Unit price", "Extra cost")),
    ]
    text = (
        f"What {scenario.in_words} adds to current care over "
        f"{spending.programme_in_words(lookup, scenario)}, undiscounted and before any saving in "
        "care. The workbook has each year, and adds up again if you change a price."
    )
    if lookup.has_ranges:
        text += (
            " A price that was drawn is the mean of its draws, beside the value that was stated."
        )
    return [Section(PLAN_TITLE, [text], table=pd.DataFrame(cells, columns=headings))]


def _line(name: str, line: pd.Series) -> tuple[str, str, str, str]:
    is_share = name == costed_plan.OF_OVERHEAD
    used, stated = (
        words.number(line[x], percent=is_share) for x in ("unit_price", "stated_unit_price")
    )
    quantity = words.number(line["extra_quantity"])
    return (
        words.name_of(name),
        f"on {quantity} for the lines above" if is_share else f"{quantity} {line['unit']}",
        used if used == stated else f"{used} (stated: {stated})",
        words.number(line["extra_cost"]),
    )


def targets(lookup: Lookup, scenario: Scenario) -> Section:
    """Return the section with the ask and the people served, in each year of the programme."""
    rows = lookup.rows("real", scenario)[1 : lookup.value_row(scenario)["programme_years"] + 1]
    cells: Cells = {"Year": [*map(str, years_of(lookup, rows)), "Total"]}
    if not scenario.policy.is_status_quo:
        asked = [lookup.estimate(summary_in(x, "yearly_ask")) for _, x in rows.iterrows()]
        cells[f"The ask ({lookup.money})"] = [*asked, lookup.value(scenario, "ask")]
    for name, heading in _TARGETS.items():
        cells[heading] = [words.number(x, lookup.digits) for x in (*rows[name], rows[name].sum())]
    text = (
        f"Under {scenario.in_words}. The people include those whom current care would reach "
        "anyway. A cure is a sustained virological response (SVR): no virus is found after "
        "treatment. real.csv has every strategy and year."
    )
    return Section(TARGETS_TITLE, [text], table=pd.DataFrame(cells))


def budget(lookup: Lookup, scenario: Scenario) -> Section:
    """Return the section on how a scenario changes each year's spending, with that on care."""
    rows = lookup.rows("budget", scenario)
    rows = rows[rows["year"] > 0] if scenario.policy.is_strategy else rows
    total = rows[rows["category"] == "total"]
    years = years_of(lookup, total)
    unit, money = words.in_units_of(total["change"].abs().max(), lookup.money)
    whole, low, high = (x.to_numpy() / unit for x in bounded(total, "change"))
    asked = rows[rows["category"].isin(PROGRAMME)].groupby("year")["change"].sum().to_numpy() / unit
    series = [
        Series("Tests, antivirals and prevention", years, asked, style="line", colour=ORANGE),
        Series("Care of liver disease", years, whole - asked, style="line", colour=GREEN),
        Series("Together", years, whole, low, high, "line", BLACK),
    ]
    panel = by_year(lookup, "", words.capitalised(money), series)
    caption = f"The change in spending, and the {lookup.interval_in_words} of the whole."
    text = (
        f"Spending under {scenario.in_words}, less spending under the status quo, for "
        f"{lookup.population} and undiscounted. {_of_health_spending(lookup, scenario)}"
        "The workbook and budget.csv have every strategy, year and kind of cost."
    )
    figure = Figure("budget", caption, [replace(panel, from_zero=False, y_line=0)])
    return Section("Budget impact", [text], figure, is_annex=True)


def _of_health_spending(lookup: Lookup, scenario: Scenario) -> str:
    share = lookup.value_row(scenario)["share_of_health_spending"]
    if pd.isna(share):
        return ""
    size = words.number(abs(share), 2, percent=True)
    effect = f"saves {size} of" if share < 0 else f"adds {size} to"
    return f"In an average year, and net of care, it {effect} today's health spending. "
