"""This module plans a trial's experiments, and reads its predictions from their results."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.engine.runner import Engine
from hcvjax.outcomes.measures import rows_by_age
from hcvjax.outcomes.results import Results
from hcvjax.schema.config import Config
from hcvjax.schema.levers import CURRENT
from hcvjax.schema.policy import strategies
from hcvjax.schema.validation import with_validated_values
from hcvjax.setup.experiment import Case, Experiment, ListedDraws
from hcvjax.studies.evidence.claims import Terms
from hcvjax.studies.evidence.ranges import Draw, Range
from hcvjax.studies.evidence.trial import Trial

# A draw with a start of its own has so many replications, which is one for each of two cores.
_REPLICATIONS_PER_DRAW = 2
# A search halves its range so often. That leaves each replication within 6% of its answer.
_HALVINGS = 5


class Prediction(NamedTuple):
    """This holds a claim's terms at the middle of every range, and its value in each draw."""

    terms: Terms
    draws: Float[np.ndarray, " draws"]


class Runs:
    """These are the runs of one trial, from a configuration that holds the trial's setting."""

    def __init__(self, trial: Trial, config: Config, draws: int) -> None:
        self.trial = trial
        self._config = config
        middle = Draw()
        self._middle = self._case(middle)
        self.ranges: dict[str, Range] = middle.ranges
        count = draws if self.ranges else 0
        self._drawn = [self._case(Draw(x, count, config.seed)) for x in range(count)]
        # Each draw's replications follow the middle's, so that no two share their luck.
        self._replications = range(config.replications * trial.repeats)
        self._name = f"{trial.source}: {trial.experiment}"
        if len(trial.claims) == 1:  # Such trials may share a source, and need names of their own.
            self._name = f"{trial.source}: {trial.claims[0].result}"

    @cached_property
    def experiments(self) -> list[Experiment]:
        """Return the experiment of the middle, and then those of the draws.

        A search has one experiment for them all, which is its first step.
        """
        first = len(self._replications)
        if self.trial.search:
            return [self._step(np.sqrt(np.prod(self._brackets(), axis=0)), 0)]
        planned = [self._experiment(self._name, self._middle, self._replications)]
        name = f"{self._name}, draws"
        if self.trial.shares_start and self._drawn:
            return [*planned, self._together(name, self._drawn, first)]
        each = _REPLICATIONS_PER_DRAW * self.trial.repeats
        for number, case in enumerate(self._drawn):
            own = range(first + number * each, first + (number + 1) * each)
            planned.append(self._experiment(f"{self._name}, draw {number + 1}", case, own))
        return planned

    def predictions(self, engine: Engine) -> list[Prediction]:
        """Simulate the trial, and return a prediction for each of its claims."""
        middle, *drawn = engine.simulate_all(self.experiments)
        if self.trial.search:
            return [Prediction(*np.split(self._search(engine, middle), [len(self._replications)]))]
        found = []
        for claim in self.trial.claims:
            terms = [claim.read(x) for x in drawn]
            shared = self.trial.shares_start and terms
            draws = terms[0] if shared else np.array([x.mean() for x in terms])
            found.append(Prediction(claim.read(middle), draws))
        return found

    def _case(self, draw: Draw) -> Case:
        """Return the configuration and the policies of one draw."""
        keys, plans = self.trial.design(self._config.setting, draw)
        config = with_validated_values(self._config, keys, "study=evidence")
        current, *others = strategies(config, {k: x for k, x in plans.items() if k != CURRENT})
        return Case(config, (current, *others) if CURRENT in plans else tuple(others))

    def _experiment(self, name: str, case: Case, replications: range, **more: Any) -> Experiment:
        by_age = rows_by_age(case.config, self.trial.by_age)
        return Experiment(name, *case, replications, years_by_age=by_age, **more)

    def _together(self, name: str, cases: list[Case], first: int) -> Experiment:
        """Return one experiment with a replication for each case, numbered from `first`."""
        draw = ListedDraws(cases, first)
        replications = range(first, first + len(cases))
        shared = Case(self._middle.config, cases[0].policies)
        room_for = tuple(x.config for x in self._drawn)
        return self._experiment(name, shared, replications, draw=draw, room_for=room_for)

    def _brackets(self) -> Float[np.ndarray, "2 replications"]:
        """Return the fewest and the most courses that each replication's search begins with.

        The brackets are staggered over one last step, so that their rounding cancels in a mean.
        """
        assert self.trial.search
        low, high = self.trial.search
        counts = len(self._replications), len(self._drawn)
        offsets = np.concatenate([(np.arange(x) + 0.5) / x - 0.5 for x in counts if x])
        return np.outer([low, high], (high / low) ** (offsets / 2**_HALVINGS))

    def _step(self, courses: Float[np.ndarray, " replications"], step: int) -> Experiment:
        """Return the experiment that gives each replication its own courses a year."""
        cases = []
        each = [self._middle] * len(self._replications) + self._drawn
        for (config, (policy,)), count in zip(each, courses.tolist(), strict=True):
            assert policy.levers
            levers = policy.levers.model_copy(update={"direct_courses_per_year": count})
            cases.append(Case(config, (replace(policy, levers=levers),)))
        experiment = self._together(f"{self._name}, step {step + 1}", cases, 0)
        # The first step has found kernels with room for every draw, and later steps keep them.
        return replace(experiment, room_for=()) if step else experiment

    def _search(self, engine: Engine, first: Results) -> Float[np.ndarray, " replications"]:
        """Return the fewest courses a year that are enough in each replication, by bisection."""
        low, high = self._brackets()
        (claim,) = self.trial.claims
        for step in range(_HALVINGS):
            courses = np.sqrt(low * high)
            results = engine.simulate(self._step(courses, step)) if step else first
            is_enough = claim.read(results) > 0
            low = np.where(is_enough, low, courses)
            high = np.where(is_enough, courses, high)
        return np.asarray(np.sqrt(low * high))
