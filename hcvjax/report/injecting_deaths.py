"""Keep deaths from injecting apart from what hepatitis C does."""

from hcvjax.report import words
from hcvjax.report.lookup import Lookup
from hcvjax.schema.scenario import Scenario

_SLIGHT_SHARE = 0.05  # They go unnamed under this share of the liver deaths averted.


def answer(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentence on the deaths from injecting that are averted, or "" if they are few."""
    if not lookup.has_injecting_deaths:
        return ""
    liver, own = (
        abs(lookup.scaled(scenario, f"{x}_deaths_averted").mean) for x in ("liver", "injecting")
    )
    if own <= max(_SLIGHT_SHARE * liver, words.LEAST_COUNT):
        return ""
    return f"It also leads to {lookup.fewer(scenario, 'injecting_deaths')}."
