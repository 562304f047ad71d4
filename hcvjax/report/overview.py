"""Gather the sections that every comparison of strategies has."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hcvjax._errors import series_of
from hcvjax.report import (
    certainty,
    costs,
    goals,
    levers,
    timeline,
    transmission,
    value,
    words,
)
from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import Cells, Section, upright
from hcvjax.report.lookup import AVERTED, Lookup
from hcvjax.schema.policy import Scenario

NOT_RANKED = (
    "Rows under different conditions are not alternatives: each is set against a status quo of its "
    "own, in its own years, people and prices. So they are not ranked against each other."
)


def plane(lookup: Lookup, series: Sequence[Series]) -> Panel:
    """Return the cost-effectiveness plane, whose origin is the status quo."""
    cost = f"Change in discounted cost a person ({lookup.money})"
    return Panel("", "Discounted QALYs gained a person", cost, series, x_line=0, y_line=0)


def frontier(lookup: Lookup, scenarios: Sequence[Scenario]) -> list[Section]:
    """Return the section on the cost-effectiveness frontier, unless that is one point.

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
    if len(best) == 1 and len(sets) == 1:
        return []
    series = []
    for place, name in enumerate(dict.fromkeys(x.policy.family for x in scenarios if x in drawn)):
        family = [x for x in drawn if x.policy.family == name]
        cost, _, low, high = np.transpose([lookup.get(x, "cost_change") for x in family])
        gains = [lookup.mean(x, "qalys_gained") for x in family]
        notes = [x.policy.title if x in best and family[1:] else "" for x in family]
        series.append(Series(name, gains, cost, low, high, "points", place, notes))
    if len(best) > 1:
        qalys, money = (
            [lookup.mean(x, name) for x in best] for name in ("qalys_gained", "cost_change")
        )
        series.append(Series("Frontier", qalys, money, style="outline"))
        text = (
            "the strategies worth considering, at some price for health, are "
            f"{series_of([x.policy.in_words for x in best])}. An ICER (incremental cost-"
            "effectiveness ratio) is the cost of one more QALY against the next cheaper of "
            "these."
        )
    else:
        text = f"no strategy costs less or gives more health than {best[0].policy.in_words}."
    if len(drawn) < len(by_cost):
        text = f"With {scenarios[0].conditions or 'the first conditions'}, {text} {NOT_RANKED}"
    status = {
        "ND": "On the frontier",
        "D": "Dominated: another costs less and does more",
        "ED": "Extendedly dominated: a mix of others does better",
    }
    cells = pd.DataFrame(
        {
            "Strategy": [x.title for x in by_cost],
            "QALYs gained a person": [lookup.cell(x, "qalys_gained") for x in by_cost],
            f"Change in cost a person ({lookup.money})": [
                lookup.cell(x, "cost_change") for x in by_cost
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
        [plane(lookup, series)],
    )
    title = "Cost-effectiveness frontier"
    shown = figure if drawn[2:] else None
    return [Section(title, [words.capitalised(text)], shown, cells, is_annex=True)]


def averted(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    """Return the section on the infections, liver disease and deaths that each scenario averts."""
    events = [*AVERTED, *["injecting_deaths"] * lookup.has_injecting_deaths]
    cells: Cells = {"Strategy": [x.title for x in scenarios]}
    for name in events:
        cells[words.name_of(name)] = [lookup.averted(x, name) for x in scenarios]
    text = (
        f"Against the status quo, for {lookup.population}. Infections "
        f"are counted {lookup.followed}, and the rest over whole lives."
    )
    if any(lookup.get(x, "infections_averted").ci_high < 0 for x in scenarios):
        text += (
            " A strategy can add infections by treating later than the status quo, or by curing "
            "people who are then infected again."
        )
    if lookup.has_injecting_deaths:
        through = [lookup.value(x, "injecting_dalys") for x in scenarios]
        cells["DALYs, through deaths from injecting"] = through
        text += (
            " People who inject drugs also die of it, infected or not, and opioid therapy or "
            "stopping can put that off. Those DALYs are part of each strategy's whole gain."
        )
    table = upright(pd.DataFrame(cells), "Averted")
    return Section("Disease averted", [text], table=table, is_annex=True)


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
    others = [x for x in scenarios if not x.policy.is_status_quo]
    has_levers = all(x.policy.is_strategy for x in scenarios)
    if has_levers:
        first = (scenarios[0], focus)
        by_benefit = sorted(scenarios, key=lambda x: (x not in first, -lookup.mean(x, "nmb")))
        drawn = [x for x in scenarios if x in by_benefit[: timeline.MOST_CURVES]]
    found = [timeline.epidemic(lookup, drawn or scenarios)]
    if not focus.policy.is_status_quo:
        found += [timeline.changes(lookup, focus), *costs.plan(lookup, focus)]
    if has_levers:
        found += [costs.targets(lookup, focus), *levers.sections(lookup, scenarios, focus)]
    found += certainty.sections(lookup, scenarios)
    if others:
        found += [
            *value.returns(lookup, others),
            value.section(lookup, others),
            *frontier(lookup, scenarios),
            averted(lookup, others),
            costs.budget(lookup, focus),
            *transmission.sections(lookup, focus),
        ]
    if has_levers:
        found += [timeline.section(lookup, scenarios, focus), timeline.injectors(lookup, drawn)]
    return [*found, goals.section(lookup, scenarios)]
