"""Hold what the engine returns for one experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int, Shaped

from hcvjax.economics._intervals import mean_of
from hcvjax.outcomes.prices import PROGRAMME, bill
from hcvjax.schema.keys import value_at
from hcvjax.schema.policy import Policy
from hcvjax.schema.setting import Setting
from hcvjax.setup.experiment import Attempts, Experiment, ListedDraws

_BY_POLICY = (
    *("standard", "published", "years", "budget", "quantities", "later_care_costs", "by_age"),
)


def status_quo_columns(policies: Sequence[Policy]) -> list[int]:
    """Return, for each policy, the column of the status quo with the same transmission."""
    bases = {x.transmission: column for column, x in enumerate(policies) if x.is_status_quo}
    return [bases[policy.transmission] for policy in policies]


@dataclass(frozen=True, eq=False)  # It is hashed by identity, as a key for what is found of it.
class Results:
    """An experiment's results. Index a record array with the name of an outcome.

    `standard` and `published` hold the outcomes under each accounting, and `published` is None
    unless the experiment asks for it. `budget` has a field for each category, and `quantities` for
    each line of the programme. They and `later_care_costs` are scaled to the real population.
    """

    experiment: Experiment
    standard: Shaped[np.ndarray, "replications policies"]
    published: Shaped[np.ndarray, "replications policies"] | None
    history: Shaped[np.ndarray, "replications burn_in_years"]
    years: Shaped[np.ndarray, "replications policies programme_years"]
    budget: Shaped[np.ndarray, "replications policies programme_years"]
    quantities: Shaped[np.ndarray, "replications policies programme_years"]
    later_care_costs: Float[np.ndarray, "replications policies later_years"]
    real_people_per_simulated: Float[np.ndarray, " replications"]
    replication: Int[np.ndarray, " replications"]
    attempts: Int[np.ndarray, " replications"]  # Burn-ins, with the kept one.
    by_age: Shaped[np.ndarray, "replications policies years_by_age ages"] | None = None

    @classmethod
    def of(cls, experiment: Experiment, rows: Mapping[str, np.ndarray]) -> "Results":
        """Return the results in rows that have the names of these fields."""
        return cls(experiment, **{"published": None, **rows})  # type: ignore[arg-type]

    @classmethod
    def joined(cls, experiment: Experiment, columns: Sequence[tuple["Results", int]]) -> "Results":
        """Return an experiment's results, from a column for each policy of runs like it."""
        first, _ = columns[0]
        by_policy = {
            name: np.stack([getattr(results, name)[:, column] for results, column in columns], 1)
            for name in _BY_POLICY
            if getattr(first, name) is not None
        }
        return replace(first, experiment=experiment, **by_policy)

    def at_mean_prices(self) -> "Results":
        """Return the results with their mean spending made mean quantities times mean prices.

        Prices are drawn apart from quantities, so only chance keeps the two from agreeing. Without
        it the budget is nearer to that of endless draws, and a costed plan adds up to it.
        """
        if self.experiment.draw is None or isinstance(self.experiment.draw, ListedDraws):
            return self
        budget = self.budget.copy()
        for name, cost in bill(self.mean_quantities, self.mean_of_input).items():
            drawn = mean_of(budget[name])
            budget[name] *= cost / np.where(drawn > 0, drawn, 1)
        return replace(self, budget=budget)

    @property
    def mean_quantities(self) -> dict[str, Float[np.ndarray, "policies programme_years"]]:
        return {key: mean_of(self.quantities[key]) for key in self.quantities.dtype.names or ()}

    def mean_of_input(self, key: str) -> float:
        """Return the mean of a setting's key over the draws, or its value if it is held still."""
        return float(np.mean(value_at(self.setting, key)))

    @property
    def kept_attempts(self) -> Attempts:
        """Return each replication with its kept burn-in's number. Together they name a draw."""
        return np.column_stack([self.replication, self.attempts - 1])

    @cached_property
    def setting(self) -> Setting:
        """Return the setting, with an array for each number that the replications drew."""
        return self.experiment.case_of(self.kept_attempts).config.setting

    @property
    def status_quo_columns(self) -> list[int]:
        return status_quo_columns(self.experiment.policies)

    @property
    def programme_spending(self) -> Float[np.ndarray, "replications policies programme_years"]:
        """Return the undiscounted real cost of antivirals, screening and prevention."""
        return np.asarray(sum(self.budget[name] for name in PROGRAMME))

    def change(
        self, values: Float[np.ndarray, "replications policies *rest"]
    ) -> Float[np.ndarray, "replications policies *rest"]:
        """Return each policy's difference from its status quo, in the same replication."""
        return np.asarray(values - values[:, self.status_quo_columns])

    def column(self, policy: Policy) -> int:
        """Return a policy's column, whether it ran under its own name or as the status quo."""
        plain = [other.at(other.uptake) for other in self.experiment.policies]
        return plain.index(policy.at(policy.uptake))
