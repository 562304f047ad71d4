"""This module makes the tables that are scaled from simulated people to the real population."""

import numpy as np

from hcvjax.economics._intervals import estimate, ratio_terms, spread
from hcvjax.outcomes import decision
from hcvjax.outcomes.prices import CARE, CATEGORIES
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.valuation import Outcomes

Columns = dict[str, np.ndarray]  # The first axis of each is that of policies.
_DEAREST = 1e300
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
    "injecting_deaths",
)


def by_year(results: Results) -> Columns:
    """Return the columns of real.csv: yearly counts of real people, with their intervals."""
    scale = results.real_people_per_simulated[:, None, None]
    real = {name: results.years[name] * scale for name in _COUNTS}
    found = {name: estimate(x) for name, x in real.items()}
    bounds = {
        f"{name}_{end}": getattr(x, end)
        for name, x in found.items()
        for end in ("ci_low", "ci_high")
    }
    return {name: x.mean for name, x in found.items()} | bounds | ranges_of(real)


def ranges_of(samples: Columns, *, for_few: bool = False) -> Columns:
    """Return the columns that bound 95% of the replications, for each named sample."""
    return {
        f"{name}_ui_{end}": x
        for name, sample in samples.items()
        for end, x in zip(("low", "high"), spread(sample, for_few=for_few), strict=True)
    }


def budget(results: Results) -> Columns:
    """Return the columns of budget.csv, by policy, year and category. The total comes last."""
    costs = np.stack([results.budget[name] for name in CATEGORIES], axis=-1)
    costs = np.concatenate([costs, costs.sum(axis=-1, keepdims=True)], axis=-1)
    changes = costs - costs[:, results.status_quo_columns]
    change = estimate(changes)
    return {
        "cost": estimate(costs).mean,
        "change": change.mean,
        "change_ci_low": change.ci_low,
        "change_ci_high": change.ci_high,
    } | ranges_of({"change": changes})


def changes_of(results: Results, outcomes: Outcomes) -> Outcomes:
    """Return each replication's differences from the status quo, in real people and money.

    Health and net cost are counted over whole lives, and are discounted.
    """
    scale = outcomes["real_people_per_simulated"]
    base = results.status_quo_columns
    spending = outcomes["programme_spending"]
    totals = {
        "extra_programme_spending": spending - spending[:, base],
        "net_cost": outcomes["cost_change"] * outcomes["people"] * scale,
        "qalys": outcomes["qalys_gained"] * outcomes["people"] * scale,
        "dalys": outcomes["dalys_averted_discounted"] * scale,
        "net_benefit": outcomes["nmb"] * outcomes["people"] * scale,
        "injecting_qalys": outcomes["injecting_qalys_gained"] * outcomes["people"] * scale,
        "injecting_dalys": outcomes["injecting_dalys_averted_discounted"] * scale,
    }
    return totals | _whole_budget(results)


def value(results: Results, outcomes: Outcomes) -> Columns:
    """Return the columns of value.csv, which compare each policy with the status quo."""
    totals = changes_of(results, outcomes)
    for unit in ("qaly", "daly"):
        health = totals[f"{unit}s"]
        totals[f"hepatitis_{unit}s"] = health - totals[f"injecting_{unit}s"]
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
    ranges = ranges_of(totals)
    for unit in ("qaly", "daly"):
        ranges |= range_of_ratio(f"cost_per_{unit}", totals["net_cost"], totals[f"{unit}s"])
    return {
        **columns,
        **_breaking_even(results),
        **_horizon(results),
        **ranges,
        **decision.highest_prices(results, outcomes),
        **decision.chances(results, outcomes),
    }


def _whole_budget(results: Results) -> Columns:
    """Return each replication's change in the cost of care and in all spending, undiscounted.

    The change in a year is the mean over the programme, which later savings do not lessen.
    """
    config = results.experiment.config
    care, whole = (
        np.sum([results.budget[x] for x in names], axis=0) for names in (CARE, CATEGORIES)
    )
    care, whole = (x - x[:, results.status_quo_columns] for x in (care, whole))
    yearly = whole[..., : config.programme_years + 1].sum(axis=-1) / config.programme_years
    all_health = config.setting.health_spending_per_person * config.setting.real_population
    return {
        "extra_care_spending": care.sum(axis=-1),
        "budget_change": whole.sum(axis=-1),
        "budget_change_per_year": yearly,
        "share_of_health_spending": yearly / (all_health or np.nan),
    }


def range_of_ratio(
    name: str, cost: np.ndarray, health: np.ndarray, *, for_few: bool = False
) -> Columns:
    """Return the range of each replication's own cost for a unit of health.

    One that gains no health ranks above all others, and an end that falls among those is NaN.
    """
    gains = health > 0
    ratios = np.where(gains, cost / np.where(gains, health, 1), _DEAREST)
    highest = np.where(gains, ratios, -np.inf).max(axis=0)
    ends = ranges_of({name: ratios}, for_few=for_few)
    return {k: np.where(x > highest, np.nan, x) for k, x in ends.items()}


def _horizon(results: Results) -> Columns:
    """Return the programme's length, the year when own care resumes, and the last one simulated."""
    config = results.experiment.config
    years = {
        "programme_years": config.programme_years,
        "own_care_from_year": config.year_numbered(config.years_until_own_care) + 1,
        "horizon_year": config.year_numbered(config.simulated_years),
    }
    return {name: np.full(len(results.experiment.policies), x) for name, x in years.items()}


def _breaking_even(results: Results) -> Columns:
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
