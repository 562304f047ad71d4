"""Say which of WHO's goals for elimination are met."""

from collections.abc import Sequence

import pandas as pd

from hcvjax.outcomes.who import (
    BASELINE_YEAR,
    GOAL_YEAR,
    GOALS,
    MET,
    NOT_JUDGED,
    NOT_MODELLED,
    TOO_FEW,
    Goal,
)
from hcvjax.report import words
from hcvjax.report.document import Check, Section, upright
from hcvjax.report.lookup import Lookup
from hcvjax.schema.policy import Scenario

_GOLD_TIER = (
    "The gold tier is a step on the path to elimination. It also asks for safe blood and "
    "injections, and for 150 needles a year for each person who injects, which are not judged here."
)


def section(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    """Return the section with a verdict for each scenario and goal."""
    table = lookup.shown("goals")
    rows = {(x["scenario"], x["goal"]): x for x in table.to_dict("records")}
    cells = {"Strategy": [x.title for x in scenarios]}
    if table["goal_year"].nunique() > 1:
        cells["In"] = [words.year(rows[x.label, "diagnosed"]["goal_year"]) for x in scenarios]
    for name, goal in GOALS.items():
        cells[goal.heading] = [
            _cell(goal, rows[x.label, name], lookup.value_row(x)["draws"]) for x in scenarios
        ]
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
    if lookup.has_ranges:
        method = (
            "The shares diagnosed and treated count the cured too, and those treated before the "
            "survey. Each cell has the 95% range of the draws, and the share of them that meet "
            "the goal. A goal's year is when the mean first meets it. Deaths can rise under any "
            "strategy while a young epidemic reaches the late stages."
        )
    return Section(
        "WHO's goals for elimination",
        [f"{text}.", method, _GOLD_TIER],
        table=upright(pd.DataFrame(cells), "Goal"),
        is_annex=True,
    )


def checks(lookup: Lookup, scenario: Scenario) -> tuple[str, list[Check]]:
    """Return a heading, and each of the goals of elimination with its chance or its verdict."""
    rows = lookup.rows("goals", scenario).to_dict("records")
    found = []
    for row in (x for x in rows if not GOALS[x["goal"]].step_towards):
        chance = row["probability_met"]
        verdict = row["verdict"] if pd.isna(chance) else words.chance(chance)
        share = float(row["verdict"] == MET) if pd.isna(chance) else chance
        found.append(Check(GOALS[row["goal"]].heading, verdict, share))
    year = words.year(rows[0]["goal_year"])
    return f"WHO's goals{': chance met' if lookup.has_ranges else ''} in {year}", found


def _cell(goal: Goal, row: dict[str, float], draws: int) -> str:
    """Return a goal's value, its verdict and the year in which it is first reached, as text."""
    verdict = str(row["verdict"])
    value = row["mean"]
    first = row["first_year_met"]
    if verdict in (NOT_JUDGED, NOT_MODELLED, TOO_FEW):
        return verdict
    probability = row["probability_met"]
    is_range = not pd.isna(probability)
    found = value, 0.0, row["ci_low"], row["ci_high"]
    shown = words.estimate(found, percent=goal.kind != "rate", digits=3, is_range=is_range)
    if goal.kind == "fall":
        shown = words.signed(found, "fewer", "more", percent=True, is_range=is_range)
    if is_range:
        reached = "" if pd.isna(first) else f"; reached in {words.year(first)}"
        return f"{shown}: met in {words.in_draws(probability, draws)}{reached}"
    if pd.isna(first):
        return f"{shown}: {verdict}"
    when = words.year(first)
    return (
        f"{shown}: met, first in {when}"
        if verdict == MET
        else f"{shown}: {verdict} (reached in {when})"
    )
