"""This module keeps deaths from injecting apart from what hepatitis C does."""

from collections.abc import Sequence

import pandas as pd

from hcvjax.report.document import MOST_OPEN_ROWS, Section
from hcvjax.report.lookup import Lookup, summary_in
from hcvjax.schema.scenario import Scenario

TITLE = "Hepatitis C, and deaths from injecting"
_SLIGHT_SHARE = 0.01  # An opening does not spell out a part as small as this.
_CAUSES = {"hepatitis": "through hepatitis C", "injecting": "through deaths from injecting"}


def answer(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences on these deaths and on their part in the gain, or "" if none occur."""
    if not lookup.has_injecting_deaths:
        return ""
    row = lookup.value_row(scenario)
    if abs(row["injecting_qalys"]) <= _SLIGHT_SHARE * abs(row["qalys"]):
        return f"Deaths from injecting make at most {_SLIGHT_SHARE:.0%} of its change in QALYs."
    if row["injecting_qalys_ci_low"] <= 0 <= row["injecting_qalys_ci_high"]:
        how = "could go either way" if lookup.has_ranges else "cannot be told from chance"
        return f"Its effect through deaths from injecting {how}."
    fewer = lookup.fewer(scenario, "injecting_deaths")
    deaths = f"Apart from liver deaths, it leads to {fewer}"
    injecting, hepatitis = (
        lookup.signed(summary_in(row, f"{cause}_qalys"), "more", "fewer", "discounted QALYs")
        for cause in ("injecting", "hepatitis")
    )
    return f"{deaths}. Through those it gives {injecting}, and through hepatitis C {hepatitis}."


def sections(lookup: Lookup, scenarios: Sequence[Scenario]) -> list[Section]:
    """Return the section that splits each gain by its cause, if anyone dies of injecting."""
    others = [x for x in scenarios if not x.policy.is_status_quo]
    if not (others and lookup.has_injecting_deaths):
        return []
    cells = {
        "Strategy": [x.title for x in others],
        "Liver deaths averted": [lookup.averted(x, "liver_deaths") for x in others],
        "Deaths from injecting averted": [lookup.averted(x, "injecting_deaths") for x in others],
    }
    for unit, heading in (("qalys", "QALYs gained"), ("dalys", "DALYs averted")):
        for cause, through in _CAUSES.items():
            cells[f"{heading} {through}"] = [lookup.value(x, f"{cause}_{unit}") for x in others]
    text = (
        "People who inject also die of it, infected or not, and opioid therapy or stopping can put "
        "that off. The two causes add up to each gain under \u201cValue for money\u201d, over "
        "whole lives and discounted. The years that are spared are valued net of what hepatitis C "
        "takes from such people. Those who are spared can still die of liver disease."
    )
    return [Section(TITLE, [text], table=pd.DataFrame(cells), folded=len(others) > MOST_OPEN_ROWS)]
