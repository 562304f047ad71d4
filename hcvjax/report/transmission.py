"""Answer the question of Das et al.: what is missed if transmission is ignored."""

import pandas as pd

from hcvjax.report import words
from hcvjax.report.document import Section
from hcvjax.report.lookup import Lookup, Summary
from hcvjax.schema.policy import Scenario

TITLE = "If transmission were ignored"
_GAINS = {
    "dalys": "DALYs averted",
    "qalys": "QALYs gained",
    "liver_deaths_averted": "liver deaths averted",
    "net_benefit": "net benefit",
}


def _shares(lookup: Lookup, scenario: Scenario) -> dict[str, Summary]:
    """Return the share of each gain that would be missed, which is NaN unless the gain is clear."""
    kind = "ui" if lookup.has_ranges else "ci"
    return {
        x["outcome"]: Summary(x["share_missed"], 0.0, x[f"{kind}_low"], x[f"{kind}_high"])
        for x in lookup.rows_if_any("transmission", scenario).to_dict("records")
    }


def _effect(lookup: Lookup, missed: Summary) -> str:
    """Return what a model without transmission would find, beside what this one finds."""
    if pd.isna(missed.mean):
        return "no clear gain to miss"
    return lookup.signed(missed, "less", "more", percent=True, interval=True)


def answer(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentence on the health that would be missed, or nothing for a loss."""
    missed = _shares(lookup, scenario).get("dalys")
    if missed is None or lookup.value_row(scenario)["dalys"] < 0:
        return ""
    if pd.isna(missed.mean):
        return "It has no clear gain in health, so no share of one can be put down to transmission."
    opening = "A model that ignored transmission would"
    if missed.mean == 0:
        return f"{opening} find the same gain in health."
    if missed.mean < 0:
        size = words.number(-missed.mean, 2, percent=True)
        return (
            f"{opening} overstate its gain in health by {size}, as the cured can be infected again."
        )
    return f"{opening} miss {words.number(missed.mean, 2, percent=True)} of its gain in health."


def sections(lookup: Lookup, scenario: Scenario) -> list[Section]:
    shares = _shares(lookup, scenario)
    if not shares:
        return []
    count = lookup.rows("transmission", scenario)["replications"].iloc[0]
    cells = {
        "Gain": [words.capitalised(_GAINS[x]) for x in shares],
        "Without transmission it would seem": [_effect(lookup, x) for x in shares.values()],
    }
    text = (
        "Most evaluations count only the people who are infected already. To see what that misses, "
        f"{count} replications of {scenario.in_words} and of current care were run again with "
        "nobody infected after the programme's start. Prevention then averts no infection, and "
        "nobody who is cured is infected again. Its cost, and any effect on deaths from injecting, "
        "are kept as they were. Over 100% less means that a gain would seem a loss."
    )
    return [
        Section(TITLE, [answer(lookup, scenario), text], table=pd.DataFrame(cells), is_annex=True)
    ]
