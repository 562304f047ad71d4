"""These figures run by year, and by calendar year if every scenario has one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import Section
from hcvjax.report.lookup import Lookup
from hcvjax.schema.scenario import Scenario

MOST_CURVES = 7
_YEARS_OF_HISTORY = 15  # A figure shows at most this many years before the programme.


def years_of(lookup: Lookup, rows: pd.DataFrame) -> pd.Series:
    """Return each row's calendar year, or its year of the programme if there is no calendar."""
    return rows["calendar_year" if lookup.has_calendar else "year"].astype(int)


def readings_of(lookup: Lookup, rows: pd.DataFrame) -> pd.Series:
    """Return when each row was read, on an axis where a year's tick marks its start."""
    return years_of(lookup, rows) + (1 if lookup.has_calendar else 0)


def by_year(lookup: Lookup, title: str, unit: str, series: Sequence[Series]) -> Panel:
    """Return a panel whose x axis is in years."""
    label = "Year" if lookup.has_calendar else "Years from the programme's start"
    return Panel(title, label, unit, series, from_zero=True, x_is_year=True)


def _in_turn(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the values of two arrays alternately, starting with the first."""
    return np.column_stack([first, second]).ravel()


def _panel(
    lookup: Lookup,
    scenarios: Sequence[Scenario],
    name: str,
    title: str,
    unit: str,
    factor: Callable[[pd.DataFrame], pd.Series | float] = lambda _: 100,
    is_flow: bool = False,
) -> Panel:
    """Return a panel with a curve of the column `name`, times `factor`, for each scenario.

    A flow counts the events of a year. Any other column is a reading on one day.
    """
    series = []
    for scenario in scenarios:
        rows = lookup.rows("trajectories", scenario)
        rows = rows[rows["year"] >= max(-_YEARS_OF_HISTORY, rows["year"].min() + is_flow)]
        # Sums of plain arrays are many times as fast as those of columns.
        read = readings_of(lookup, rows).to_numpy()
        values = [rows[name + x].to_numpy() for x in ("", "_ci_low", "_ci_high")]
        if is_flow:  # A flow is drawn level over the year that it counts.
            when = read - 1
            before = values
        else:  # A round cures on its own day, so the curve drops there.
            when = read
            cured = (rows["round_cures"] / rows["population"]).to_numpy()
            before = [x + cured for x in values] if name == "rna_prevalence" else values
        times = np.asarray(factor(rows))
        mean, low, high = (
            _in_turn(x * times, y * times) for x, y in zip(before, values, strict=True)
        )
        series.append(Series(scenario.title, _in_turn(when, read), mean, low, high, "line"))
    rows = lookup.rows("trajectories", scenarios[0])
    start = readings_of(lookup, rows[rows["year"] == 0]).iloc[0]
    return replace(by_year(lookup, title, unit, series), x_line=start)


def epidemic(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    """Return the section that draws prevalence and new infections over time."""
    shown = scenarios[:MOST_CURVES]

    def per_100000(rows: pd.DataFrame) -> pd.Series:
        return 1e5 / rows["population"]

    unit = "A year, per 100,000 people"
    panels = [
        _panel(lookup, shown, "antibody_prevalence", "Ever infected (antibodies)", "% of people"),
        _panel(lookup, shown, "rna_prevalence", "Infected now (RNA)", "% of people"),
        _panel(lookup, shown, "infections", "New infections", unit, per_100000, is_flow=True),
    ]
    caption = "The dotted line is the programme's start. Each drop is a round of treatment."
    if scenarios[0].policy.is_strategy:
        deaths = _panel(
            lookup, shown, "liver_deaths", "Liver deaths", unit, per_100000, is_flow=True
        )
        panels = [*panels[1:], deaths]
        caption = (
            f"The dotted line is the programme's start. Each band is a {lookup.interval_in_words}."
        )
    if len(shown) < len(lookup.scenarios):
        caption += f" {len(shown)} scenarios are drawn; trajectories.csv has all."
    return Section("The epidemic over time", figure=Figure("epidemic", caption, panels))


def injectors(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    """Return the section that draws the epidemic among people who inject."""
    shown = scenarios[:MOST_CURVES]
    unit = "A year, per 100 who inject"
    panels = [
        _panel(
            lookup, shown, "injector_rna_prevalence", "Infected now (RNA)", "% of those who inject"
        ),
        _panel(lookup, shown, "injector_incidence", "New infections", unit, is_flow=True),
    ]
    caption = "New infections are by any route, over everyone who injects, infected or not."
    if lookup.has_injecting_deaths:

        def per_100(rows: pd.DataFrame) -> pd.Series:
            return 100 / rows["injector_years"]

        title = "Deaths from injecting"
        panels.append(_panel(lookup, shown, "injecting_deaths", title, unit, per_100, is_flow=True))
    return Section("People who inject drugs", figure=Figure("injectors", caption, panels))
