"""Describe the figures of the world's report."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hcvjax.report import maps, words
from hcvjax.report.chart import AMBER, BLUE, GREEN, GREY, ORANGE, SKY_BLUE, Figure, Panel, Series
from hcvjax.report.timeline import MOST_CURVES
from hcvjax.schema.policy import Policy
from hcvjax.studies.world.tables import steps_to

# Each class of a map has its upper bound and its colour.
_BY_COST = {
    "Saves money": (0, BLUE),
    "Under the threshold": (1, SKY_BLUE),
    "1 to 3 times it": (3, AMBER),
    "Over 3 times it": (np.inf, ORANGE),
}
_BY_SHARE = {
    "Under 10%": (0.1, SKY_BLUE),
    "10% to 20%": (0.2, BLUE),
    "20% to 30%": (0.3, GREEN),
    "30% to 40%": (0.4, AMBER),
    "Over 40%": (np.inf, ORANGE),
}
_YEARLY = {
    "chronic_infections": "Chronic infections",
    "infections": "New infections a year",
    "liver_deaths": "Liver deaths a year",
}
_WIDEST_RATIO = 6  # The ranking's axis ends at so many thresholds on either side.
_CHEAP_SHARE = 0.5  # The curve's second panel shows the steps that buy this share of the health.
_NAMED_STEPS = 4


def _map(
    name: str, title: str, values: pd.Series, classes: Mapping[str, tuple[float, int]], missing: str
) -> Figure:
    """Return a map of the values, which are indexed by ISO code."""
    bounds = [-np.inf, *(top for top, _ in classes.values())]
    labels = pd.cut(values, bounds, labels=list(classes))
    series = [
        Series(label, [], [], style="countries", colour=x, notes=[*values.index[labels == label]])
        for label, (_, x) in classes.items()
    ]
    if unclear := [*values.index[values.isna()]]:
        series.append(Series(missing, [], [], style="countries", colour=GREY, notes=unclear))
    return Figure(name, f"Pale grey was not run. {maps.CREDIT}", [Panel(title, "", "", series)])


def map_of_costs(rows: pd.DataFrame, title: str) -> Figure:
    ratios = rows.set_index("iso3")["cost_per_daly_over_threshold"]
    return _map(
        "map",
        f"{title}: net cost per DALY averted, on average",
        ratios,
        _BY_COST,
        "A loss, or no clear gain",
    )


def map_of_transmission(rows: pd.DataFrame) -> Figure:
    shares = rows.set_index("group")["share_missed"]
    title = "The share of treatment's gain in health that lies in transmission"
    return _map("transmission", title, shares, _BY_SHARE, "Too few draws to tell")


def ranking(rows: pd.DataFrame, caption: str) -> Figure:
    """Return each country's cost per DALY in units of its threshold, in the order of the rows."""
    # A range has no upper end if some draw gains nothing.
    mean, low, high = (
        (rows[f"cost_per_daly{x}"] / rows["threshold"]).fillna(np.inf)
        for x in ("", "_ui_low", "_ui_high")
    )
    mean, low, high = (x.clip(-_WIDEST_RATIO, _WIDEST_RATIO) for x in (mean, low, high))
    series = Series("Cost per DALY", mean, range(len(rows)), low, high, "points", BLUE)
    label = "Net cost per DALY averted, over the country's threshold"
    panel = Panel("", label, "", [series], [*rows["country"]], x_line=1)
    cut = f"Below 0 is a saving, and anything beyond {_WIDEST_RATIO} is drawn at the edge."
    return Figure("ranking", f"{caption} {cut}", [panel])


def funding(steps: pd.DataFrame, money: str, band: str) -> Figure:
    """Return the curve of health against spending, whole and at its cheap end."""
    cheap = steps_to(steps, _CHEAP_SHARE)
    panels: list[Panel] = []
    for title, rows in (("Every step", steps), ("The first half of the health", cheap)):
        dollars, x_label = words.in_units_of(rows["spending_so_far"].abs().max(), money)
        dalys, y_label = words.in_units_of(rows["dalys_so_far"].max(), "DALYs averted")
        y, low, high = (
            np.append(0, rows[f"dalys_so_far{x}"]) / dalys for x in ("", "_ui_low", "_ui_high")
        )
        largest = rows.sort_values("added_dalys", ascending=False).drop_duplicates("iso3")
        named = largest.index[: _NAMED_STEPS if panels else 0]
        notes = ["", *rows["country"].where(rows.index.isin(named), "")]
        x = np.append(0, rows["spending_so_far"]) / dollars
        series = Series("DALYs averted", x, y, low, high, "line", BLUE, notes)
        y_label = words.capitalised(y_label)
        panels.append(Panel(title, f"Spending ({x_label})", y_label, [series], from_zero=True))
    caption = f"Each name ends that country's largest step. The band is the {band} of the health."
    return Figure("funding", caption, panels)


def epidemic(years: pd.DataFrame, policies: Sequence[Policy]) -> Figure:
    panels = []
    for name, title in _YEARLY.items():
        scale, unit = words.in_units_of(years[name].max(), "people")
        series = []
        for policy in policies[:MOST_CURVES]:
            rows = years[years["treatment"] == policy.treatment]
            mean = rows[name] / scale
            series.append(Series(policy.title, rows["calendar_year"], mean, style="line"))
        unit = words.capitalised(unit)
        panels.append(Panel(title, "Year", unit, series, from_zero=True, x_is_year=True))
    return Figure("epidemic", "Each curve is a mean, and years.csv has its range.", panels)
