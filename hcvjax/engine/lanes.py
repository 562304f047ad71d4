"""This module builds each lane's inputs: its population, its rates and its policy.

Where an experiment draws its inputs, these can differ between the lanes of one batch. The lanes
share the timeline, the discount rates and the utilities by age.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import cycle, islice
from typing import NamedTuple, TypeVar, cast

import jax
import numpy as np

from hcvjax.engine.kernels import Kernels
from hcvjax.model.parameters import Intervention, Population, Rates
from hcvjax.schema.policy import NO_ROUNDS
from hcvjax.setup import translate
from hcvjax.setup.experiment import Case, Experiment
from hcvjax.setup.interventions import intervention_of
from hcvjax.setup.population import population_of

Item = TypeVar("Item")


class Attempt(NamedTuple):
    """An attempt is one try at a replication's burn-in. Attempts are numbered from 0."""

    replication: int
    number: int


class Start(NamedTuple):
    """These inputs decide a replication up to its programme."""

    population: Population
    rates: Rates
    current_care: Intervention


class LaneInputs:
    """This builds the inputs of one experiment's batches. Spare lanes repeat the others in turn."""

    def __init__(self, experiment: Experiment, kernels: Kernels) -> None:
        self._experiment = experiment
        self._kernels = kernels
        self._capacity, self._lanes = kernels.shape
        self.timeline = translate.timeline_of(experiment.config)
        self.configured = self._start_of(experiment.case)  # This has no axis of lanes.
        self._in_every_lane = kernels.put(translate.stacked([self.configured] * self._lanes))

    def in_turn(self, items: Sequence[Item]) -> list[Item]:
        """Return an item for each lane, repeating the items as often as needed."""
        return list(islice(cycle(items), self._lanes))

    def starts(self, attempts: Sequence[Attempt]) -> Start:
        """Return the inputs from which each lane's attempt starts."""
        if not self._experiment.draw:
            return self._in_every_lane

        def stacked(configured: object, on_device: object, *drawn: object) -> object:
            # An array that no draw has changed is on the device already.
            return on_device if all(x is configured for x in drawn) else np.array(drawn)

        each = self._each(attempts, self._start_of)
        return cast(Start, jax.tree.map(stacked, self.configured, self._in_every_lane, *each))

    def rates(self, attempts: Sequence[Attempt]) -> Rates:
        """Return each lane's rates."""
        if not self._experiment.draw:
            return self._in_every_lane.rates
        return self._kernels.put(translate.stacked(self._each(attempts, self._rates_of)))

    def policies(self, attempts: Sequence[Attempt], chosen: np.ndarray) -> Intervention:
        """Return each lane's policy, whose column is in `chosen`. A draw has its own levers."""
        if not self._experiment.draw:
            return cast(Intervention, jax.tree.map(lambda x: x[chosen], self._configured_policies))
        cases = self._each(attempts, lambda case: case)
        each = [
            intervention_of(case.config, case.policies[column], self._capacity)
            for case, column in zip(cases, chosen, strict=True)
        ]
        return translate.stacked(each)

    @cached_property
    def _configured_policies(self) -> Intervention:
        config, policies = self._experiment.case
        return translate.stacked([intervention_of(config, x, self._capacity) for x in policies])

    def _each(self, attempts: Sequence[Attempt], build: Callable[[Case], Item]) -> list[Item]:
        return self.in_turn([build(self._experiment.case_of(*x)) for x in attempts])

    def _rates_of(self, case: Case) -> Rates:
        return translate.rates_of(case.config.setting, self._capacity)

    def _start_of(self, case: Case) -> Start:
        if translate.timeline_of(case.config) != self.timeline:
            raise ValueError("A draw may not change the years of the run or the length of a step.")
        return Start(
            population_of(case.config, self._capacity),
            self._rates_of(case),
            intervention_of(case.config, NO_ROUNDS, self._capacity),
        )
