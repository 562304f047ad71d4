"""The sections that every comparison of strategies has."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hcvjax._errors import series_of
from hcvjax.inputs.scenario import Scenario
from hcvjax.report import words
from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import Section
from hcvjax.report.lookup import Lookup

WHO_GOALS = {"infections": 0.80, "liver_deaths": 0.65}
NOT_JUDGED, TOO_FEW = "not judged without transmission", "too few to tell"
_MOST_CURVES = 7
_MOST_OPEN_ROWS = 14


def verdict(lookup: Lookup, scenario: Scenario) -> list[str]:
    """How one strategy compares with the status quo, in plain sentences."""
    _, _, low, high = lookup.get(scenario, "nmb")
    judgement = "cannot be told apart in value"
    if low > 0 or high < 0:
        judgement = "is worth its cost" if low > 0 else "is not worth its cost"
    base = next(x.policy for x in lookup.scenarios if x.policy.is_status_quo)
    cost = _by_sign(lookup.text(scenario, "cost_change", interval=False), "costs", "saves")
    infections, deaths = (
        _by_sign(lookup.real(scenario, f"{name}_averted", interval=False), "averts", "adds")
        for name in ("infections", "liver_deaths")
    )
    return [
        f"Against the status quo of {base.in_words}, a programme of {scenario.in_words} "
        f"{judgement}: its net monetary benefit is {lookup.text(scenario, 'nmb')} a person, in "
        f"{lookup.money}, valuing a QALY at {lookup.wtp:,.0f}.",
        "Over a lifetime, and discounted, it changes QALYs by "
        f"{lookup.text(scenario, 'qalys_gained', interval=False)} a person and "
        f"{cost} a person. In a population of "
        f"{words.number(lookup.real_population)} it {infections} infections, "
        f"{deaths} liver deaths, and ends "
        f"the programme with {lookup.text(scenario, 'rna_prevalence', interval=False)} of people "
        "viraemic.",
    ]


def _by_sign(number: str, if_positive: str, if_negative: str) -> str:
    size = number.removeprefix("\N{MINUS SIGN}")
    return f"{if_positive if size == number else if_negative} {size}"


def glance(lookup: Lookup, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """A column for each of a few scenarios, or a row for each of many."""
    few = len(scenarios) <= 3
    headings = {
        **({"antibody_prevalence": "Antibody prevalence at the end"} if few else {}),
        "rna_prevalence": "RNA prevalence at the end",
        **(
            {
                "idu_prevalence": "Injecting prevalence at the end",
                "new_infections": "Infections (simulated people)",
            }
            if few
            else {}
        ),
        "infections_averted": "Infections averted (simulated people)",
        "population_qalys_discounted": "Discounted QALYs a person",
        "population_cost_discounted": f"Discounted cost a person ({lookup.money})",
        "nmb": f"NMB a person ({lookup.nmb_unit})",
    }
    table = pd.DataFrame(
        {
            scenario.label: [
                lookup.text(scenario, name, interval=name in ("nmb", "infections_averted"))
                for name in headings
            ]
            for scenario in scenarios
        },
        list(headings.values()),
    )
    return (
        table.rename_axis("Mean (95% interval)").reset_index()
        if few
        else table.T.rename_axis("Scenario").reset_index()
    )


def curves(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    shown = list(scenarios[:_MOST_CURVES])

    def panel(name: str, title: str, unit: str, factor: float | None) -> Panel:
        series = []
        for scenario in shown:
            rows = lookup.rows("trajectories", scenario)
            rows = rows[rows["year"] >= max(-15, rows["year"].min() + (factor is None))]
            per = factor or 1e5 / rows["population"]
            mean, low, high = (rows[name + suffix] * per for suffix in ("", "_ci_low", "_ci_high"))
            series.append(Series(scenario.label, rows["year"], mean, low, high, "line"))
        return Panel(
            title, "Years from the programme's start", unit, series, x_line=0, from_zero=True
        )

    panels = [
        panel("antibody_prevalence", "Ever infected (antibodies)", "% of people", 100),
        panel("rna_prevalence", "Infected now (RNA)", "% of people", 100),
        panel("infections", "New infections", "A year, per 100,000 people", None),
    ]
    caption = "Each year's reading is taken just after that year's round of treatment."
    if len(shown) < len(scenarios):
        caption += f" The first {len(shown)} scenarios are drawn; trajectories.csv has all."
    return Section("The epidemic over time", figure=Figure("epidemic", caption, panels))


def frontier(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    """Of the strategies that ran in the same conditions as the first."""
    table = lookup.tables["frontier"]
    table = table[table["scenario"].isin([x.label for x in scenarios])].sort_values("cost")
    by_cost = [lookup.by_label[x] for x in table["scenario"]]
    drawn = [x for x in by_cost if x.conditions == scenarios[0].conditions]
    series = []
    for place, name in enumerate(dict.fromkeys(x.policy.family for x in scenarios if x in drawn)):
        family = [x for x in drawn if x.policy.family == name]
        cost, _, low, high = np.array([lookup.get(x, "cost_change") for x in family]).T
        gains = [lookup.mean(x, "qalys_gained") for x in family]
        series.append(Series(name, gains, cost, low, high, "points", place))
    best = [
        x
        for x, status in zip(by_cost, table["status"], strict=True)
        if status == "ND" and x in drawn
    ]
    if len(best) > 1:
        qalys, costs = (
            [lookup.mean(x, name) for x in best] for name in ("qalys_gained", "cost_change")
        )
        series.append(Series("frontier", qalys, costs, style="outline"))
        text = (
            f"The frontier holds {series_of([x.policy.label for x in best])}. Each ICER is "
            "the cost of one more QALY against the next cheaper of these."
        )
    else:
        text = (
            f"No strategy here costs less or gives more health than {best[0].in_words}, so "
            "the frontier is that one point and there is no ICER."
        )
    panel = Panel(
        "",
        "Discounted QALYs gained a person",
        f"Change in discounted cost a person ({lookup.money})",
        series,
        x_line=0,
        y_line=0,
    )
    status = {"ND": "On the frontier", "D": "Dominated", "ED": "Extendedly dominated"}
    cells = pd.DataFrame(
        {
            "Strategy": table["scenario"],
            "QALYs gained a person": [lookup.text(x, "qalys_gained") for x in by_cost],
            f"Change in cost a person ({lookup.money})": [
                lookup.text(x, "cost_change") for x in by_cost
            ],
            "Status": table["status"].map(status),
            f"ICER ({lookup.money} a QALY)": [
                "" if np.isnan(x) else words.number(x, 2) for x in table["icer"]
            ],
        }
    )
    figure = Figure(
        "frontier",
        "The cost-effectiveness plane, against the status quo. Down and to the right is better.",
        [panel],
    )
    return Section(
        "Cost-effectiveness frontier",
        [text],
        figure if len(drawn) > 2 else None,
        cells,
        len(cells) > _MOST_OPEN_ROWS,
    )


def budget(lookup: Lookup, scenario: Scenario) -> Section:
    rows = lookup.rows("budget", scenario)
    total = rows[rows["category"] == "total"]
    unit, money = words.in_units_of(total["change"].abs().max(), lookup.money)
    cells = {"Year": total["year"].astype(str).tolist()}
    # One number of decimals for the whole table: what the totals' usual interval supports.
    margin = (total["change_ci_high"] - total["change"]).median() / unit
    decimals = words.decimals_for(total["change"].abs().max() / unit, margin, 3)

    def fixed(values: pd.Series) -> list[str]:
        return [words.fixed(value / unit, decimals) for value in values]

    for category, part in rows.groupby("category", sort=False):
        if part["cost"].any() or part["change"].any():
            cells[words.name_of(str(category))] = fixed(part["change"])
    if margin > 0:
        bounds = zip(
            *(fixed(total[f"change{x}"]) for x in ("", "_ci_low", "_ci_high")), strict=True
        )
        cells["Total"] = [f"{mean} ({low} to {high})" for mean, low, high in bounds]
    cells["Whole cost of the strategy"] = fixed(total["cost"])
    text = (
        f"Spending under {scenario.in_words}, less spending under the status quo, for "
        f"{words.number(lookup.real_population)} people: undiscounted, in {money}. A minus sign "
        "is a saving. Over these years the change adds to "
        f"{words.number(total['change'].sum(), 2)}. Year 0 is the first day's round "
        "alone; each later year ends with its round. budget.csv has every strategy."
    )
    return Section("Budget impact", [text], table=pd.DataFrame(cells))


def averted(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    names = ("infections", "cirrhosis_cases", "liver_cancers", "transplants", "liver_deaths")
    others = [scenario for scenario in scenarios if not scenario.policy.is_status_quo] or list(
        scenarios
    )
    cells = {
        words.name_of(name): [lookup.real(scenario, f"{name}_averted") for scenario in others]
        for name in names
    }
    text = (
        f"Against the status quo, for {words.number(lookup.real_population)} people. Infections "
        "are those while transmission is simulated; liver disease is counted over whole lives."
    )
    return Section(
        "Disease averted",
        [text],
        table=pd.DataFrame({"Strategy": [x.label for x in others], **cells}),
        folded=len(others) > _MOST_OPEN_ROWS,
    )


def elimination(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    table = lookup.tables["elimination"].set_index(["scenario", "outcome"])
    cells: dict[str, Sequence[str]] = {"Strategy": [x.label for x in scenarios]}
    for name, goal in WHO_GOALS.items():
        rows = [table.loc[(scenario.label, name)] for scenario in scenarios]
        cells[f"Change in {name.replace('_', ' ')}"] = [_change(row) for row in rows]
        cells[f"Goal: {goal:.0%} fewer"] = [row["verdict"] for row in rows]
    text = (
        "WHO's goals are 80% fewer new infections and 65% fewer deaths. The table sets the "
        "programme's last year against the year at its start. Liver deaths in one year are few in "
        "a small simulated population; more people or replications tell more. They can rise "
        "under any strategy while a young epidemic reaches the late stages."
    )
    return Section(
        "Progress towards elimination",
        [text],
        table=pd.DataFrame(cells),
        folded=len(scenarios) > _MOST_OPEN_ROWS,
    )


def _change(fall: pd.Series) -> str:
    if fall["verdict"] in (NOT_JUDGED, TOO_FEW):
        return "n/a"
    mean, sd, low, high = fall[["mean", "sd", "ci_low", "ci_high"]]
    if mean >= 0:
        return f"falls {words.estimate((mean, sd, low, min(high, 1)), percent=True)}"
    if mean > -1:
        return f"rises {words.estimate((-mean, sd, -high, -low), percent=True)}"
    return f"multiplied by {words.estimate((1 - mean, sd, max(1 - high, 0), 1 - low))}"


def best_of(lookup: Lookup, scenarios: Sequence[Scenario]) -> Scenario:
    """The highest NMB, apart from the status quo."""
    others = [scenario for scenario in scenarios if not scenario.policy.is_status_quo] or scenarios
    return max(others, key=lambda scenario: lookup.mean(scenario, "nmb"))


def sections(
    lookup: Lookup, scenarios: Sequence[Scenario], focus: Scenario, drawn: Sequence[Scenario] = ()
) -> list[Section]:
    """`focus` is the strategy whose budget is shown, and `drawn` those whose curves are."""
    return [
        curves(lookup, drawn or scenarios),
        frontier(lookup, scenarios),
        averted(lookup, scenarios),
        budget(lookup, focus),
        elimination(lookup, scenarios),
    ]
