"""WHO's goals for elimination, and the section that says which are met."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import pandas as pd

from hcvjax.report import words
from hcvjax.report.document import MOST_OPEN_ROWS, Section, upright
from hcvjax.report.lookup import Lookup
from hcvjax.schema.scenario import Scenario

BASELINE_YEAR, GOAL_YEAR = 2015, 2030
MET, NOT_MET, UNCLEAR, TOO_FEW = "met", "not met", "unclear", "too few to tell"
NOT_JUDGED, NOT_MODELLED = "not judged without transmission", "not modelled"


class Goal(NamedTuple):
    kind: Literal["fall", "rate", "share"]  # a rate is at most its target, and the others at least
    target: float
    heading: str


# WHO's interim guidance on validation (2021), and for the last two its strategy of 2016.
GOALS = {
    "fall_in_infections": Goal("fall", 0.80, "New infections: 80% fewer"),
    "fall_in_liver_deaths": Goal("fall", 0.65, "Liver deaths: 65% fewer"),
    "infections_per_100000": Goal("rate", 5, "New infections: 5 per 100,000"),
    "liver_deaths_per_100000": Goal("rate", 2, "Liver deaths: 2 per 100,000"),
    "infections_per_100_injectors": Goal("rate", 2, "New infections: 2 per 100 who inject"),
    "diagnosed": Goal("share", 0.90, "Diagnosed: 90%"),
    "treated_of_diagnosed": Goal("share", 0.80, "Treated: 80% of those"),
}


def section(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    table = lookup.tables["goals"]
    rows = {(x["scenario"], x["goal"]): x for x in table.to_dict("records")}
    cells = {"Strategy": [x.title for x in scenarios]}
    if table["goal_year"].nunique() > 1:
        cells["In"] = [words.year(rows[x.label, "diagnosed"]["goal_year"]) for x in scenarios]
    for name, goal in GOALS.items():
        cells[goal.heading] = [_cell(goal, rows[x.label, name]) for x in scenarios]
    goal_year, baseline = (
        " or ".join(map(words.year, table[name].dropna().unique()))
        for name in ("goal_year", "baseline_year")
    )
    text = (
        f"Each cell gives the value in {goal_year}, and the first year in which the goal is met. "
    )
    text += f"Falls are against {baseline} under the status quo"
    if baseline != str(BASELINE_YEAR):
        text += f"; WHO's own baseline is {BASELINE_YEAR}, which this run does not simulate"
    if goal_year != str(GOAL_YEAR):
        text += f". WHO's own year for the goals is {GOAL_YEAR}"
    method = (
        "The shares diagnosed and treated count the cured too. Goals are judged on all "
        "replications together: \u201cunclear\u201d means that the 95% interval spans the goal, "
        "and \u201ctoo few to tell\u201d that more people or replications are needed. Deaths can "
        "rise under any strategy while a young epidemic reaches the late stages."
    )
    return Section(
        "WHO's goals for elimination",
        [f"{text}.", method],
        table=upright(pd.DataFrame(cells), "Goal"),
        folded=len(scenarios) > MOST_OPEN_ROWS,
    )


def answer(lookup: Lookup, scenario: Scenario) -> str:
    rows = lookup.rows("goals", scenario)
    met, open_ = (rows["verdict"].isin(x).sum() for x in ([MET], [UNCLEAR, TOO_FEW]))
    undecided = f"; for {open_} of them this run cannot tell" if open_ else ""
    year = words.year(rows["goal_year"].iloc[0])
    goals = f"WHO's {len(GOALS)} goals" + ("" if year == str(GOAL_YEAR) else f" for {GOAL_YEAR}")
    return f"In {year} it clearly meets {met or 'none'} of {goals}{undecided}."


def _cell(goal: Goal, row: dict[str, float]) -> str:
    verdict, value, first = str(row["verdict"]), row["mean"], row["first_year_met"]
    if verdict in (NOT_JUDGED, NOT_MODELLED, TOO_FEW):
        return verdict
    sign = -1 if goal.kind == "fall" and value < 0 else 1
    low, high = sorted(sign * row[x] for x in ("ci_low", "ci_high"))
    shown = words.estimate((sign * value, 0.0, low, high), percent=goal.kind != "rate", digits=3)
    if goal.kind == "fall":
        shown = shown.replace("%", "% fewer" if sign > 0 else "% more")
    if pd.isna(first):
        return f"{shown}: {verdict}"
    when = words.year(first)
    return (
        f"{shown}: met, first in {when}"
        if verdict == MET
        else f"{shown}: {verdict} (reached in {when})"
    )
