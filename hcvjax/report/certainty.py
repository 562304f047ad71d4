"""Say how sure a choice is where the inputs were drawn, and what to measure."""

import math
from collections.abc import Sequence

import pandas as pd

from hcvjax.report import words
from hcvjax.report.document import MOST_OPEN_ROWS, Section
from hcvjax.report.lookup import Lookup, Summary
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.policy import Scenario
from hcvjax.schema.quantities import Kind

CHOICE_TITLE = "How sure is the choice?"
MEASURE_TITLE = "What to measure first"
TITLES = (CHOICE_TITLE, MEASURE_TITLE)
_FEWEST_DRAWS = 100  # With fewer, the order of the inputs is mostly chance.
_ROWS = 5
# A strategy that adds few courses would bear any price. Past this many times the value of a QALY,
# or the price itself, its figure is too unsure to show.
_FAR_ABOVE = 20
_SLIGHT_SHARE = 0.02  # An input worth under this share of the first one's worth goes unnamed.
_LEAST_VARIANCE = 0.01  # Nor is one listed for a smaller share of the doubt than this.


def _adds_courses(lookup: Lookup, scenario: Scenario) -> bool:
    ours, base = (
        lookup.mean(x, "treatments_discounted") for x in (scenario, lookup.status_quo_of(scenario))
    )
    return ours > base


def _highest_price(lookup: Lookup, scenario: Scenario) -> str | words.Shown:
    row = lookup.tables["value"].set_index("scenario").loc[scenario.label]
    price, low, high = (row[f"highest_price_per_course{x}"] for x in ("", "_ui_low", "_ui_high"))
    if not _adds_courses(lookup, scenario):
        return "no limit: it adds no courses"
    if math.isnan(price):
        return "none, even if they are free"
    limit = _FAR_ABOVE * max(row["price_per_course"], lookup.wtp)
    if price > limit > 0:
        return f"over {words.number(10 ** math.floor(math.log10(price)), 1)}"
    return lookup.estimate(Summary(price, math.nan, low, high))


def _ranked(lookup: Lookup) -> pd.DataFrame | None:
    """Return the inputs in the order in which to measure them, or None if that cannot be told."""
    table = lookup.tables.get("evppi")
    if table is None or len(lookup.tables["parameters"]) < _FEWEST_DRAWS:
        return None
    is_slight = table["evppi"] < _SLIGHT_SHARE * table["evppi"].max()
    table = table.assign(evppi_in_all=table["evppi_in_all"].mask(is_slight, 0))
    table = table[(table["evppi_in_all"] > 0) | (table["share_of_variance"] >= _LEAST_VARIANCE)]
    ranked = table.sort_values(["evppi_in_all", "share_of_variance"], ascending=False)
    return ranked if len(ranked) else None


def measure_first(lookup: Lookup) -> str:
    """Return the sentence that names the input which most decides the choice."""
    table = _ranked(lookup)
    if table is None:
        return ""
    first = table.iloc[0]
    if first["evppi_in_all"] > 0:
        return f"Measure \u201c{first['label']}\u201d first: it most affects the choice."
    return (
        f"No one input is likely to change the choice; \u201c{first['label']}\u201d matters most."
    )


def sections(lookup: Lookup, scenarios: Sequence[Scenario]) -> list[Section]:
    """Return the sections on the choice and on what to measure, or none without draws."""
    drawn = [x for x in scenarios if lookup.value_row(x)["draws"]]
    if all(x.policy.is_status_quo for x in drawn):
        return []
    ranked = _ranked(lookup)
    return [_choice(lookup, drawn), *([] if ranked is None else [_measures(lookup, ranked)])]


def _choice(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    rows = []
    for scenario in scenarios:
        row = lookup.value_row(scenario)
        best, worth_it = row[["probability_best", "probability_worth_it"]]
        cells: dict[str, object] = {"Strategy": scenario.title}
        cells["Best in"] = words.in_draws(best, row["draws"])
        if not scenario.policy.is_status_quo:
            cells["Cost-effective in"] = words.in_draws(worth_it, row["draws"])
            cells[f"Highest price of a course ({lookup.money})"] = _highest_price(lookup, scenario)
        rows.append(cells)
    text = (
        "All strategies share each draw of the inputs. The one with the highest net benefit on "
        "average is the best bet, even if another is best more often. A course is one person's "
        "treatment with direct-acting antivirals. Below its highest price, a strategy is on "
        "average cost-effective against the status quo, though another may be better."
    )
    table = pd.DataFrame(rows).fillna("")
    return Section(CHOICE_TITLE, [text], table=table, folded=len(rows) > MOST_OPEN_ROWS)


def _measures(lookup: Lookup, ranked: pd.DataFrame) -> Section:
    rows = [
        {
            "Input": x["label"],
            "Now": _as_drawn(x),
            f"Worth knowing ({lookup.money})": words.number(x["evppi_in_all"], 1)
            if x["evppi_in_all"]
            else "little",
            "Share of the doubt about net benefit": f"{x['share_of_variance']:.0%}",
            "Key": x["key"],
        }
        for _, x in ranked.head(_ROWS).iterrows()
    ]
    text = (
        "An input's worth is what the choice would gain, on average, if that input alone were "
        "known exactly (its expected value of partial perfect information). It is estimated from "
        "the draws, and is rough. To use what you find, give the key its value, and its 95% "
        "interval under setting.intervals: setting.costs.per_course=90 "
        "'setting.intervals.costs.per_course=[80,100]'. evppi.csv has every input."
    )
    return Section(MEASURE_TITLE, [text], table=pd.DataFrame(rows))


def _as_drawn(row: pd.Series) -> str | words.Shown:
    """Return an input's value and the range of its draws, or nothing for a group of inputs."""
    declared = SCHEMA.at(f"setting.{row['parameters']}")
    if declared is None or pd.isna(row["estimate"]):
        return ""
    found = row["estimate"], math.nan, row["ui_low"], row["ui_high"]
    return words.shown(found, percent=declared.kind is Kind.SHARE, is_range=True)
