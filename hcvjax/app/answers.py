"""This module takes from a run's result what the page shows of it."""

from functools import partial
from typing import NamedTuple

import pandas as pd
import yaml

from hcvjax import Result
from hcvjax.app import fields, messages
from hcvjax.app.requests import ON_SCREEN
from hcvjax.economics._intervals import estimate, spread
from hcvjax.report import certainty, spending, words
from hcvjax.report.lookup import Lookup, Summary, summary_in
from hcvjax.schema.levers import CURRENT, Lever
from hcvjax.studies.draws.intervals import group_of

_EPIDEMIC = "The epidemic over time"
_SECTIONS = (
    "The cascade of care",
    "Value for money",
    "Budget impact",
    "WHO's goals for elimination",
)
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


def rough(result: Result) -> Answer:
    return _answer(result, ON_SCREEN, is_rough=True)


def settled(result: Result) -> Answer:
    titles = [x for x in _SECTIONS if x in result.section_titles]
    answer = _answer(result, ON_SCREEN, is_rough=False)
    return answer._replace(sections=result.to_html(*titles, draw=False))


def of_a_search(result: Result) -> Answer:
    return _answer(result, result.tables["plans"]["strategy"].iloc[0], is_rough=False)


def levers_of(search: Result) -> dict[fields.Field, Lever]:
    """Return each lever that a search's plan moves, with its value."""
    if "changes" not in search.tables:
        return {}
    values = dict(search.tables["changes"][["key", "value"]].to_numpy())
    # The other keys say whom a drive is for, which its slider implies.
    return {x: yaml.safe_load(values[x.key]) for x in fields.LEVERS.values() if x.key in values}


def _answer(result: Result, focus: str, *, is_rough: bool) -> Answer:
    """Return what the page shows of the strategy named `focus`, or else of current care."""
    config = result.config
    setting = config["setting"]
    money = f"{setting['price_year']} {setting['currency']}"
    wtp = setting["willingness_to_pay_per_qaly"]
    lookup = Lookup(result.tables, [], money, wtp, setting["real_population"])
    value = lookup.shown("value").set_index("treatment")
    is_strategy = focus in value.index
    row = value.loc[focus if is_strategy else CURRENT]
    figures = _of_strategy(lookup, row) if is_strategy else _of_current_care(lookup, row)
    title = config["strategies"].get(focus, {}).get("title", focus)
    subject = f"{title}, against current care" if is_strategy else "Under current care"
    return Answer(
        result,
        is_rough,
        f"{setting['name']}: {subject}",
        [_key_figure(lookup, label, x, is_rough=is_rough) for label, x in figures.items()],
        _about(lookup, row, is_strategy=is_strategy, is_rough=is_rough),
        result.to_html(_EPIDEMIC, draw=False),
        "" if is_rough else messages.with_labels(result.to_html(), is_html=True),
    )


def _key_figure(lookup: Lookup, label: str, found: Summary | str, *, is_rough: bool) -> KeyFigure:
    if isinstance(found, Summary):
        found = words.number(found.mean, 2) if is_rough else lookup.in_words(found)
    mean, _, bounds = found.partition(" (")
    return KeyFigure(label, mean, "rough" if is_rough else bounds and f"from {bounds[:-1]}")


def _real(replications: pd.DataFrame, counts: pd.Series, *, is_range: bool) -> Summary:
    """Return a count in real people, with its range or its mean's interval."""
    real = (counts * replications["real_people_per_simulated"]).to_numpy()
    found = estimate(real)
    bounds = spread(real) if is_range else (found.ci_low, found.ci_high)
    return Summary(*map(float, (found.mean, found.sd, *bounds)))


def _of_strategy(lookup: Lookup, row: pd.Series) -> dict[str, Summary | str]:
    own = lookup.tables["replications"].groupby("treatment").get_group(row.name)
    real = partial(_real, own, is_range=lookup.has_ranges)
    cost: Summary | str = spending.cost_per(row, "daly")
    if not lookup.has_ranges and str(cost)[0].isdigit():
        cost = summary_in(row, "cost_per_daly")
    return {
        "Liver deaths averted, lifetime": real(own["liver_deaths_averted"]),
        f"Infections averted by {words.year(row['horizon_year'])}": real(own["infections_averted"]),
        f"Change in the budget, {lookup.money}": summary_in(row, "budget_change"),
        f"Net cost per DALY, {lookup.money}": cost,
    }


def _of_current_care(lookup: Lookup, row: pd.Series) -> dict[str, Summary | str]:
    own = lookup.tables["replications"].groupby("treatment").get_group(row.name)
    real = partial(_real, own, is_range=lookup.has_ranges)
    until = words.year(row["horizon_year"])
    return {
        "Liver deaths, lifetime": real(own["liver_deaths"]),
        f"New infections by {until}": real(own["new_infections"] + own["follow_up_infections"]),
        f"Courses of treatment by {until}": real(own["treatments"]),
        "DALYs lost to hepatitis C": real(_dalys_of_hepatitis(own)),
    }


def _dalys_of_hepatitis(replications: pd.DataFrame) -> pd.Series:
    return replications["dalys_discounted"] - replications["injecting_dalys_discounted"]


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
    burden = _dalys_of_hepatitis(outcomes) * outcomes["real_people_per_simulated"]
    explained = (draws.corrwith(burden.rank()) ** 2).sort_values(ascending=False)
    return list(dict.fromkeys(map(group_of, explained[explained > _LEAST_VARIANCE].index)))
