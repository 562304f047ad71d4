"""This module says what a scenario asks of the health budget, and what that buys."""

import pandas as pd

from hcvjax.report import words
from hcvjax.report.lookup import Lookup, Summary, summary_in, value_in
from hcvjax.report.timeline import years_of
from hcvjax.schema.scenario import Scenario

_NEXT_TO_NOTHING = 0.001  # A ratio under this share of its range's top has no digit to show.


def span(lookup: Lookup, scenario: Scenario) -> str:
    """Return the years of the scenario in words, such as "from 2026 to 2035"."""
    years = years_of(lookup, lookup.rows("real", scenario).iloc[1:])
    return f"from {words.year(years.iloc[0])} to {words.year(years.iloc[-1])}"


def budget(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences on the whole change in spending, and on its two parts."""
    row = lookup.value_row(scenario)
    if row["extra_programme_spending"] == 0 and row["extra_care_spending"] == 0:
        return "It leaves the health budget as it is."
    whole = lookup.signed(summary_in(row, "budget_change"), "more", "less")
    programme, care, yearly = (
        lookup.signed(summary_in(row, x), "more", "less", interval=False)
        for x in ("extra_programme_spending", "extra_care_spending", "budget_change_per_year")
    )
    what = "tests, antivirals and prevention"
    if not scenario.policy.is_strategy:
        what = "antivirals and tests"
    return (
        f"In all, {span(lookup, scenario)} and in {lookup.money}, the health budget needs {whole}: "
        f"{programme} for {what}, and {care} for care of liver disease. While the programme runs, "
        f"it needs {yearly} a year{_of_health_spending(row, scenario)}."
    )


def _of_health_spending(row: pd.Series, scenario: Scenario) -> str:
    share = row["share_of_health_spending"]
    if pd.notna(share):
        size = words.number(abs(share), 2, percent=True)
        return f", which {'saves' if share < 0 else 'is'} {size} of today's health spending"
    remedy = "; setting.health_spending_per_person would give that as a share of health spending"
    return remedy if scenario.policy.is_strategy else ""


def over_lives(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences on health and cost over whole lives."""
    row = lookup.value_row(scenario)
    dalys = summary_in(row, "dalys")
    cost = lookup.signed(summary_in(row, "net_cost"), "more", "less")
    opening = "Over whole lives, and discounted, it"
    if dalys.mean == 0:
        return f"{opening} changes nobody's health." if row["net_cost"] else ""
    if not lookup.has_ranges and dalys.ci_low <= 0 <= dalys.ci_high:
        return f"{opening} changes health by no more than chance could, and costs {cost}."
    years = lookup.signed(dalys, "more", "fewer", "years of healthy life")
    counted = f"Counting the change in care, it costs {cost}"
    if dalys.mean < 0:
        return f"{opening} is a loss: it leads to {years}. {counted}."
    each = ""
    if row["net_cost"] > 0:
        each = f", or {cost_per(row, 'daly', interval=False)} for each DALY"
    repaid = (
        ""
        if pd.isna(row["break_even_year"])
        else f" Undiscounted, it breaks even {breaks_even(row)}."
    )
    return f"{opening} gives {years}, which are the DALYs averted. {counted}{each}.{repaid}"


def cost_per(row: pd.Series, unit: str, *, interval: bool = True) -> str:
    """Return the cost of a "qaly" or a "daly" as text.

    That ratio says nothing unless health is clearly gained at some cost, so words replace it
    otherwise.
    """
    health = summary_in(row, f"{unit}s")
    if health.mean == 0:
        return "no change in health"
    if health.mean < 0:
        is_sure = not health.ci_high >= 0
        return (
            "a loss of health"
            if is_sure
            else "a loss on average"
            if row["draws"]
            else "no clear gain"
        )
    if row["draws"]:
        return cost_per_over_draws(summary_in(row, f"cost_per_{unit}"))
    if health.ci_low <= 0:
        return "no clear gain"
    if row["net_cost"] < 0:  # With no interval, the mean alone decides.
        return "may save money" if row["net_cost_ci_high"] >= 0 else "saves money"
    return value_in(row, f"cost_per_{unit}", interval=interval)


def cost_per_over_draws(ratio: Summary) -> str:
    """Return a cost for a unit of health with its range, in words where a ratio would mislead."""
    if pd.isna(ratio.ci_low):
        return "no clear gain"
    if ratio.ci_high < 0:
        return "saves money"
    mean, low, high = (
        "no gain" if pd.isna(x) else "a saving" if x < 0 else words.number(x, 2)
        for x in (ratio.mean, ratio.ci_low, ratio.ci_high)
    )
    if abs(ratio.mean) < _NEXT_TO_NOTHING * ratio.ci_high:
        mean = "next to nothing"
    elif ratio.mean < 0:
        mean = "saves money"
    return f"{mean} ({low} to {high})"


def breaks_even(row: pd.Series) -> str:
    """Return when the savings have repaid the extra spending, in words."""
    if pd.notna(row["break_even_year"]):
        return f"in {words.year(row['break_even_year'])}"
    is_idle = row["net_cost"] == 0 and row["extra_programme_spending"] == 0
    return "n/a" if is_idle else f"not by {words.year(row['followed_to_year'])}"
