"""These sections show who is found and treated, in the real population."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hcvjax.report import words
from hcvjax.report.chart import Figure, Series
from hcvjax.report.document import MOST_OPEN_ROWS, Section
from hcvjax.report.lookup import Lookup, Summary
from hcvjax.report.timeline import by_year, readings_of, years_of
from hcvjax.schema.scenario import Scenario

_STEPS = {
    "infected": "Infected, or since cured",
    "diagnosed": "Diagnosed",
    "treated": "Treated",
    "cured": "Cured",
}
_BOUNDS = ("", "_ci_low", "_ci_high")
_SERVICES = {
    "antibody_tests": "Antibody tests",
    "rna_tests": "RNA tests",
    "diagnoses": "Diagnoses",
    "treatments": "Courses",
    "cures": "Cures",
    "infections": "New infections",
    "liver_deaths": "Liver deaths",
}
_HEADROOM = 1.05  # The axis ends 5% above the highest curve.


def cascade(lookup: Lookup, scenarios: Sequence[Scenario], focus: Scenario) -> Section:
    """Return the section on the cascade of care, which draws `focus` beside its status quo."""
    drawn = {x: lookup.rows("real", x) for x in (lookup.status_quo_of(focus), focus)}
    top = "cascade_infected_ci_high" if lookup.has_ranges else "cascade_infected"
    highest = max(rows[top].max() for rows in drawn.values())
    scale, unit = words.in_units_of(highest, "people")
    panels = []
    for scenario, rows in drawn.items():
        series = []
        for step in _STEPS:
            mean, low, high = (rows[f"cascade_{step}{x}"] / scale for x in _BOUNDS)
            series.append(Series(_STEPS[step], readings_of(lookup, rows), mean, low, high, "line"))
        panel = by_year(lookup, scenario.title, unit.capitalize(), series)
        panels.append(replace(panel, y_top=_HEADROOM * highest / scale or None))
    ends = pd.DataFrame([lookup.rows("real", x).iloc[-1] for x in scenarios])
    cells = {"Strategy": [x.title for x in scenarios]}
    cells["At the end of"] = [*map(words.year, years_of(lookup, ends))]
    for step in _STEPS:
        found = ends[[f"cascade_{step}{x}" for x in _BOUNDS]].to_numpy()
        cells[_STEPS[step]] = [lookup.in_words(Summary(x, 0.0, *rest)) for x, *rest in found]
    text = (
        "Each step counts those who have a chronic infection at the year's end, and every cure "
        "since the simulation began. So a cure moves a person along the cascade, not out of it."
    )
    figure = Figure("cascade", "The cascade of care, in real people.", panels)
    return Section(
        "The cascade of care", [text], figure, pd.DataFrame(cells), len(ends) > MOST_OPEN_ROWS
    )


def services(lookup: Lookup, focus: Scenario) -> Section:
    """Return the section that counts the tests, courses and events of `focus` in each year."""
    rows = lookup.rows("real", focus).iloc[1:]
    cells = {"Year": [*map(str, years_of(lookup, rows)), "Total"]}
    more = {"injecting_deaths": "Deaths from injecting"} if lookup.has_injecting_deaths else {}
    for name, heading in (_SERVICES | more).items():
        cells[heading] = [words.number(x, lookup.digits) for x in (*rows[name], rows[name].sum())]
    text = (
        f"Under {focus.in_words}, in real people. The figures include what current care does "
        "anyway. real.csv has every strategy"
        f"{', and the range of each of these means' if lookup.has_ranges else ''}."
    )
    return Section("Tests and courses by year", [text], table=pd.DataFrame(cells))
