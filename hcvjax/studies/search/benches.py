"""Simulate a search's batches of plans, each plan once."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Literal

import numpy as np
from jaxtyping import Float

from hcvjax.engine.runner import Engine
from hcvjax.outcomes.results import Results
from hcvjax.schema.config import Config
from hcvjax.schema.levers import Levers
from hcvjax.schema.policy import Policy, strategies
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import comparing_plans
from hcvjax.studies.search.box import Box, Position
from hcvjax.studies.search.emulator import Response, TrialValue
from hcvjax.studies.search.search import Trial, Trials

ByPolicy = Float[np.ndarray, " policies"]
Measured = dict[Response, tuple[ByPolicy, ...]]  # Values, errors, any bias; current care first.
NAME = "Search"
_HIGHEST = "every lever at its upper bound"
_SEEDS = 2**32
_SEEDS_APART = 1_000_000_007  # No sweep over seeds reaches those of its own searches.


def own_experiments(
    config: Config, box: Box, replications: int, kind: Literal["rough", "exact"]
) -> Iterator[Experiment]:
    """Yield replications that share neither draws nor chance with each other or any others."""
    for stage in count(1 + ("rough", "exact").index(kind), 2):
        seed = (config.seed + stage * _SEEDS_APART) % _SEEDS
        own = config.model_copy(update={"seed": seed, "replications": replications})
        yield comparing_plans(own, {_HIGHEST: box.plan_at(box.highest)}, f"Trials {stage}")


def reported_experiment(config: Config, box: Box) -> Experiment:
    """Return the report's replications, with room for any plan in the box."""
    return beside_the_users(config, {_HIGHEST: box.plan_at(box.highest)})


def beside_the_users(config: Config, plans: Mapping[str, Levers]) -> Experiment:
    """Return current care, the plans, and any strategies from the user's file."""
    others = {name: x for name, x in config.strategies.items() if name not in plans}
    return comparing_plans(config, {**plans, **others}, "Plans")


def policies_at(config: Config, box: Box, positions: Sequence[Position]) -> list[Policy]:
    """Return current care, and then the plan at each position."""
    return strategies(config, {f"plan {k}": box.plan_at(x) for k, x in enumerate(positions)})


def batch_of(experiment: Experiment, policies: Sequence[Policy], number: int) -> Experiment:
    """Return an experiment with other policies. Its number keeps its checkpoints apart."""
    return replace(experiment, name=f"{experiment.name} {number}", policies=tuple(policies))


class Bench:
    """A runner of plans on one experiment's replications, which runs none of them twice.

    A policy's results do not depend on the others in its batch, so a report can use these.
    """

    def __init__(
        self,
        engine: Engine,
        experiment: Experiment,
        box: Box,
        measure: Callable[[Results], Measured],
    ) -> None:
        self.experiment = experiment
        self._engine = engine
        self._box = box
        self._measure = measure
        self._batches = 0
        self._columns: dict[str, tuple[Results, int]] = {}

    def try_out(self, positions: Sequence[Position]) -> list[Trial]:
        measures = self._measure(self.results_at(positions))
        size = len(self.experiment.replications)
        return [
            {
                name: TrialValue(size, *(float(x[column]) for x in own))
                for name, own in measures.items()
            }
            for column in range(1, len(positions) + 1)
        ]

    def results_at(self, positions: Sequence[Position]) -> Results:
        policies = policies_at(self.experiment.config, self._box, positions)
        return self.results_of(replace(self.experiment, policies=tuple(policies)))

    def results_of(self, experiment: Experiment) -> Results:
        """Return the results of an experiment that differs from the bench's only in policies."""
        keys = [json.dumps(x.content) for x in experiment.policies]
        new = {
            k: x for k, x in zip(keys, experiment.policies, strict=True) if k not in self._columns
        }
        if new:
            self._batches += 1
            results = self._engine.simulate(
                batch_of(self.experiment, [*new.values()], self._batches)
            )
            self._columns |= {key: (results, column) for column, key in enumerate(new)}
        return Results.joined(experiment, [self._columns[key] for key in keys])


def always_fresh(
    engine: Engine,
    experiments: Iterator[Experiment],
    box: Box,
    measure: Callable[[Results], Measured],
) -> Trials:
    """Return a runner of plans that takes the next experiment's replications for each batch."""
    return lambda positions: Bench(engine, next(experiments), box, measure).try_out(positions)


def paired(values: Float[np.ndarray, "replications policies"]) -> tuple[ByPolicy, ByPolicy]:
    """Return each policy's mean difference from current care, and its standard error."""
    change = values - values[:, :1]
    return change.mean(axis=0), change.std(axis=0) / np.sqrt(len(change))
