"""This module says for how long a strategy runs, and for how long transmission is followed."""

from hcvjax._errors import series_of
from hcvjax.report import words
from hcvjax.report.lookup import Lookup
from hcvjax.schema.scenario import Scenario

_REMEDY = "a later horizon_year goes further"


def followed(lookup: Lookup) -> str:
    """Return how far the simulation runs, such as "to the end of 2050"."""
    years = lookup.tables["value"]["horizon_year"].unique()
    return f"to the end of {series_of([*map(words.year, sorted(years))], 'or')}"


def programme_years(lookup: Lookup) -> list[int]:
    """Return each length of programme that was simulated, which a study may have made longer."""
    return sorted(map(int, lookup.tables["value"]["programme_years"].unique()))


def answer(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentence on the horizon, or "" for the paper's rounds with no calendar."""
    if not lookup.has_calendar:
        return ""
    row = lookup.value_row(scenario)
    horizon = words.year(row["horizon_year"])
    counted = "infections are counted" if scenario.policy.transmission else "care is simulated"
    if row["own_care_from_year"] > row["horizon_year"]:
        return f"{words.capitalised(counted)} only to the end of {horizon}; {_REMEDY}."
    after = f"Current care resumes in {words.year(row['own_care_from_year'])}"
    if not scenario.policy.is_strategy:
        after = "The rounds end with the programme, the status quo's too"
    return f"{after}, and {counted} to the end of {horizon}."
