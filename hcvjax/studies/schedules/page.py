"""Write the page on the search over schedules."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hcvjax._errors import series_of
from hcvjax.report import brief, choice, overview, spending, words
from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import Note, Section
from hcvjax.report.lookup import Lookup
from hcvjax.schema.policy import Scenario

NO_FOLLOW_UP = (
    "Transmission stops with the programme's last round, as in the paper, so infections after it "
    "are not counted. Set economics.follow_up_years=10 to see whether the choice holds."
)
_AIMS = {"nmb": "Net benefit", "infections_averted": "Infections averted"}


def _camps(count: int) -> str:
    """Return a number of camps in words."""
    return "1 camp" if count == 1 else f"{count} camps"


def _years(scenario: Scenario) -> str:
    """Return the years of a scenario's camps in words."""
    return _listed(" ".join(map(str, scenario.policy.camp_years)))


def _listed(years: str) -> str:
    """Return a cell of the column `years` in schedules.csv in words, such as "years 0 and 5"."""
    return f"{'years' if ' ' in years else 'year'} {series_of(years.split())}"


def _confirmation(lookup: Lookup, row: Any) -> str:
    """Return a clause on how a winner did against its runner-up on fresh replications."""
    if math.isnan(row.lead):
        return "no rival was tried again"
    rival = lookup.by_label[row.runner_up].policy.schedule_in_words
    return (
        f"confirmed ahead of {rival}"
        if row.lead_ci_low > 0
        else f"on a second look overtaken by {rival}"
        if row.lead_ci_high < 0
        else f"too close to call against {rival}"
    )


def answer(lookup: Lookup, budget: float | None) -> Sequence[str]:
    """Return the brief on the best years for each number of camps."""
    search = lookup.tables["schedules"]
    winners = lookup.tables["winners"]
    within = (
        ""
        if budget is None
        else (
            f"; {search['affordable'].sum()} fit the budget of {words.number(budget)} "
            f"({lookup.money})"
        )
    )
    most = search["camps"].max()
    size = f"up to {most} camps" if most > 1 else "one camp"
    tried = f"We tried all {len(search)} schedules of {size}{within}."
    if winners.empty:
        cheapest = search.loc[search["programme_spending"].idxmin()]
        return [
            tried,
            f"The cheapest, with {_camps(cheapest['camps'])} ({_listed(cheapest['years'])}), needs "
            f"{words.number(cheapest['programme_spending'])}. Raise study.budget or lower "
            "treatment.uptake.",
        ]
    notes = []
    for value in winners[winners["aim"] == "nmb"].itertuples():
        best = lookup.by_label[value.scenario]
        text = f"With {_camps(value.camps)}, the best value is in {_years(best)}"
        notes.append(Note(_camps(value.camps), f"{text}, {_confirmation(lookup, value)}."))
    focus = overview.best_of(lookup, [lookup.by_label[x] for x in winners["scenario"]])
    found = brief.of(lookup, focus)
    headline = (
        f"The best value is {focus.in_words}, for {spending.ask_in_words(lookup, focus)}: it "
        f"{choice.verdict(lookup, focus)}."
    )
    return replace(found, headline=headline, notes=[Note("", tried), *found.notes, *notes[::-1]])


def sections(lookup: Lookup, budget: float | None) -> list[Section]:
    """Return the sections on the winners and on every schedule."""
    search = lookup.tables["schedules"]
    rows = []
    for row in lookup.tables["winners"].itertuples():
        scenario = lookup.by_label[row.scenario]
        scale = 1 if row.aim == "nmb" else lookup.scale(scenario)
        lead = words.shown(
            tuple(x * scale for x in (row.lead, 0, row.lead_ci_low, row.lead_ci_high))
        )
        value = (
            lookup.cell(scenario, "nmb"),
            lookup.people(lookup.scaled(scenario, "infections_averted")),
        )
        rows.append(
            (
                str(row.camps),
                _AIMS[row.aim],
                _years(scenario),
                *value,
                lookup.cell(scenario, "programme_spending").mean,
                lead,
            )
        )
    columns = [
        "Camps",
        "Best by",
        "When",
        f"Net benefit a person ({lookup.nmb_unit})",
        "Infections averted",
        f"Spending ({lookup.money})",
        "Lead in that over the runner-up",
    ]
    text = (
        "The winners were chosen on one set of replications and are valued here on another, so "
        "luck in the search does not flatter them; a negative lead means that the runner-up "
        "did better there. Camps take the place of the status quo. "
        "Spending is on antivirals, screening and prevention, undiscounted; it and "
        f"infections are for {words.number(lookup.real_population)} people."
    )
    scale = lookup.scale(lookup.scenarios[0])
    spending_unit, money = words.in_units_of(search["programme_spending"].max(), lookup.money)

    winners = {(x.aim, x.scenario) for x in lookup.tables["winners"].itertuples()}

    def panel(aim: str, unit: str, factor: float) -> Panel:
        """Return a panel of each schedule's result, times `factor`, against its spending."""
        series = [
            Series(
                _camps(count),
                part["programme_spending"] / spending_unit,
                part[aim] * factor,
                part[f"{aim}_ci_low"] * factor,
                part[f"{aim}_ci_high"] * factor,
                "points",
                int(count),
                notes=[
                    _listed(x.years) if (aim, x.scenario) in winners else ""
                    for x in part.itertuples()
                ],
            )
            for count, part in reversed(list(search.groupby("camps")))
        ]
        return Panel(
            _AIMS[aim],
            f"Spending ({money})",
            unit,
            series,
            x_line=budget and budget / spending_unit,
        )

    panels = [
        panel("nmb", f"A person ({lookup.nmb_unit})", 1),
        panel("infections_averted", "Thousands", scale / 1e3),
    ]
    caption = (
        "A point for each schedule in the search, against the status quo. The best are named."
        + (" The dotted line is the budget." if budget else "")
    )
    ranked = search.sort_values("nmb", ascending=False)
    every = {
        "Camps in": ranked["years"].map(_listed),
        f"Spending ({lookup.money})": ranked["programme_spending"].map(words.number),
        "Infections averted": (ranked["infections_averted"] * scale).map(words.number),
        f"Net benefit a person ({lookup.nmb_unit})": ranked["nmb"].map(words.number),
    }
    return [
        Section("The winners", [text], table=pd.DataFrame(rows, columns=columns)),
        Section(
            "Every schedule",
            figure=Figure("schedules", caption, panels),
            table=pd.DataFrame(every),
            folded=True,
        ),
    ]
