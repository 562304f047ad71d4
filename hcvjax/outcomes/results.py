"""What the engine gives back."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int, Shaped

from hcvjax.outcomes.prices import PROGRAMME
from hcvjax.schema.policy import Policy
from hcvjax.setup.experiment import Experiment


@dataclass(frozen=True)
class Results:
    """Record arrays: index one with the name of an outcome."""

    experiment: Experiment
    standard: Shaped[np.ndarray, "replications policies"]
    published: Shaped[np.ndarray, "replications policies"] | None  # if the experiment asks
    history: Shaped[np.ndarray, "replications burn_in_years"]
    years: Shaped[np.ndarray, "replications policies programme_years"]
    budget: Shaped[np.ndarray, "replications policies programme_years"]  # real, by category
    later_care_costs: Float[np.ndarray, "replications policies later_years"]  # real
    real_people_per_simulated: Float[np.ndarray, " replications"]
    attempts: Int[np.ndarray, " replications"]  # burn-ins tried, the kept one included
    by_age: Shaped[np.ndarray, "replications policies years_by_age ages"] | None = None

    @property
    def status_quo_columns(self) -> list[int]:
        """For each policy, where the status quo with the same transmission is."""
        policies = self.experiment.policies
        bases = {x.transmission: column for column, x in enumerate(policies) if x.is_status_quo}
        return [bases[policy.transmission] for policy in policies]

    @property
    def programme_spending(self) -> Float[np.ndarray, "replications policies programme_years"]:
        """On antivirals, screening and prevention: real, and undiscounted."""
        return np.asarray(sum(self.budget[name] for name in PROGRAMME))

    def column(self, policy: Policy) -> int:
        """Where a policy is, under its own name or as the status quo."""
        plain = [other.at(other.uptake) for other in self.experiment.policies]
        return plain.index(policy.at(policy.uptake))

    def outcome(self, name: str, accounting: str) -> Float[np.ndarray, "replications policies"]:
        return np.asarray(getattr(self, accounting)[name])
