"""Make the columns for the real population: totals, years, the budget and how sure a choice is."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hcvjax.economics._intervals import estimate, ratio_terms, spread
from hcvjax.outcomes.prices import CATEGORIES, COURSE
from hcvjax.outcomes.real import YEARLY, YEARLY_CHANGES, RealOutcomes
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.valuation import Outcomes
from hcvjax.outcomes.without_chance import without_chance
from hcvjax.schema.drawn import column
from hcvjax.schema.policy import Scenario

TableColumns = dict[str, np.ndarray]  # The first axis of each is that of policies.
_DEAREST = 1e300
_BY_YEAR = (*YEARLY, "yearly_ask", *YEARLY_CHANGES)
_VALUED = (
    *("extra_programme_spending", "net_cost", "qalys", "dalys", "net_benefit", "injecting_qalys"),
    *("injecting_dalys", "extra_care_spending", "budget_change", "budget_change_per_year"),
    *("share_of_health_spending", "ask", "peak_yearly_ask"),
    *("productivity_gain", "productivity_gain_from_deaths"),
)


def by_year(outcomes: RealOutcomes, true: RealOutcomes) -> TableColumns:
    """Return the columns of real.csv: real people and the ask by year, with intervals."""
    found = {name: estimate(outcomes[name]) for name in _BY_YEAR}
    bounds = {
        f"{name}_{end}": getattr(x, end)
        for name, x in found.items()
        for end in ("ci_low", "ci_high")
    }
    ranges = ranges_of({name: true[name] for name in _BY_YEAR})
    return {name: x.mean for name, x in found.items()} | bounds | ranges


def ranges_of(samples: TableColumns, *, for_few: bool = False) -> TableColumns:
    """Return the columns that bound 95% of the replications, for each named sample."""
    return {
        f"{name}_ui_{end}": x
        for name, sample in samples.items()
        for end, x in zip(("low", "high"), spread(sample, for_few=for_few), strict=True)
    }


def budget(results: Results) -> TableColumns:
    """Return the columns of budget.csv, by policy, year and category. The total comes last."""
    costs, true = (_with_total(x.budget) for x in (results, without_chance(results)))
    change = estimate(results.change(costs)).named("change")
    return {"cost": estimate(costs).mean} | change | ranges_of({"change": results.change(true)})


def _with_total(budget: np.ndarray) -> np.ndarray:
    costs = np.stack([budget[name] for name in CATEGORIES], axis=-1)
    return np.concatenate([costs, costs.sum(axis=-1, keepdims=True)], axis=-1)


def value(results: Results, real: RealOutcomes, true: RealOutcomes) -> TableColumns:
    """Return the columns of value.csv, which compare each policy with the status quo."""
    totals, true_totals = _totals(real), _totals(true)
    columns: TableColumns = {}
    for name, values in totals.items():
        columns |= estimate(values).named(name)
    ranges = ranges_of(true_totals)
    for unit in ("qaly", "daly"):
        ranges |= range_of_ratio(f"cost_per_{unit}", true["net_cost"], true[f"{unit}s"])
    ranges |= range_of_ratio("return_on_investment", true["returned"], true["invested"])
    return columns | _breaking_even(results) | _horizon(results) | ranges


def _totals(real: RealOutcomes) -> TableColumns:
    totals = {name: real[name] for name in _VALUED}
    for unit in ("qaly", "daly"):
        health = totals[f"{unit}s"]
        totals[f"hepatitis_{unit}s"] = health - totals[f"injecting_{unit}s"]
        ratio = ratio_terms(totals["net_cost"], health)
        totals[f"cost_per_{unit}"] = np.where(health.mean(axis=0) > 0, ratio, np.nan)
    ratio = ratio_terms(real["returned"], real["invested"])
    totals["return_on_investment"] = np.where(real["invested"].mean(axis=0) > 0, ratio, np.nan)
    return totals


def range_of_ratio(
    name: str, cost: np.ndarray, health: np.ndarray, *, for_few: bool = False
) -> TableColumns:
    """Return the range of each replication's own ratio, such as its cost for a unit of health.

    One that gains no health ranks above all others, and an end that falls among those is NaN.
    """
    gains = health > 0
    ratios = np.where(gains, cost / np.where(gains, health, 1), _DEAREST)
    highest = np.where(gains, ratios, -np.inf).max(axis=0)
    ends = ranges_of({name: ratios}, for_few=for_few)
    return {k: np.where(x > highest, np.nan, x) for k, x in ends.items()}


def _horizon(results: Results) -> TableColumns:
    """Return the programme's length, the year when own care resumes, and the last one simulated."""
    config = results.experiment.config
    years = {
        "programme_years": config.programme_years,
        "own_care_from_year": config.year_numbered(config.years_until_own_care) + 1,
        "horizon_year": config.year_numbered(config.simulated_years),
    }
    return {name: np.full(len(results.experiment.policies), x) for name, x in years.items()}


def _breaking_even(results: Results) -> TableColumns:
    """Return the year from which savings in care have repaid the extra spending for good.

    It is NaN if that has not happened by the last year followed, which is returned too.
    """
    during = sum(results.budget[name] for name in CATEGORIES)
    costs = np.concatenate([during, results.later_care_costs], axis=-1).mean(axis=0)
    owed = np.cumsum(costs - costs[results.status_quo_columns], axis=-1)
    years = owed.shape[-1]
    first_year = results.experiment.config.first_calendar_year or 1
    last_in_debt = np.where(owed > 0, np.arange(years), 0).max(axis=-1)
    return {
        "break_even_year": np.where(owed[:, -1] < 0, first_year + last_in_debt, np.nan),
        "followed_to_year": np.full(len(owed), first_year + years - 2),
    }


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
