"""This module takes from a run's result what the page shows of it."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from hcvjax import Result
from hcvjax.app import messages
from hcvjax.economics._intervals import estimate, spread
from hcvjax.report import certainty, spending, words
from hcvjax.report.levers import CHANGES_TITLE
from hcvjax.report.lookup import Lookup, value_in
from hcvjax.studies.draws.intervals import group_of

_EPIDEMIC = "The epidemic over time"
OF_A_STRATEGY = (
    "The cascade of care",
    "Value for money",
    "Budget impact",
    "WHO's goals for elimination",
)
OF_A_PLAN = (CHANGES_TITLE,)
_LEAST_VARIANCE = 0.04  # With 100 draws, chance alone would often explain as much as this.


class KeyFigure(NamedTuple):
    label: str
    value: str
    bounds: str


class Answer(NamedTuple):
    """The parts in HTML have their figures as data, which the browser draws."""

    result: Result
    is_rough: bool
    subject: str
    key_figures: list[KeyFigure]
    about_figures: str
    chart: str
    opening: str = ""  # A rough answer has no sentences, which could be quoted without their mark.
    sections: str = ""


def answer_of(result: Result, focus: str, titles: Sequence[str], *, is_rough: bool) -> Answer:
    """Return what the page shows, for the strategy named `focus` if it was run."""
    config = result.config
    setting = config["setting"]
    money = f"{setting['price_year']} {setting['currency']}"
    wtp = setting["willingness_to_pay_per_qaly"]
    lookup = Lookup(result.tables, [], money, wtp, setting["real_population"])
    value = lookup.shown("value")
    row = value[value["treatment"] == focus].iloc[:1]
    row = (row if len(row) else value).iloc[0]
    is_strategy = row["treatment"] == focus
    texts = _of_strategy(lookup, row) if is_strategy else _of_current_care(lookup, row)
    figures = []
    for label, text in texts.items():
        mean, _, bounds = text.partition(" (")
        figures.append(KeyFigure(label, mean, "" if is_rough else bounds.removesuffix(")")))
    title = config["strategies"].get(focus, {}).get("title") if is_strategy else None
    subject = f"{title}, against current care" if title else "Under current care"
    about = _about(lookup, row, is_strategy=is_strategy, is_rough=is_rough)
    chart = result.to_html(_EPIDEMIC, draw=False)
    answer = Answer(result, is_rough, f"{setting['name']}: {subject}", figures, about, chart)
    if is_rough:
        return answer
    sections = [x for x in titles if x in result.section_titles]
    return answer._replace(
        opening=messages.with_labels(result.to_html(), is_html=True),
        sections=result.to_html(*sections, draw=False) if sections else "",
    )


def _real(lookup: Lookup, row: pd.Series, *outcomes: str) -> str:
    """Return the sum of some counts in real people, with its range or its mean's interval."""
    table = lookup.tables["replications"]
    own = table[table["scenario"] == row["scenario"]]
    counts = (own[list(outcomes)].sum(axis=1) * own["real_people_per_simulated"]).to_numpy()
    found = estimate(counts)
    bounds = spread(counts) if lookup.has_ranges else (found.ci_low, found.ci_high)
    return words.estimate((found.mean, found.sd, *bounds), digits=3, is_range=lookup.has_ranges)


def _of_strategy(lookup: Lookup, row: pd.Series) -> dict[str, str]:
    return {
        "Liver deaths averted, lifetime": _real(lookup, row, "liver_deaths_averted"),
        f"Infections averted by {words.year(row['horizon_year'])}": _real(
            lookup, row, "infections_averted"
        ),
        f"Change in the budget, {lookup.money}": value_in(row, "budget_change"),
        "Net cost per DALY averted": spending.cost_per(row, "daly"),
    }


def _of_current_care(lookup: Lookup, row: pd.Series) -> dict[str, str]:
    until = words.year(row["horizon_year"])
    return {
        "Liver deaths, lifetime": _real(lookup, row, "liver_deaths"),
        f"New infections by {until}": _real(lookup, row, "new_infections", "follow_up_infections"),
        f"Courses of treatment by {until}": _real(lookup, row, "treatments"),
        "Healthy years lost (DALYs)": _real(lookup, row, "dalys_discounted"),
    }


def _about(lookup: Lookup, row: pd.Series, *, is_strategy: bool, is_rough: bool) -> str:
    if is_rough:
        return "These come from a few simulations with every input held still, and will move."
    if not lookup.has_ranges:
        return "Under each mean is its 95% interval, which shows chance alone."
    text = f"Under each mean is the range of 95% of {row['draws']} draws of the uncertain inputs."
    worth = f" It is worth its cost in {certainty.in_draws(row['probability_worth_it'])} of them."
    return text + (worth if is_strategy else " Move a lever to try a strategy.")


def ranked_inputs(result: Result) -> list[str]:
    """Return the groups of drawn inputs that matter, from the most to the least.

    With strategies, those that most decide the choice come first. Under current care alone, those
    do that best explain the health lost.
    """
    if "evppi" in result.tables:
        table = result.tables["evppi"].sort_values(["evppi", "share_of_variance"], ascending=False)
        matters = (table["evppi"] > 0) | (table["share_of_variance"] > 0)
        return list(table.loc[matters, "parameters"])
    if "parameters" not in result.tables:
        return []
    draws = result.tables["parameters"].rank()
    outcomes = result.replications[: len(draws)]
    burden = outcomes["dalys_discounted"] * outcomes["real_people_per_simulated"]
    explained = (draws.corrwith(burden.rank()) ** 2).sort_values(ascending=False)
    return list(dict.fromkeys(map(group_of, explained[explained > _LEAST_VARIANCE].index)))
