"""Show who is found and treated, in the real population."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hcvjax.report import words
from hcvjax.report.chart import Figure, Series
from hcvjax.report.document import Section
from hcvjax.report.lookup import Lookup, summary_in
from hcvjax.report.timeline import by_year, readings_of, years_of
from hcvjax.schema.scenario import Scenario

_STEPS = {
    "cascade_infected": "Infected, or since cured",
    "cascade_diagnosed": "Diagnosed",
    "cascade_treated": "Treated",
    "cascade_cured": "Cured",
}
_HEADROOM = 1.05  # The axis ends 5% above the highest curve.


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
    cells = {"Strategy": [x.title for x in scenarios]}
    cells["At the end of"] = [*map(words.year, years_of(lookup, pd.DataFrame(ends)))]
    for step, name in _STEPS.items():
        cells[name] = [str(lookup.people(summary_in(x, step))) for x in ends]
    text = (
        "Each step counts those who have a chronic infection at the year's end, and every cure "
        "since the simulation began. So a cure moves a person along the cascade, not out of it."
    )
    figure = Figure("cascade", "The cascade of care, in real people.", panels)
    return Section("The cascade of care", [text], figure, pd.DataFrame(cells), is_annex=True)
