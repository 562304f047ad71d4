"""Every comparison of strategies has these sections."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hcvjax._errors import series_of
from hcvjax.report import (
    cascade,
    certainty,
    goals,
    horizon,
    injecting_deaths,
    levers,
    timeline,
    transmission,
    value,
    words,
)
from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import MOST_OPEN_ROWS, Section
from hcvjax.report.lookup import AVERTED, Lookup
from hcvjax.schema.scenario import Scenario

NOT_RANKED = (
    "Rows under different conditions are not alternatives: each is set against a status quo of its "
    "own, in its own years, people and prices. So they are not ranked against each other."
)


def frontier(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    """Return the section on the cost-effectiveness frontier.

    Its figure shows only the scenarios that ran in the same conditions as the first.
    """
    table = lookup.tables["frontier"]
    table = table[table["scenario"].isin([x.label for x in scenarios])].sort_values("cost")
    # Each set of conditions has a frontier of its own, so its rows stay together.
    sets = list(dict.fromkeys(x.conditions for x in scenarios))
    places = [sets.index(lookup.by_label[x].conditions) for x in table["scenario"]]
    table = table.iloc[np.argsort(places, kind="stable")]
    by_cost = [lookup.by_label[x] for x in table["scenario"]]
    drawn = [x for x in by_cost if x.conditions == scenarios[0].conditions]
    best = [
        x
        for x, status in zip(by_cost, table["status"], strict=True)
        if status == "ND" and x in drawn
    ]
    series = []
    for place, name in enumerate(dict.fromkeys(x.policy.family for x in scenarios if x in drawn)):
        family = [x for x in drawn if x.policy.family == name]
        changes = [lookup.get(x, "cost_change") for x in family]
        cost = [x.mean for x in changes]
        low = [x.ci_low for x in changes]
        high = [x.ci_high for x in changes]
        gains = [lookup.mean(x, "qalys_gained") for x in family]
        notes = [x.policy.title if x in best and family[1:] else "" for x in family]
        series.append(Series(name, gains, cost, low, high, "points", place, notes))
    if len(best) > 1:
        qalys, costs = (
            [lookup.mean(x, name) for x in best] for name in ("qalys_gained", "cost_change")
        )
        series.append(Series("Frontier", qalys, costs, style="outline"))
        text = (
            "the strategies worth considering, at some price for health, are "
            f"{series_of([x.policy.in_words for x in best])}. Each ICER is the cost of one more "
            "QALY against the next cheaper of these."
        )
    else:
        text = (
            f"no strategy costs less or gives more health than {best[0].policy.in_words}, so "
            "the frontier is that one point and there is no ICER."
        )
    if len(drawn) < len(by_cost):
        text = f"With {scenarios[0].conditions or 'the first conditions'}, {text} {NOT_RANKED}"
    panel = Panel(
        "",
        "Discounted QALYs gained a person",
        f"Change in discounted cost a person ({lookup.money})",
        series,
        x_line=0,
        y_line=0,
    )
    status = {
        "ND": "On the frontier",
        "D": "Dominated: another costs less and does more",
        "ED": "Extendedly dominated: a mix of others does better",
    }
    cells = pd.DataFrame(
        {
            "Strategy": [x.title for x in by_cost],
            "QALYs gained a person": [lookup.text(x, "qalys_gained") for x in by_cost],
            f"Change in cost a person ({lookup.money})": [
                lookup.text(x, "cost_change") for x in by_cost
            ],
            "Status": table["status"].map(status),
            f"ICER ({lookup.money} a QALY)": [
                "" if np.isnan(x) else words.number(x, 2) for x in table["icer"]
            ],
        }
    )
    figure = Figure(
        "frontier",
        "The cost-effectiveness plane, against the status quo. Down and to the right is better.",
        [panel],
    )
    return Section(
        "Cost-effectiveness frontier",
        [words.capitalised(text)],
        figure if len(drawn) > 2 else None,
        cells,
        len(cells) > MOST_OPEN_ROWS,
    )


def budget(lookup: Lookup, scenario: Scenario) -> Section:
    """Return the section on how a scenario changes each year's spending."""
    rows = lookup.rows("budget", scenario)
    is_strategy = scenario.policy.is_strategy
    rows = rows[rows["year"] > 0] if is_strategy else rows
    total = rows[rows["category"] == "total"]
    unit, money = words.in_units_of(total["change"].abs().max(), lookup.money)
    cells = {
        "Year": [*map(str, timeline.years_of(lookup, total) if is_strategy else total["year"])]
    }
    # The whole table has as many decimals as the totals' median interval supports.
    margin = (total["change_ci_high"] - total["change"]).median() / unit
    # A range of draws is so wide that its own first digit would leave nothing of most categories.
    finest = margin / 10 if lookup.has_ranges else margin
    decimals = words.decimals_for(total["change"].abs().max() / unit, finest, lookup.digits)

    def fixed(values: pd.Series) -> list[str]:
        return [words.fixed(x / unit, decimals) for x in values]

    for category, part in rows.groupby("category", sort=False):
        if part["cost"].any() or part["change"].any():
            cells[words.name_of(str(category))] = fixed(part["change"])
    if margin > 0:
        bounds = zip(
            *(fixed(total[f"change{x}"]) for x in ("", "_ci_low", "_ci_high")), strict=True
        )
        cells["Total"] = [f"{mean} ({low} to {high})" for mean, low, high in bounds]
    cells["Whole cost of the strategy"] = fixed(total["cost"])
    text = (
        f"Spending under {scenario.in_words}, less spending under the status quo, for "
        f"{lookup.population}: undiscounted, in {money}. A minus sign "
        "is a saving. Over these years the change adds to "
        f"{words.number(total['change'].sum(), 2)}. budget.csv has every strategy."
    )
    if is_strategy:
        return Section(
            "Budget impact", [text], value.budget_figure(lookup, scenario), pd.DataFrame(cells)
        )
    rounds = "Year 0 is the first day's round alone; each later year ends with its round."
    return Section("Budget impact", [f"{text} {rounds}"], table=pd.DataFrame(cells))


def averted(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    """Return the section on the infections and liver disease that each scenario averts."""
    others = [scenario for scenario in scenarios if not scenario.policy.is_status_quo] or list(
        scenarios
    )
    cells = {
        words.name_of(name): [lookup.averted(scenario, name) for scenario in others]
        for name in AVERTED
    }
    text = (
        f"Against the status quo, for {lookup.population}. Infections "
        f"are counted {horizon.followed(lookup)}, and liver disease over whole lives."
    )
    if any(lookup.get(x, "infections_averted").ci_high < 0 for x in others):
        text += (
            " A strategy can add infections by treating later than the status quo, or by curing "
            "people who are then infected again."
        )
    return Section(
        "Disease averted",
        [text],
        table=pd.DataFrame({"Strategy": [x.title for x in others], **cells}),
        folded=len(others) > MOST_OPEN_ROWS,
    )


def best_of(lookup: Lookup, scenarios: Sequence[Scenario]) -> Scenario:
    """Return the scenario with the highest net benefit, leaving out the status quo if it can."""
    others = [scenario for scenario in scenarios if not scenario.policy.is_status_quo] or scenarios
    return max(others, key=lambda scenario: lookup.mean(scenario, "nmb"))


def sections(
    lookup: Lookup, scenarios: Sequence[Scenario], focus: Scenario, drawn: Sequence[Scenario] = ()
) -> list[Section]:
    """Return the common sections, in the order in which a report shows them.

    `focus` is the scenario whose budget is shown. For rounds of treatment, `drawn` are the
    scenarios whose curves are shown. For strategies, the curves are those of the first scenario, of
    `focus`, and of the others with the highest net benefit.
    """
    if not all(x.policy.is_strategy for x in scenarios):
        return [
            *certainty.sections(lookup, scenarios),
            timeline.epidemic(lookup, drawn or scenarios),
            *([] if focus.policy.is_status_quo else [value.section(lookup, scenarios)]),
            frontier(lookup, scenarios),
            averted(lookup, scenarios),
            *injecting_deaths.sections(lookup, scenarios),
            budget(lookup, focus),
            goals.section(lookup, scenarios),
        ]
    first = (scenarios[0], focus)
    by_benefit = sorted(scenarios, key=lambda x: (x not in first, -lookup.mean(x, "nmb")))
    drawn = [x for x in scenarios if x in by_benefit[: timeline.MOST_CURVES]]
    comparisons = []
    if not focus.policy.is_status_quo:
        comparisons = [
            value.section(lookup, scenarios),
            *transmission.sections(lookup, focus),
            frontier(lookup, scenarios),
            averted(lookup, scenarios),
            *injecting_deaths.sections(lookup, scenarios),
            budget(lookup, focus),
        ]
    return [
        *levers.sections(lookup, scenarios, focus),
        *certainty.sections(lookup, scenarios),
        timeline.epidemic(lookup, drawn),
        cascade.cascade(lookup, scenarios, focus),
        cascade.services(lookup, focus),
        timeline.injectors(lookup, drawn),
        *comparisons,
        goals.section(lookup, scenarios),
    ]
