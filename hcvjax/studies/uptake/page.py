"""Write the pages on uptake, with and without transmission."""

from collections.abc import Sequence

import pandas as pd

from hcvjax.report import words
from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import Section
from hcvjax.report.lookup import Lookup

PATIENT_OUTCOMES = tuple(
    f"patient_{name}{suffix}"
    for name in ("life_years", "qalys", "cost")
    for suffix in ("", "_discounted")
)
PREVALENCES = ("antibody_prevalence", "rna_prevalence", "idu_prevalence")
_POPULATION_OUTCOMES = tuple(name.replace("patient", "population") for name in PATIENT_OUTCOMES)
_RATIOS = {
    "nmb_ratio": "Net benefit",
    "qaly_term_ratio": "Health gained",
    "cost_ratio": "Discounted cost",
}


def rows_of(lookup: Lookup, accounting: str, outcome: str) -> pd.DataFrame:
    """Return an outcome's rows by uptake, leaving out those where it is not defined."""
    table = lookup.tables["uptake"]
    return table[(table["accounting"] == accounting) & (table["outcome"] == outcome)].dropna(
        subset="mean"
    )


def value_missed(lookup: Lookup, accounting: str) -> str:
    """Return the sentences on how much of the value a model without transmission misses."""
    ratios = rows_of(lookup, accounting, "nmb_ratio")
    if ratios.empty or (ratios["mean"] <= 0).any():
        return "At these uptakes no share of treatment's value can be put down to transmission."
    low, high = ratios.iloc[0], ratios.iloc[-1]
    return (
        "Counting the infections that treatment prevents multiplies its net monetary benefit by "
        f"{words.estimate(low)} at {low['uptake']:.0%} uptake and by {words.estimate(high)} at "
        f"{high['uptake']:.0%}, under {accounting} accounting. A model without transmission "
        f"misses {1 - 1 / low['mean']:.0%} and {1 - 1 / high['mean']:.0%} of the value."
    )


def critical(lookup: Lookup, accounting: str, threshold: float) -> str:
    """Return the sentences on the paper's critical uptake, or say that there is none."""
    steps = rows_of(lookup, accounting, "incremental_nmb")
    rule = f"{threshold:,.0f} a person ({lookup.nmb_unit}, under {accounting} accounting)"
    for _, row in steps[steps["is_critical_uptake"]].iterrows():
        return (
            f"The step up to {row['uptake']:.0%} uptake adds a net benefit of "
            f"{words.estimate(row)}. It is the smallest gain that still reaches the threshold of "
            f"{rule}, which makes {row['uptake']:.0%} the paper's \u201ccritical uptake\u201d."
        )
    return f"There is no critical uptake: no step up in uptake reaches the threshold of {rule}."


def glance(lookup: Lookup, accounting: str) -> pd.DataFrame:
    """Return the table of net benefits and ratios, with a row for each uptake."""
    headings = {
        "nmb": f"Net benefit a person ({lookup.nmb_unit})",
        "nmb_without_transmission": "Without transmission",
        "incremental_nmb": "Gain over the uptake before",
        **{
            name: f"With transmission over without: {heading[0].lower()}{heading[1:]}"
            for name, heading in _RATIOS.items()
        },
    }
    columns = {
        heading: {
            f"{row['uptake']:.0%}": words.shown(row)
            for _, row in rows_of(lookup, accounting, name).iterrows()
        }
        for name, heading in headings.items()
    }
    return pd.DataFrame(columns).fillna("").rename_axis("Uptake").reset_index()


def _published(lookup: Lookup, name: str) -> pd.Series:
    """Return the paper's own curve by uptake, worked out from its tables."""
    cells = (
        lookup.tables["comparison"]
        .query("table != 'timing'")
        .pivot(index="uptake", columns=["outcome", "transmission"], values="mean")
    )
    qalys = cells["population_qalys_discounted"]
    nmb = cells["nmb"]
    cost = cells["population_cost_discounted"]
    gained = qalys - qalys.iloc[0]
    # Each table has a column with transmission, True, and one without it, False.
    curves = {
        "nmb": nmb[True],
        "nmb_without_transmission": nmb[False],
        "incremental_nmb": nmb[True].diff(),
        "incremental_nmb_without_transmission": nmb[False].diff(),
        "nmb_ratio": nmb[True] / nmb[False],
        "cost_ratio": cost[True] / cost[False],
        "qaly_term_ratio": gained[True] / gained[False],
    }
    return curves[name]


def _panels(
    lookup: Lookup, accountings: Sequence[str], names: dict[str, str], unit: str
) -> list[Panel]:
    """Return a panel for each accounting, with a curve by uptake for each outcome in `names`."""
    panels = []
    for accounting in accountings:
        series = []
        for place, (name, label) in enumerate(names.items(), 1):
            rows = rows_of(lookup, accounting, name)
            series.append(
                Series(
                    label,
                    rows["uptake"] * 100,
                    rows["mean"],
                    rows["ci_low"],
                    rows["ci_high"],
                    colour=place,
                )
            )
            if accounting == "published" and "comparison" in lookup.tables:
                paper = _published(lookup, name)
                label = f"{label}, as printed"
                series.append(Series(label, paper.index * 100, paper, style="dashed", colour=place))
        line = 1 if names is _RATIOS else 0
        panels.append(
            Panel(f"{accounting.capitalize()} accounting", "Uptake (%)", unit, series, y_line=line)
        )
    return panels


def sections(lookup: Lookup, accountings: Sequence[str]) -> list[Section]:
    """Return the study's sections. Their tables are under the first accounting."""

    def figure(name: str, caption: str, names: dict[str, str], unit: str) -> Figure:
        return Figure(name, caption, _panels(lookup, accountings, names, unit))

    def both(name: str) -> dict[str, str]:
        """Return the labels of an outcome with transmission and without it."""
        return {name: "With transmission", f"{name}_without_transmission": "Without transmission"}

    money = f"a person ({lookup.nmb_unit})"
    found = [
        Section(
            "Value by uptake",
            figure=figure(
                "nmb_by_uptake",
                "Annual treatment against the status quo with the same transmission.",
                both("nmb"),
                f"Net benefit {money}",
            ),
            table=glance(lookup, accountings[0]),
        ),
        Section(
            "Each step up in uptake",
            figure=figure(
                "incremental_nmb",
                "The gain over the next lower uptake. The steps differ in size.",
                both("incremental_nmb"),
                f"Gain in net benefit {money}",
            ),
        ),
        Section(
            "What ignoring transmission misses",
            figure=figure(
                "ratios",
                "A ratio of 1 would mean that transmission makes no difference.",
                _RATIOS,
                "With transmission / without",
            ),
        ),
    ]
    for transmission, prevalences in ((True, PREVALENCES), (False, ())):
        scenarios = lookup.where(
            treatment="annual", transmission=transmission, accounting=accountings[0]
        )
        outcomes = (
            "effective_uptake",
            *prevalences,
            *_POPULATION_OUTCOMES,
            "nmb",
            *PATIENT_OUTCOMES,
        )
        cells = {
            f"{scenario.policy.uptake * 100:g}% uptake": [
                lookup.cell(scenario, name) for name in outcomes
            ]
            for scenario in scenarios
        }
        table = pd.DataFrame(
            {"Outcome, per person or per patient": list(map(lookup.heading, outcomes)), **cells}
        )
        title = f"Outcomes {'with' if transmission else 'without'} transmission"
        found.append(
            Section(
                title,
                [f"Under {accountings[0]} accounting."],
                table=table,
                folded=len(accountings) > 1,
            )
        )
    return found
