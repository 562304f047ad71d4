"""This module says how sure a choice is, and how dear antivirals may be before it changes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hcvjax.economics._intervals import spread
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.valuation import Outcomes
from hcvjax.schema.drawn import column
from hcvjax.schema.scenario import Scenario


def chances(results: Results, outcomes: Outcomes) -> dict[str, np.ndarray]:
    """Return the number of draws, and the share of them in which each policy is worth its cost."""
    nmb = outcomes["nmb"]
    draws = len(nmb) if results.experiment.draw else 0
    is_base = np.array([x.is_status_quo for x in results.experiment.policies])
    return {
        "draws": np.full(len(is_base), draws),
        "probability_worth_it": np.where(is_base | (draws == 0), np.nan, (nmb > 0).mean(axis=0)),
    }


def with_probability_best(
    value: pd.DataFrame, replications: pd.DataFrame, scenarios: Sequence[Scenario]
) -> pd.DataFrame:
    """Return value.csv with the share of draws in which each scenario has the highest net benefit.

    Its rivals are those that ran in the same conditions, and a tie is shared among them.
    """
    drawn = set(value.loc[value["draws"] > 0, "scenario"])
    rivals: dict[str, list[str]] = {}
    for scenario in (x for x in scenarios if x.label in drawn):
        rivals.setdefault(scenario.conditions, []).append(scenario.label)
    shares: dict[str, float] = {}
    for labels in rivals.values():
        rows = replications[replications["scenario"].isin(labels)]
        nmb = rows.pivot(index="replication", columns="scenario", values="nmb")
        is_best = nmb.eq(nmb.max(axis=1), axis=0)
        shares |= is_best.div(is_best.sum(axis=1), axis=0).mean().to_dict()
    return value.assign(probability_best=value["scenario"].map(shares).astype(float))


def highest_prices(results: Results, outcomes: Outcomes) -> dict[str, np.ndarray]:
    """Return a course's mean price, and that at which each policy is just worth its cost.

    That is NaN if the policy adds no courses, or is not worth its cost even with free ones.
    """
    base = results.status_quo_columns
    people = outcomes["people"]
    courses = outcomes["treatments_discounted"] - outcomes["treatments_discounted"][:, base]
    spent = outcomes["population_cost_antivirals_discounted"]
    if_free = (outcomes["nmb"] + spent - spent[:, base]) * people
    if_free -= courses * column(results.setting.costs.per_course_delivery)
    has_limit = (courses.mean(axis=0) > 0) & (if_free.mean(axis=0) > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        each = np.where(courses > 0, np.maximum(if_free / courses, 0), np.nan)
        found = if_free.mean(axis=0) / courses.mean(axis=0), *spread(each)
    price = np.mean(results.setting.costs.per_course)
    return {"price_per_course": np.full(len(base), price)} | {
        f"highest_price_per_course{suffix}": np.where(has_limit, x, np.nan)
        for suffix, x in zip(("", "_ui_low", "_ui_high"), found, strict=True)
    }
