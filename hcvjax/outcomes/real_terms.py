"""Tables in real people and money."""

import numpy as np

from hcvjax.economics._intervals import estimate, ratio_terms
from hcvjax.outcomes.prices import CATEGORIES
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.valuation import Outcomes

Columns = dict[str, np.ndarray]  # each has an axis of policies first
_COUNTS = (
    "population",
    "infections",
    "liver_deaths",
    "antibody_tests",
    "rna_tests",
    "diagnoses",
    "treatments",
    "cures",
    "cascade_infected",
    "cascade_diagnosed",
    "cascade_treated",
    "cascade_cured",
)


def by_year(results: Results) -> Columns:
    scale = results.real_people_per_simulated[:, None, None]
    found = {name: estimate(results.years[name] * scale) for name in _COUNTS}
    bounds = {
        f"{name}_{end}": getattr(x, end)
        for name, x in found.items()
        for end in ("ci_low", "ci_high")
    }
    return {name: x.mean for name, x in found.items()} | bounds


def budget(results: Results) -> Columns:
    """With axes of years and of categories, whose last is the total."""
    costs = np.stack([results.budget[name] for name in CATEGORIES], axis=-1)
    costs = np.concatenate([costs, costs.sum(axis=-1, keepdims=True)], axis=-1)
    change = estimate(costs - costs[:, results.status_quo_columns])
    return {
        "cost": estimate(costs).mean,
        "change": change.mean,
        "change_ci_low": change.ci_low,
        "change_ci_high": change.ci_high,
    }


def value(results: Results, outcomes: Outcomes) -> Columns:
    """Against the status quo. Health and net cost are over whole lives, and discounted."""
    scale, base = outcomes["real_people_per_simulated"], results.status_quo_columns
    spending = outcomes["programme_spending"]
    totals = {
        "extra_programme_spending": spending - spending[:, base],
        "net_cost": outcomes["cost_change"] * outcomes["people"] * scale,
        "qalys": outcomes["qalys_gained"] * outcomes["people"] * scale,
        "dalys": outcomes["dalys_averted_discounted"] * scale,
    }
    for unit in ("qaly", "daly"):
        health = totals[f"{unit}s"]
        ratio = ratio_terms(totals["net_cost"], health)
        totals[f"cost_per_{unit}"] = np.where(health.mean(axis=0) > 0, ratio, np.nan)
    columns: Columns = {}
    for name, values in totals.items():
        found = estimate(values)
        columns |= {
            name: found.mean,
            f"{name}_ci_low": found.ci_low,
            f"{name}_ci_high": found.ci_high,
        }
    return columns | _breaking_even(results)


def _breaking_even(results: Results) -> Columns:
    """The year from which savings in care have repaid the extra spending for good."""
    during = sum(results.budget[name] for name in CATEGORIES)
    costs = np.concatenate([during, results.later_care_costs], axis=-1).mean(axis=0)
    owed = np.cumsum(costs - costs[results.status_quo_columns], axis=-1)
    years, first_year = owed.shape[-1], results.experiment.config.first_calendar_year or 1
    last_in_debt = np.where(owed > 0, np.arange(years), 0).max(axis=-1)
    return {
        "break_even_year": np.where(owed[:, -1] < 0, first_year + last_in_debt, np.nan),
        "followed_to_year": np.full(len(owed), first_year + years - 2),
    }
