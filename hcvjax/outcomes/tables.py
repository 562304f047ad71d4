"""This module makes the tables that every run writes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hcvjax import economics
from hcvjax.economics._intervals import estimate, mean_of, spread
from hcvjax.outcomes import changes, decision, goals, real_terms
from hcvjax.outcomes.prices import CATEGORIES
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.trajectories import share
from hcvjax.outcomes.valuation import Outcomes
from hcvjax.outcomes.who import GOALS
from hcvjax.schema.config import AccountingName
from hcvjax.schema.policy import annual
from hcvjax.schema.scenario import Scenario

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
)


def outcomes_of(results: Results, accounting: str, *, against_annual: bool = False) -> Outcomes:
    """Return the engine's outcomes, and their differences from the status quo's.

    Each difference is taken within a replication. With `against_annual`, net benefit is also
    compared with that of annual rounds at the same uptake.
    """
    config = results.experiment.config
    records = getattr(results, accounting)
    base = results.status_quo_columns
    outcomes = {name: records[name] for name in records.dtype.names}

    def change(values: np.ndarray) -> np.ndarray:
        return np.asarray(values - values[:, base])

    def spared(whole: str, net: str) -> np.ndarray:
        """Return the discounted gain from changing deaths from injecting.

        The time that is won is valued at the share which hepatitis C leaves of such time, under the
        two policies together. So a cure that changes no death gains nothing through them.
        """
        time, left = (records[f"{name}_discounted"] for name in (whole, net))
        worth = np.nan_to_num(share(left + left[:, base], time + time[:, base]))
        return np.asarray(change(-time) * worth)

    cost = change(records["population_cost_discounted"])
    qalys = change(records["population_qalys_discounted"])
    wtp = np.array([x.willingness_to_pay_per_qaly for x in results.settings])
    nmb = economics.net_benefit(cost, qalys, wtp[:, None])
    outcomes |= {"nmb": nmb, "qalys_gained": qalys, "cost_change": cost}
    if against_annual:
        alpha = config.treatment.first_round_coverage
        rivals = [
            results.column(
                policy
                if policy.treatment == "annual"
                else replace(annual(config, policy.uptake, alpha), transmission=policy.transmission)
            )
            if policy.treatment != "none"
            else base[index]
            for index, policy in enumerate(results.experiment.policies)
        ]
        outcomes["nmb_vs_annual"] = nmb - nmb[:, rivals]
    outcomes["infections_averted"] = change(
        -records["new_infections"] - records["follow_up_infections"]
    )
    for name in ("cirrhosis_cases", "liver_cancers", "transplants", "liver_deaths"):
        outcomes[f"{name}_averted"] = change(-records[name])
    for suffix in ("", "_discounted"):
        outcomes[f"dalys_averted{suffix}"] = change(-records[f"dalys{suffix}"])
    scale = np.broadcast_to(results.real_people_per_simulated[:, None], nmb.shape)
    return outcomes | {
        "injecting_deaths_averted": change(-records["injecting_deaths"]),
        "injecting_dalys_averted_discounted": spared("injecting_dalys", "injecting_net_dalys"),
        "injecting_qalys_gained": spared(
            "population_injecting_qalys_lost", "population_injecting_net_qalys_lost"
        ),
        "programme_spending": results.programme_spending.sum(axis=-1),
        "real_people_per_simulated": scale,
        "burn_in_attempts": np.broadcast_to(results.attempts[:, None], scale.shape),
    }


def common_tables(
    results: Results, accountings: Sequence[AccountingName], *, against_annual: bool
) -> tuple[Tables, list[Scenario]]:
    """Return the tables that every run writes, and the scenarios that are their rows."""
    scenarios = []
    parts = []
    for accounting in accountings:
        own = [Scenario(policy, accounting) for policy in results.experiment.policies]
        outcomes = outcomes_of(results, accounting, against_annual=against_annual)
        scenarios += own
        parts.append(_tables_of(results, own, outcomes))
    tables = {
        name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]
    }
    return with_comparisons(tables, scenarios), scenarios


def with_comparisons(tables: Tables, scenarios: Sequence[Scenario]) -> Tables:
    """Return the tables with what sets the scenarios against each other."""
    value = decision.with_probability_best(tables["value"], tables["replications"], scenarios)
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


def _tables_of(results: Results, scenarios: Sequence[Scenario], outcomes: Outcomes) -> Tables:
    """Return every table but the frontier, for the scenarios of one accounting."""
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

    stacked = np.stack(list(outcomes.values()), axis=-1)
    summary = estimate(stacked)._asdict() | dict(zip(_RANGE, spread(stacked), strict=True))
    years = range(-results.history.shape[1], results.years.shape[2])
    return {
        "summary": table({"outcome": list(outcomes)}, summary),
        "replications": table(
            {"replication": results.experiment.replications},
            {name: x.T for name, x in outcomes.items()},
        ),
        "trajectories": table({"year": years}, _trajectories(results)),
        "budget": table(
            {"year": range(years.stop), "category": [*CATEGORIES, "total"]},
            real_terms.budget(results),
        ),
        "elimination": table({"outcome": list(goals.FALLS)}, goals.elimination(results)),
        "goals": table({"goal": list(GOALS)}, goals.judge(results)),
        "real": table({"year": range(years.stop)}, real_terms.by_year(results)),
        "value": table({}, real_terms.value(results, outcomes)),
        **changes.tables_of(results.experiment.config, scenarios),
    }


def _trajectories(results: Results) -> dict[str, np.ndarray]:
    """Return the columns of trajectories.csv. All policies share the years before the start."""
    columns = {}
    for name in results.years.dtype.names or ():
        before, after = (
            _bounded(x[name]) if name in _WITH_INTERVALS else {"mean": mean_of(x[name])}
            for x in (results.history, results.years)
        )
        for field, values in after.items():
            shared = np.tile(before[field], (results.years.shape[1], 1))
            columns[name if field == "mean" else f"{name}_{field}"] = np.hstack([shared, values])
    return columns


def _bounded(sample: np.ndarray) -> dict[str, np.ndarray]:
    found = estimate(sample)
    ends = dict(zip(_RANGE, spread(sample), strict=True))
    return {"mean": found.mean, "ci_low": found.ci_low, "ci_high": found.ci_high, **ends}
