"""Say for how long a strategy runs, and for how long transmission is followed."""

from hcvjax._errors import series_of
from hcvjax.report import words
from hcvjax.report.lookup import Lookup


def followed(lookup: Lookup) -> str:
    """Return how far the simulation runs, such as "to the end of 2050"."""
    years = lookup.tables["value"]["horizon_year"].unique()
    return f"to the end of {series_of([*map(words.year, sorted(years))], 'or')}"


def programme_years(lookup: Lookup) -> list[int]:
    """Return each length of programme that was simulated, which a study may have made longer."""
    return sorted(map(int, lookup.tables["value"]["programme_years"].unique()))
