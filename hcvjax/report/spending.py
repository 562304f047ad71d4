"""Say what a scenario asks of the health budget, and what that buys and returns."""

import math

import pandas as pd

from hcvjax.report import timeline, words
from hcvjax.report.chart import ORANGE, Figure, Series
from hcvjax.report.document import KeyFigure, Note
from hcvjax.report.lookup import Lookup, Summary, summary_in
from hcvjax.schema.policy import Scenario

_NEXT_TO_NOTHING = 0.001  # A ratio under this share of its range's top has no digit to show.
_CLEARLY_BETTER = 0.1  # A search's emulators cannot tell a smaller gain from none.


def _years(lookup: Lookup, scenario: Scenario) -> tuple[int, int, int]:
    """Return the programme's first and last years, and the last that is simulated."""
    row = lookup.value_row(scenario)
    first = timeline.years_of(lookup, lookup.rows("real", scenario)).iloc[1]
    simulated = len(lookup.rows("real", scenario)) - 1
    return first, first + row["programme_years"] - 1, first + simulated - 1


def years_in_words(lookup: Lookup, scenario: Scenario) -> str:
    """Return all the years that are simulated from the programme's start."""
    first, _, horizon = _years(lookup, scenario)
    return words.years(first, horizon)


def programme_in_words(lookup: Lookup, scenario: Scenario) -> str:
    """Return the programme's own years, which are those of its ask."""
    return words.years(*_years(lookup, scenario)[:2])


def ask_in_words(lookup: Lookup, scenario: Scenario) -> str:
    """Return the ask with its years, such as "US$26 million over 2027-2036"."""
    found = summary_in(lookup.value_row(scenario), "ask")
    amount = lookup.priced(found).mean if found.mean > 0 else "no extra spending"
    return f"{amount} over {programme_in_words(lookup, scenario)}"


def cash_in_words(lookup: Lookup, scenario: Scenario) -> str:
    """Return the ask with its years, after the cash needed first if later savings lower it."""
    ask = ask_in_words(lookup, scenario)
    rows = lookup.rows("real", scenario)[: lookup.value_row(scenario)["programme_years"] + 1]
    spent = rows["yearly_ask"].cumsum().to_numpy()[1:]
    cash, net = (words.number(x, 2) for x in (spent.max(), spent[-1]))
    if spent.max() <= 0 or cash == net:
        return ask
    years = words.years(*timeline.years_of(lookup, rows).iloc[[1, 1 + int(spent.argmax())]])
    return f"{words.priced(cash, lookup.money)} in {years} ({ask}, after later savings)"


def _asked_by_year(lookup: Lookup, scenario: Scenario) -> pd.DataFrame:
    """Return the programme's rows of real.csv. Only a round on the first day falls in year 0."""
    rows = lookup.rows("real", scenario)[: lookup.value_row(scenario)["programme_years"] + 1]
    return rows if rows["yearly_ask"].iloc[0] else rows[1:]


def ask(lookup: Lookup, scenario: Scenario) -> KeyFigure:
    """Return the extra spending on tests, antivirals and prevention, with its peak."""
    row = lookup.value_row(scenario)
    unit = f"over {programme_in_words(lookup, scenario)}"
    if row["peak_yearly_ask"] > 0 and row["programme_years"] > 1:
        rows = _asked_by_year(lookup, scenario)
        dearest = rows.iloc[[int(rows["yearly_ask"].argmax())]]
        year = words.year(timeline.years_of(lookup, dearest).item())
        peak = lookup.priced(summary_in(row, "peak_yearly_ask")).mean
        unit += f", peaking at {peak} {f'in {year}' if dearest['year'].item() else 'on day 1'}"
    return KeyFigure("The ask", *lookup.priced(summary_in(row, "ask")), unit)


def ask_by_year(lookup: Lookup, scenario: Scenario) -> Figure:
    rows = _asked_by_year(lookup, scenario)
    years = timeline.years_of(lookup, rows)
    series = Series(
        "The ask, by year", years, *timeline.bounded(rows, "yearly_ask"), "columns", ORANGE
    )
    caption = "Each year's extra spending on tests, antivirals and prevention, with its range."
    return timeline.small(lookup, "ask", caption, lookup.money, series)


def more_or_less(amount: float, money: str) -> str:
    size = words.priced(words.number(abs(amount), 2), money)
    return f"{size} {'less' if amount < 0 else 'more'}" if amount else "the same"


def beside_the_ask(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentence on the change in care and on later spending, each with its years."""
    row = lookup.value_row(scenario)
    _, last, horizon = _years(lookup, scenario)
    if row["extra_programme_spending"] == 0 and row["extra_care_spending"] == 0:
        return ""
    care = more_or_less(row["extra_care_spending"], lookup.money)
    text = f"Liver care costs {care} in {years_in_words(lookup, scenario)}"
    if horizon > last and not math.isclose(row["extra_programme_spending"], row["ask"]):
        later = more_or_less(row["extra_programme_spending"] - row["ask"], lookup.money)
        text += f", and later services {later} in {words.years(last + 1, horizon)}"
    return f"{text}."


def on_reallocating(gain: float | None, in_words: str) -> list[Note]:
    """Return the note on what cutting routine tests would gain, as a share, if that was sought."""
    if gain is None:
        return []
    if gain < _CLEARLY_BETTER:
        return [Note("Existing funds", "Cutting routine tests would not clearly help.")]
    share = f"about {words.number(gain, 1, percent=True)}" if gain < 1 else "over 100%"
    text = f"Moving money from routine tests into the plan would {in_words.format(share)}."
    return [Note("Existing funds", text, is_vital=True)]


def threshold(lookup: Lookup) -> str:
    """Return what a QALY is worth, with its currency."""
    amount = words.number(lookup.wtp, 2) if lookup.wtp_range else f"{lookup.wtp:,.0f}"
    return words.priced(amount, lookup.money)


def cost_per_daly(lookup: Lookup, scenario: Scenario) -> KeyFigure:
    found = cost_per(lookup.value_row(scenario), "daly")
    amount = words.priced(found.mean, lookup.money)
    unit = f"over whole lives; the threshold is {threshold(lookup)} a QALY"
    return KeyFigure("Net cost per DALY averted", amount, found.bounds, unit)


def return_of(lookup: Lookup, scenario: Scenario) -> words.Shown | None:
    """Return what comes back for each unit invested, unless none is or work has no value."""
    found = summary_in(lookup.value_row(scenario), "return_on_investment")
    if pd.isna(found.mean):
        return None
    if pd.isna(found.ci_high) and pd.notna(found.ci_low):  # Some draws invest nothing.
        return words.Shown(words.number(found.mean, 2), f"{words.number(found.ci_low, 2)} or more")
    return words.shown(found, digits=2, is_range=lookup.has_ranges)


def return_on_investment(lookup: Lookup, scenario: Scenario) -> KeyFigure | None:
    """Return the tile of the return, which is the productivity gain itself if no ratio exists."""
    label = "The return, an upper figure"
    if found := return_of(lookup, scenario):
        mean, one = (words.priced(x, lookup.money) for x in (found.mean, "1"))
        unit = f"per {one}, in lifetime care and work"
        return KeyFigure(label, mean, found.bounds, unit, is_apart=True)
    gain = summary_in(lookup.value_row(scenario), "productivity_gain")
    unit = "in lifetime work, for no net outlay"
    return KeyFigure(label, *lookup.priced(gain), unit, is_apart=True) if gain.mean > 0 else None


def cost_per(row: pd.Series, unit: str) -> words.Shown:
    """Return the cost of a "qaly" or a "daly".

    That ratio says nothing unless health is clearly gained at some cost, so words replace it
    otherwise.
    """
    health = summary_in(row, f"{unit}s")
    ratio = summary_in(row, f"cost_per_{unit}")
    if health.mean == 0:
        return words.Shown("no change in health")
    if health.mean < 0 and not health.ci_high >= 0:
        return words.Shown("a loss of health")
    if row["draws"]:
        return cost_per_over_draws(ratio) if health.mean > 0 else words.Shown("a loss on average")
    if health.ci_low <= 0:
        return words.Shown("no clear gain")
    if row["net_cost"] < 0:  # With no interval, the mean alone decides.
        return words.Shown("may save money" if row["net_cost_ci_high"] >= 0 else "saves money")
    return words.shown(ratio, digits=3)


def cost_per_over_draws(ratio: Summary) -> words.Shown:
    """Return a cost for a unit of health with its range, in words where a ratio would mislead."""
    if pd.isna(ratio.ci_low):
        return words.Shown("no clear gain")
    if ratio.ci_high < 0:
        return words.Shown("saves money")
    mean, low, high = (words.number(x, 2) for x in (ratio.mean, ratio.ci_low, ratio.ci_high))
    if pd.isna(ratio.ci_high):  # Some draws gain no health, so their cost for it has no bound.
        bounds = "too wide to give" if ratio.ci_low < 0 else f"{low} or more"
    elif ratio.mean < 0:
        bounds = f"up to a cost of {high}"
    else:
        bounds = f"{'from saving money' if ratio.ci_low < 0 else low} to {high}"
    if abs(ratio.mean) < _NEXT_TO_NOTHING * ratio.ci_high:
        mean = "next to nothing"
    elif not ratio.mean >= 0:
        mean = "saves money" if ratio.mean < 0 else "no gain"
    return words.Shown(mean, bounds)


def breaks_even(row: pd.Series) -> str:
    """Return when the savings have repaid the extra spending, in words."""
    if pd.notna(row["break_even_year"]):
        return f"in {words.year(row['break_even_year'])}"
    is_idle = row["net_cost"] == 0 and row["extra_programme_spending"] == 0
    return "n/a" if is_idle else f"not by {words.year(row['followed_to_year'])}"
