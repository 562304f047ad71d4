"""The sections that every comparison of strategies has."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hcvjax.report import words
from hcvjax.report.document import Figure, Panel, Section, Series
from hcvjax.report.reading import STATUS_QUO, Reading, in_words, strategy_of

WHO_GOALS = {"infections": 0.80, "liver_deaths": 0.65}
NOT_JUDGED, TOO_FEW = "not judged without transmission", "too few to tell"
_MOST_CURVES = 7
_MOST_OPEN_ROWS = 14


def verdict(reading: Reading, scenario: str) -> list[str]:
    """How one strategy compares with the status quo, in plain sentences."""
    _, _, low, high = reading.get(scenario, "nmb")
    judgement = "cannot be told apart in value"
    if low > 0 or high < 0:
        judgement = "is worth its cost" if low > 0 else "is not worth its cost"
    base = strategy_of(next(x for x in reading.scenarios["scenario"] if STATUS_QUO in x))
    cost = _by_sign(reading.text(scenario, "cost_change", interval=False), "costs", "saves")
    infections, deaths = (
        _by_sign(reading.real(scenario, f"{name}_averted", interval=False), "averts", "adds")
        for name in ("infections", "liver_deaths")
    )
    return [
        f"Against the status quo of {in_words(base)}, a programme of {in_words(scenario)} "
        f"{judgement}: its net monetary benefit is {reading.text(scenario, 'nmb')} a person, in "
        f"{reading.money}, valuing a QALY at {reading.wtp:,.0f}.",
        "Over a lifetime, and discounted, it changes QALYs by "
        f"{reading.text(scenario, 'qalys_gained', interval=False)} a person and "
        f"{cost} a person. In a population of "
        f"{words.number(reading.real_population)} it {infections} infections, "
        f"{deaths} liver deaths, and ends "
        f"the programme with {reading.text(scenario, 'rna_prevalence', interval=False)} of people "
        "viraemic.",
    ]


def _by_sign(number: str, if_positive: str, if_negative: str) -> str:
    size = number.removeprefix("\N{MINUS SIGN}")
    return f"{if_positive if size == number else if_negative} {size}"


def glance(reading: Reading, scenarios: Sequence[str]) -> pd.DataFrame:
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
        "population_cost_discounted": f"Discounted cost a person ({reading.money})",
        "nmb": f"NMB a person ({reading.nmb_unit})",
    }
    table = pd.DataFrame(
        {
            label: [
                reading.text(label, name, interval=name in ("nmb", "infections_averted"))
                for name in headings
            ]
            for label in scenarios
        },
        list(headings.values()),
    )
    return (
        table.rename_axis("Mean (95% interval)").reset_index()
        if few
        else table.T.rename_axis("Scenario").reset_index()
    )


def curves(reading: Reading, scenarios: Sequence[str]) -> Section:
    shown = list(scenarios[:_MOST_CURVES])

    def panel(name: str, title: str, unit: str, factor: float | None) -> Panel:
        series = []
        for label in shown:
            rows = reading.rows("trajectories", label)
            rows = rows[rows["year"] >= max(-15, rows["year"].min() + (factor is None))]
            per = factor or 1e5 / rows["population"]
            mean, low, high = (rows[name + suffix] * per for suffix in ("", "_ci_low", "_ci_high"))
            series.append(Series(label, rows["year"], mean, low, high, "line"))
        return Panel(
            title, "Years from the programme's start", unit, series, x_line=0, from_zero=True
        )

    panels = [
        panel("antibody_prevalence", "Ever infected (antibodies)", "% of people", 100),
        panel("rna_prevalence", "Infected now (RNA)", "% of people", 100),
        panel("infections", "New infections", "A year, per 100,000 people", None),
    ]
    more = f" The first {len(shown)} scenarios are drawn; trajectories.csv has all." * (
        len(shown) < len(scenarios)
    )
    caption = "Each year's reading is taken just after that year's round of treatment." + more
    return Section("The epidemic over time", figure=Figure("epidemic", caption, panels))


def frontier(reading: Reading, scenarios: Sequence[str]) -> Section:
    """Of the strategies that ran in the same conditions as the first."""
    table = reading.tables["frontier"]
    table = table[table["scenario"].isin(scenarios)].sort_values("cost")
    conditions = reading.scenarios.set_index("scenario")["conditions"]
    drawn = table[table["scenario"].map(conditions) == conditions[scenarios[0]]]
    series = []
    for place, name in enumerate(
        dict.fromkeys(_family(label) for label in scenarios if label in set(drawn["scenario"]))
    ):
        labels = [label for label in drawn["scenario"] if _family(label) == name]
        cost = np.array([reading.get(label, "cost_change") for label in labels])
        series.append(
            Series(
                name,
                [reading.mean(x, "qalys_gained") for x in labels],
                cost[:, 0],
                cost[:, 2],
                cost[:, 3],
                "points",
                place,
            )
        )
    best = drawn.loc[drawn["status"] == "ND", "scenario"]
    if len(best) > 1:
        qalys, costs = (
            [reading.mean(x, name) for x in best] for name in ("qalys_gained", "cost_change")
        )
        series.append(Series("frontier", qalys, costs, style="outline"))
        text = (
            f"The frontier holds {words.series_of([strategy_of(x) for x in best])}. Each ICER is "
            "the cost of one more QALY against the next cheaper of these."
        )
    else:
        text = (
            f"No strategy here costs less or gives more health than {in_words(best.iloc[0])}, so "
            "the frontier is that one point and there is no ICER."
        )
    panel = Panel(
        "",
        "Discounted QALYs gained a person",
        f"Change in discounted cost a person ({reading.money})",
        series,
        x_line=0,
        y_line=0,
    )
    status = {"ND": "On the frontier", "D": "Dominated", "ED": "Extendedly dominated"}
    cells = pd.DataFrame(
        {
            "Strategy": table["scenario"],
            "QALYs gained a person": [reading.text(x, "qalys_gained") for x in table["scenario"]],
            f"Change in cost a person ({reading.money})": [
                reading.text(x, "cost_change") for x in table["scenario"]
            ],
            "Status": table["status"].map(status),
            f"ICER ({reading.money} a QALY)": [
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


def _family(scenario: str) -> str:
    strategy = strategy_of(scenario)
    if STATUS_QUO in strategy:
        return "status quo"
    if strategy.startswith("camps"):
        return f"{strategy.count('+') + 1} camp{'s' * ('+' in strategy)}"
    return strategy.rsplit(" ", 1)[0]


def budget(reading: Reading, scenario: str) -> Section:
    rows = reading.rows("budget", scenario)
    total = rows[rows["category"] == "total"]
    unit, money = words.in_units_of(total["change"].abs().max(), reading.money)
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
        f"Spending under {in_words(scenario)}, less spending under the status quo, for "
        f"{words.number(reading.real_population)} people: undiscounted, in {money}. A minus sign "
        "is a saving. Over these years the change adds to "
        f"{words.number(total['change'].sum(), 2)}. Year 0 is the first day's round "
        "alone; each later year ends with its round. budget.csv has every strategy."
    )
    return Section("Budget impact", [text], table=pd.DataFrame(cells))


def averted(reading: Reading, scenarios: Sequence[str]) -> Section:
    names = ("infections", "cirrhosis_cases", "liver_cancers", "transplants", "liver_deaths")
    others = [label for label in scenarios if STATUS_QUO not in label] or list(scenarios)
    cells = {
        words.name_of(name): [reading.real(label, f"{name}_averted") for label in others]
        for name in names
    }
    text = (
        f"Against the status quo, for {words.number(reading.real_population)} people. Infections "
        "are those while transmission is simulated; liver disease is counted over whole lives."
    )
    return Section(
        "Disease averted",
        [text],
        table=pd.DataFrame({"Strategy": others, **cells}),
        folded=len(others) > _MOST_OPEN_ROWS,
    )


def elimination(reading: Reading, scenarios: Sequence[str]) -> Section:
    table = reading.tables["elimination"].set_index(["scenario", "outcome"])
    cells: dict[str, Sequence[str]] = {"Strategy": scenarios}
    for name, goal in WHO_GOALS.items():
        rows = [table.loc[(label, name)] for label in scenarios]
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


def best_of(reading: Reading, scenarios: Sequence[str]) -> str:
    """The highest NMB, apart from the status quo."""
    others = [label for label in scenarios if STATUS_QUO not in label] or scenarios
    return max(others, key=lambda label: reading.mean(label, "nmb"))


def sections(
    reading: Reading, scenarios: Sequence[str], focus: str, drawn: Sequence[str] = ()
) -> list[Section]:
    """`focus` is the strategy whose budget is shown, and `drawn` those whose curves are."""
    return [
        curves(reading, drawn or scenarios),
        frontier(reading, scenarios),
        averted(reading, scenarios),
        budget(reading, focus),
        elimination(reading, scenarios),
    ]
