"""Write the page on one-way sensitivity.

It plots net benefit, since an ICER flips its sign between the quadrants of the plane.
"""

import pandas as pd

from hcvjax.report import words
from hcvjax.report.chart import AMBER, GREY, SKY_BLUE, Figure, Panel, Series
from hcvjax.report.document import Section
from hcvjax.report.lookup import Lookup
from hcvjax.schema.policy import Scenario


def _ends(lookup: Lookup, scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows of the low and of the high end of each range, the widest swing first."""
    table = lookup.tables["tornado"]
    table = table[table["strategy"] == scenario.label]
    low, high = (table[table["end"] == end].set_index("parameter") for end in ("low", "high"))
    order = (high["mean"] - low["mean"]).abs().sort_values(ascending=False, kind="stable").index
    return low.loc[order], high.loc[order]


def answer(lookup: Lookup, scenario: Scenario) -> list[str]:
    """Return the sentences on which inputs matter most, and whether any changes the decision."""
    low, high = _ends(lookup, scenario)
    table = pd.concat([low, high]).reset_index()
    names = [words.in_sentence(name) for name in low.index[:3]]
    signs = table.groupby(table["mean"] > 0)["parameter"].unique()
    flips = min(signs, key=len) if len(signs) > 1 else ()
    return [
        f"The inputs that move the net benefit most are: {'; '.join(names)}. The first takes it "
        f"from {words.shown(low.iloc[0]).mean} to {words.shown(high.iloc[0]).mean}.",
        "Whether it is cost-effective changes within the range of: "
        f"{'; '.join(map(words.in_sentence, flips))}."
        if len(flips)
        else f"None of the {len(low)} ranges, taken alone, changes whether it is cost-effective.",
        *_rivals(lookup, scenario),
    ]


def _rivals(lookup: Lookup, best: Scenario) -> list[str]:
    """Return a sentence on where another strategy beats `best`, or none if it has no rival."""
    table = lookup.tables["tornado"]
    if table["strategy"].nunique() == 1:
        return []
    winners = table.loc[table.groupby(["parameter", "end"], sort=False)["mean"].idxmax()]
    others = [
        f"{lookup.by_label[x.strategy].in_words} at the {x.end} end of "
        f"{words.in_sentence(x.parameter)}"
        for x in winners[winners["strategy"] != best.label].itertuples()
    ]
    if others:
        return [f"Another strategy does better in these cases: {'; '.join(others)}."]
    return ["No other strategy overtakes it within any one range."]


def section(lookup: Lookup, scenario: Scenario) -> Section:
    """Return the section with the tornado diagram and its table."""
    (low, high) = _ends(lookup, scenario)
    base = lookup.mean(scenario, "nmb")
    names = list(map(words.name_of, low.index))
    rows = range(len(low))
    series = [
        Series(
            f"Input at its {side} end",
            end["mean"],
            rows,
            [base] * len(end),
            style="bars",
            colour=colour,
        )
        for side, end, colour in (("low", low, SKY_BLUE), ("high", high, AMBER))
    ]
    series += [
        Series(
            "Net benefit, with its interval",
            end["mean"],
            rows,
            end["ci_low"],
            end["ci_high"],
            "points",
            GREY,
        )
        for end in (low, high)
    ]
    panel = Panel(
        "",
        f"Net benefit a person against the status quo ({lookup.nmb_unit})",
        "",
        series,
        names,
        x_line=base,
    )
    cells = {"Input": names}
    for side, end in (("Low", low), ("High", high)):
        cells |= {
            side: end["value"].tolist(),
            f"Net benefit at {side.lower()} ({lookup.nmb_unit})": [
                words.shown(row) for _, row in end.iterrows()
            ],
        }
    text = (
        "Most ranges are assumed. An input that changes the epidemic also changes its chance "
        "events, so a short bar within its interval may be chance."
    )
    return Section(
        "One input at a time",
        [text],
        Figure("tornado", f"{scenario.title}. The dotted line is the base case.", [panel]),
        pd.DataFrame(cells),
    )
