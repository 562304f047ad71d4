"""The page on the search over schedules."""

import math
from typing import Any

import pandas as pd

from hcvjax.report import words
from hcvjax.report.document import Figure, Panel, Section, Series
from hcvjax.report.reading import Reading, in_words

NO_FOLLOW_UP = (
    "Transmission stops with the programme's last round, as in the paper, so infections after it "
    "are not counted. Set economics.follow_up_years=10 to see whether the choice holds."
)
_AIMS = {"nmb": "NMB", "infections_averted": "Infections averted"}


def _years(row: Any) -> str:
    years = str(row.years).split()
    return f"year{'s' * (len(years) > 1)} {words.series_of(years)}"


def _confirmation(row: Any) -> str:
    if math.isnan(row.lead):
        return "no rival was tried again"
    rival = in_words(row.runner_up).rpartition(" at ")[0]
    return (
        f"confirmed ahead of {rival}"
        if row.lead_ci_low > 0
        else f"where it was overtaken by {rival}"
        if row.lead_ci_high < 0
        else f"too close to call against {rival}"
    )


def answer(reading: Reading, budget: float | None) -> list[str]:
    search, winners = reading.tables["schedules"], reading.tables["winners"]
    within = (
        ""
        if budget is None
        else (
            f"; {search['affordable'].sum()} fit the budget of {words.number(budget)} "
            f"({reading.money})"
        )
    )
    most = search["camps"].max()
    size = f"up to {most} camps" if most > 1 else "one camp"
    sentences = [f"We tried all {len(search)} schedules of {size}{within}."]
    if winners.empty:
        cheapest = search.loc[search["programme_spending"].idxmin()]
        return [
            *sentences,
            f"The cheapest, {cheapest['scenario']}, needs "
            f"{words.number(cheapest['programme_spending'])}. Raise study.budget or lower "
            "treatment.uptake.",
        ]
    for count, rows in winners.groupby("camps"):
        value, spread = rows.itertuples()
        same = (
            "It also averts"
            if value.scenario == spread.scenario
            else f"Holding {'it' if count == 1 else 'them'} in {_years(spread)} averts"
        )
        sentences.append(
            f"With {count} camp{'s' * (count != 1)}, the search finds the best value in "
            f"{_years(value)}: an NMB of {reading.text(value.scenario, 'nmb')} a person "
            f"({reading.nmb_unit}) on fresh replications, {_confirmation(value)}. {same} the most "
            f"infections, {reading.real(spread.scenario, 'infections_averted', interval=False)}."
        )
    return sentences


def sections(reading: Reading, budget: float | None) -> list[Section]:
    search, rows = reading.tables["schedules"], []
    for row in reading.tables["winners"].itertuples():
        scale = 1 if row.aim == "nmb" else reading.scale(row.scenario)
        lead = words.estimate(
            tuple(x * scale for x in (row.lead, 0, row.lead_ci_low, row.lead_ci_high))
        )
        value = reading.text(row.scenario, "nmb"), reading.real(row.scenario, "infections_averted")
        rows.append(
            (
                str(row.camps),
                _AIMS[row.aim],
                _years(row),
                *value,
                reading.text(row.scenario, "programme_spending", interval=False),
                f"{lead} {'in NMB' if row.aim == 'nmb' else 'infections'}",
            )
        )
    columns = [
        "Camps",
        "Best by",
        "When",
        f"NMB a person ({reading.nmb_unit})",
        "Infections averted",
        f"Spending ({reading.money})",
        "Lead over the runner-up",
    ]
    text = (
        "The winners were chosen on one set of replications and are valued here on another, so "
        "luck in the search does not flatter them; a negative lead means that the runner-up "
        "did better there. Camps take the place of the status quo. "
        "Spending is on antivirals and screening, undiscounted; it and infections are for "
        f"{words.number(reading.real_population)} people."
    )
    scale = reading.scale(reading.scenarios["scenario"].iloc[0])
    spending_unit, money = words.in_units_of(search["programme_spending"].max(), reading.money)

    def panel(aim: str, unit: str, factor: float) -> Panel:
        series = [
            Series(
                f"{count} camp{'s' * (count != 1)}",
                part["programme_spending"] / spending_unit,
                part[aim] * factor,
                part[f"{aim}_ci_low"] * factor,
                part[f"{aim}_ci_high"] * factor,
                "points",
                int(count),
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
        panel("nmb", f"A person ({reading.nmb_unit})", 1),
        panel("infections_averted", "Thousands", scale / 1e3),
    ]
    caption = (
        "A point for each schedule in the search, against the status quo."
        + " The dotted line is the budget." * bool(budget)
    )
    return [
        Section("The winners", [text], table=pd.DataFrame(rows, columns=columns)),
        Section("Every schedule", figure=Figure("schedules", caption, panels)),
    ]
