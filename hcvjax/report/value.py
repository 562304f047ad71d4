"""Compare what strategies do for real people with what they cost."""

from collections.abc import Sequence

import pandas as pd

from hcvjax.report import choice, spending, words
from hcvjax.report.document import MOST_OPEN_ROWS, Section
from hcvjax.report.lookup import Lookup, value_in
from hcvjax.report.spending import breaks_even, cost_per
from hcvjax.schema.policy import Scenario


def impact(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentence on a scenario's ask, and on the infections and deaths that it averts."""
    return (
        f"For {spending.ask_in_words(lookup, scenario)}, {scenario.in_words} would lead to "
        f"{lookup.fewer(scenario, 'infections')} and {lookup.fewer(scenario, 'liver_deaths')}."
    )


def worth(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences that say whether a scenario is cost-effective, and how surely."""
    verdict = f"At {spending.threshold(lookup)} a QALY it {choice.verdict(lookup, scenario)}."
    return f"{verdict} {choice.how_sure(lookup, scenario)}"


def glance(lookup: Lookup, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """Return the comparison: a short table of what each scenario asks, saves and is worth."""
    rows = []
    for scenario in scenarios:
        row = lookup.value_row(scenario)
        cells: dict[str, object] = {}
        if not scenario.policy.is_status_quo:
            cells = {
                f"The ask ({lookup.money})": value_in(row, "ask"),
                "Lives saved": lookup.averted(scenario, "liver_deaths"),
                "Cost per DALY": cost_per(row, "daly"),
            }
            if scenario.policy.is_strategy:
                cells["Net benefit"] = value_in(row, "net_benefit")
            else:  # The paper compares its rounds by these.
                cells["Infections averted"] = lookup.averted(scenario, "infections")
                cells["Net benefit a person"] = lookup.cell(scenario, "nmb")
        if row["draws"] and scenarios[1:]:
            cells["Chance best"] = words.chance(row["probability_best"])
        rows += [{"Strategy": scenario.title} | cells] if cells else []
    columns = max(map(list, rows), key=len, default=[])
    table = pd.DataFrame(rows).fillna("")
    return table[list(dict.fromkeys([*columns, *table]))]


def section(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    """Return the section on each strategy's cost for the health that it gains."""
    rows = []
    for scenario in scenarios:
        row = lookup.value_row(scenario)
        rows.append(
            {
                "Strategy": scenario.title,
                "DALYs averted": value_in(row, "dalys"),
                "QALYs gained": value_in(row, "qalys"),
                f"Net cost ({lookup.money})": value_in(row, "net_cost"),
                "Cost per DALY averted": cost_per(row, "daly"),
                "Cost per QALY gained": cost_per(row, "qaly"),
                "Breaks even": breaks_even(row),
            }
        )
    text = (
        "Each strategy against the status quo, for the health system, over whole lives and "
        "discounted. It breaks even once savings in care have repaid its extra spending, "
        f"undiscounted. The simulation runs {lookup.followed}. Nobody is infected or "
        "treated after that, so later gains from less transmission are left out."
    )
    return Section("Value for money", [text], table=pd.DataFrame(rows), is_annex=True)


def returns(lookup: Lookup, scenarios: Sequence[Scenario]) -> list[Section]:
    """Return the section on the return to the economy, or none if work was given no value."""
    valued = [x for x in scenarios if pd.notna(lookup.value_row(x)["productivity_gain"])]
    if not valued:
        return []
    cells = {
        "Strategy": [x.title for x in valued],
        f"Productivity gain ({lookup.money})": [
            lookup.value(x, "productivity_gain") for x in valued
        ],
        "Return on each unit invested": [
            spending.return_of(lookup, x) or "nothing is invested" for x in valued
        ],
    }
    text = (
        "The return is the savings in care and the productivity gain, over the extra programme "
        "spending, all discounted. It stands apart from the health system's result, and picks no "
        "strategy. The productivity gain is the output of the working years gained, by deaths "
        "averted and by the working time that a cure gives back. That is the human-capital method, "
        "which gives an upper figure. The time given back was reported by patients themselves, in "
        "rich countries (Younossi 2016; DiBonaventura 2011)."
    )
    table = pd.DataFrame(cells)
    return [Section("The return", [text], table=table, folded=len(table) > MOST_OPEN_ROWS)]
