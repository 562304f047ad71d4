"""This module says how sure a choice is, and how dear antivirals may be before it changes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hcvjax.economics._intervals import spread
from hcvjax.outcomes.lines import COURSE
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


def highest_prices(results: Results, outcomes: Outcomes, true: Outcomes) -> dict[str, np.ndarray]:
    """Return a course's mean price, and that at which each policy is just worth its cost.

    That is NaN if the policy adds no courses, or is not worth its cost even with free ones.
    """

    setting = results.setting

    def added(of: Outcomes) -> tuple[np.ndarray, np.ndarray]:
        """Return each policy's extra courses with their overhead, and its net benefit if free."""
        courses = results.change(of["treatments_discounted"])
        courses = courses * column(1 + setting.costs.programme_overhead_share)
        return courses, of["nmb"] * of["people"] + courses * column(setting.costs.per_course)

    courses, if_free = (x.mean(axis=0) for x in added(outcomes))
    own_courses, own_if_free = added(true)
    has_limit = (courses > 0) & (if_free > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        each = np.where(own_courses > 0, np.maximum(own_if_free / own_courses, 0), np.nan)
        found = if_free / courses, *spread(each)
    price = results.mean_of_input(COURSE)
    return {"price_per_course": np.full(len(courses), price)} | {
        f"highest_price_per_course{suffix}": np.where(has_limit, x, np.nan)
        for suffix, x in zip(("", "_ui_low", "_ui_high"), found, strict=True)
    }
