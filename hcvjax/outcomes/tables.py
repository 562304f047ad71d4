"""Make the tables that every run writes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hcvjax import economics
from hcvjax.economics._intervals import estimate, mean_of, spread
from hcvjax.outcomes import changes, costed_plan, goals, real_terms
from hcvjax.outcomes.comparisons import outcomes_of
from hcvjax.outcomes.prices import CATEGORIES
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.valuation import Outcomes
from hcvjax.outcomes.who import GOALS
from hcvjax.outcomes.without_chance import without_chance
from hcvjax.schema.config import AccountingName
from hcvjax.schema.policy import Scenario

_RANGE = ("ui_low", "ui_high")
Tables = dict[str, pd.DataFrame]  # The keys are the stems of their CSV files.
_WITH_INTERVALS = (
    "antibody_prevalence",
    "rna_prevalence",
    "chronic_prevalence",
    "idu_prevalence",
    "infections",
    "liver_deaths",
    "diagnosed_share",
    "injector_rna_prevalence",
    "injector_incidence",
    "injecting_deaths",
    "infections_clinics",
    "infections_needles",
    "treatments",
)


def common_tables(
    results: Results, accountings: Sequence[AccountingName], *, against_annual: bool
) -> tuple[Tables, list[Scenario]]:
    """Return the tables that every run writes, and the scenarios that are their rows."""
    scenarios = []
    parts = []
    for accounting in accountings:
        own = [Scenario(policy, accounting) for policy in results.experiment.policies]
        outcomes, true = (
            outcomes_of(x, accounting, against_annual=against_annual)
            for x in (results, without_chance(results))
        )
        scenarios += own
        parts.append(_tables_of(results, own, outcomes, true))
    tables = {
        name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]
    }
    return with_comparisons(tables, scenarios), scenarios


def with_comparisons(tables: Tables, scenarios: Sequence[Scenario]) -> Tables:
    """Return the tables with what sets the scenarios against each other."""
    value = real_terms.with_probability_best(tables["value"], tables["replications"], scenarios)
    return tables | {"value": value, "frontier": _frontier_of(tables["summary"], scenarios)}


def _frontier_of(summary: pd.DataFrame, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """Return a frontier for each set of scenarios that ran in the same conditions."""
    means = summary.pivot(index="scenario", columns="outcome", values="mean").loc[
        [x.label for x in scenarios]
    ]
    table = pd.DataFrame(
        {
            "strategy": means.index,
            "cost": means["population_cost_discounted"].to_numpy(),
            "effect": means["population_qalys_discounted"].to_numpy(),
        }
    )
    groups = table.groupby(np.array([x.conditions for x in scenarios]), sort=False)
    return pd.concat([economics.frontier(group) for _, group in groups], ignore_index=True).rename(
        columns={"strategy": "scenario"}
    )


def _tables_of(
    results: Results, scenarios: Sequence[Scenario], outcomes: Outcomes, true: Outcomes
) -> Tables:
    """Return every table but the frontier, for the scenarios of one accounting.

    Means are those of the simulated `outcomes`. Ranges are those of the `true`, without chance.
    """
    first_columns = pd.DataFrame(
        [
            (x.label, x.policy.treatment, x.policy.uptake, x.policy.transmission, x.accounting)
            for x in scenarios
        ],
        columns=["scenario", "treatment", "uptake", "transmission", "accounting"],
    )

    first_year = results.experiment.config.first_calendar_year

    def table(keys: dict[str, Sequence[object]], columns: dict[str, np.ndarray]) -> pd.DataFrame:
        """Return a row for each policy and each combination of the keys' values.

        Each of `columns` has an axis of policies, and then an axis for each key.
        """
        policy, *places = np.indices([len(scenarios), *map(len, keys.values())])
        rows = {name: x.to_numpy()[policy.ravel()] for name, x in first_columns.items()}
        for (name, values), place in zip(keys.items(), places, strict=True):
            rows[name] = np.asarray(values)[place.ravel()]
            if name == "year":
                rows["calendar_year"] = rows["year"] + (first_year - 1 if first_year else np.nan)
        return pd.DataFrame(rows | {name: x.ravel() for name, x in columns.items()})

    real, true_real = (
        RealOutcomes.of(results, outcomes),
        RealOutcomes.of(without_chance(results), true),
    )
    stacked, true_stacked = (np.stack(list(x.values()), axis=-1) for x in (outcomes, true))
    summary = estimate(stacked)._asdict() | dict(zip(_RANGE, spread(true_stacked), strict=True))
    years = range(-results.history.shape[1], results.years.shape[2])
    tables = {
        "summary": table({"outcome": list(outcomes)}, summary),
        "replications": table(
            {"replication": results.experiment.replications},
            {name: x.T for name, x in true.items()},
        ),
        "trajectories": table({"year": years}, _trajectories(results)),
        "budget": table(
            {"year": range(years.stop), "category": [*CATEGORIES, "total"]},
            real_terms.budget(results),
        ),
        "goals": table({"goal": list(GOALS)}, goals.judge(results)),
        "real": table({"year": range(years.stop)}, real_terms.by_year(real, true_real)),
        "value": table(
            {},
            real_terms.value(results, real, true_real)
            | real_terms.highest_prices(results, outcomes, true)
            | real_terms.chances(results, true),
        ),
        **changes.tables_of(results.experiment.config, scenarios),
    }
    if all(x.policy.is_strategy for x in scenarios):
        lines, columns = costed_plan.columns(results, real)
        during = range(1, results.experiment.config.programme_years + 1)
        tables[costed_plan.TABLE] = table({"year": during, "line": lines}, columns)
    return tables


def _trajectories(results: Results) -> dict[str, np.ndarray]:
    """Return the columns of trajectories.csv. All policies share the years before the start."""
    columns = {}
    true = without_chance(results)
    for name in results.years.dtype.names or ():
        before, after = (
            _bounded(x[name], y[name]) if name in _WITH_INTERVALS else {"mean": mean_of(x[name])}
            for x, y in ((results.history, true.history), (results.years, true.years))
        )
        for field, values in after.items():
            shared = np.tile(before[field], (results.years.shape[1], 1))
            columns[name if field == "mean" else f"{name}_{field}"] = np.hstack([shared, values])
    return columns


def _bounded(sample: np.ndarray, true: np.ndarray) -> dict[str, np.ndarray]:
    found = estimate(sample)
    ends = dict(zip(_RANGE, spread(true), strict=True))
    return {"mean": found.mean, "ci_low": found.ci_low, "ci_high": found.ci_high, **ends}
