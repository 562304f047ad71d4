"""Draw the epidemic and the cascade of care by year."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hcvjax.report import words
from hcvjax.report.chart import BLUE, GREY, Figure, Panel, Series
from hcvjax.report.document import Cells, Section
from hcvjax.report.lookup import Lookup, summary_in
from hcvjax.schema.policy import Scenario

MOST_CURVES = 7
_CHRONIC = "chronic_infections"
_FEWER = {
    _CHRONIC: "Fewer people infected",
    "infections": "Infections averted a year",
    "liver_deaths": "Liver deaths averted a year",
}
_YEARS_OF_HISTORY = 15  # A figure shows at most this many years before the programme.
_STEPS = {
    "cascade_infected": "Infected, or since cured",
    "cascade_diagnosed": "Diagnosed",
    "cascade_treated": "Treated",
    "cascade_cured": "Cured",
}
_HEADROOM = 1.05  # The axis ends 5% above the highest curve.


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
        values = rows[name].to_numpy()
        if is_flow:  # A flow is drawn level over the year that it counts.
            when = read - 1
            before = values
        else:  # A round cures on its own day, so the curve drops there.
            when = read
            cured = (rows["round_cures"] / rows["population"]).to_numpy()
            before = values + cured if name == "rna_prevalence" else values
        times = np.nan_to_num(factor(rows), nan=np.nan, posinf=np.nan)
        mean = _in_turn(before * times, values * times)
        series.append(Series(scenario.title, _in_turn(when, read), mean, style="line"))
    rows = lookup.rows("trajectories", scenarios[0])
    start = readings_of(lookup, rows[rows["year"] == 0]).iloc[0]
    return replace(by_year(lookup, title, unit, series), x_line=start)


def _scaled_panel(
    lookup: Lookup, title: str, unit: str, series: Series, *, is_small: bool = False
) -> Panel:
    """Return a panel of one series of real people or money, in a unit that keeps it short."""
    ends = (series.y, series.low, series.high)
    scale, unit = words.in_units_of(np.nanmax([abs(x) for x in ends if x is not None]), unit)
    low, high = (None if x is None else x / scale for x in ends[1:])
    scaled = Series(
        series.label, series.x, series.y / scale, low, high, series.style, series.colour
    )
    panel = replace(by_year(lookup, title, words.capitalised(unit), [scaled]), from_zero=False)
    return replace(panel, x_label="") if is_small and lookup.has_calendar else panel


def small(lookup: Lookup, name: str, caption: str, unit: str, series: Series) -> Figure:
    """Return one of a brief's charts, which has the label of its one series for a title."""
    panel = _scaled_panel(lookup, series.label, unit, series, is_small=True)
    return Figure(name, caption, [replace(panel, y_line=0)], is_small=True)


def bounded(rows: pd.DataFrame, name: str) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Return a column with its lower and its upper bounds."""
    return rows[name], rows[f"{name}_ci_low"], rows[f"{name}_ci_high"]


def _fewer(lookup: Lookup, scenario: Scenario, name: str) -> Series:
    """Return how many fewer there are each year than under the status quo, paired by draw."""
    rows = lookup.rows("real", scenario)[1:]
    fewer, high, low = (-x for x in bounded(rows, f"{name}_change"))
    return Series(_FEWER[name], years_of(lookup, rows), fewer, low, high, "line", BLUE)


def gain(lookup: Lookup, scenario: Scenario) -> Figure:
    """Return the brief's chart of how many fewer people have a chronic infection."""
    caption = "How many fewer people have a chronic infection than under the status quo."
    return small(lookup, "gain", caption, "people", _fewer(lookup, scenario, _CHRONIC))


def burden(lookup: Lookup, scenario: Scenario) -> list[Figure]:
    """Return the charts of the status quo's own brief."""
    rows = lookup.rows("real", scenario)[1:]
    figures = []
    for name, title in (
        ("infections", "New infections a year"),
        ("liver_deaths", "Liver deaths a year"),
    ):
        series = Series(title, years_of(lookup, rows), *bounded(rows, name), "line", GREY)
        figures.append(small(lookup, name, f"{title}, under the status quo.", "people", series))
    return figures


def changes(lookup: Lookup, scenario: Scenario) -> Section:
    """Return the section that draws what a scenario changes, as paired differences."""
    fewer = [_fewer(lookup, scenario, name) for name in _FEWER]
    panels = [replace(_scaled_panel(lookup, x.label, "people", x), y_line=0) for x in fewer]
    for panel in panels:
        panel.series[0].label = scenario.title
    caption = (
        f"{words.capitalised(scenario.in_words)}, against the status quo in the same simulated "
        f"population. A band is the {lookup.interval_in_words} of that paired difference."
    )
    return Section("What it changes, year by year", figure=Figure("changes", caption, panels))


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
        caption = "Each curve is a mean. The dotted line is the programme's start."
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
    return Section(
        "People who inject drugs", figure=Figure("injectors", caption, panels), is_annex=True
    )


def section(lookup: Lookup, scenarios: Sequence[Scenario], focus: Scenario) -> Section:
    """Return the section on the cascade of care, which draws `focus` beside its status quo."""
    drawn = {x: lookup.rows("real", x) for x in (lookup.status_quo_of(focus), focus)}
    highest = max(rows["cascade_infected"].max() for rows in drawn.values())
    scale, unit = words.in_units_of(highest, "people")
    panels = []
    for scenario, rows in drawn.items():
        years = readings_of(lookup, rows)
        series = [Series(name, years, rows[x] / scale, style="line") for x, name in _STEPS.items()]
        panel = by_year(lookup, scenario.title, unit.capitalize(), series)
        panels.append(replace(panel, y_top=_HEADROOM * highest / scale or None))
    ends = [lookup.rows("real", x).iloc[-1] for x in scenarios]
    cells: Cells = {"Strategy": [x.title for x in scenarios]}
    cells["At the end of"] = [*map(words.year, years_of(lookup, pd.DataFrame(ends)))]
    for step, name in _STEPS.items():
        cells[name] = [lookup.people(summary_in(x, step)) for x in ends]
    text = (
        "Each step counts those who have a chronic infection at the year's end, and every cure "
        "since the simulation began. So a cure moves a person along the cascade, not out of it."
    )
    figure = Figure("cascade", "The cascade of care, in real people.", panels)
    return Section("The cascade of care", [text], figure, pd.DataFrame(cells), is_annex=True)
