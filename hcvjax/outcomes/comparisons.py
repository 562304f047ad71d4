"""Compare each policy with the status quo, within each replication."""

from dataclasses import replace

import numpy as np

from hcvjax import economics
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.trajectories import share
from hcvjax.outcomes.valuation import Outcomes
from hcvjax.schema.drawn import column
from hcvjax.schema.policy import annual


def outcomes_of(results: Results, accounting: str, *, against_annual: bool = False) -> Outcomes:
    """Return the engine's outcomes, and their differences from the status quo's.

    Each difference is taken within a replication. With `against_annual`, net benefit is also
    compared with that of annual rounds at the same uptake.
    """
    config = results.experiment.config
    records = getattr(results, accounting)
    base = results.status_quo_columns
    outcomes = {name: records[name] for name in records.dtype.names}
    change = results.change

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
    nmb = economics.net_benefit(cost, qalys, column(results.setting.willingness_to_pay_per_qaly))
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
