"""This module runs every policy from a batch of burn-ins, and values the outcomes."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar, cast

import jax
import numpy as np

from hcvjax.engine.burn_ins import Batch, BurnIns, check_overflow
from hcvjax.engine.checkpoints import Rows
from hcvjax.engine.kernels import ADVANCE, CENSUS, COPY, READ_BY_AGE, TALLY, TALLY_BOTH_WAYS
from hcvjax.model.ages import ByAge
from hcvjax.model.census import Census
from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.outcomes import Tallies
from hcvjax.model.published import PublishedTally
from hcvjax.outcomes.valuation import Valuation, records
from hcvjax.setup import translate

Tree = TypeVar("Tree")
# This is a rough balance: longer spares Python's time, and shorter shows progress sooner.
_SECONDS_BETWEEN_VALUATIONS = 0.4


class Simulated(NamedTuple):
    """This holds some replications' tallies in NumPy, with axes of replications and policies."""

    attempts: np.ndarray
    census: Census
    tallies: Tallies
    as_published: tuple[Census, PublishedTally] | None
    by_age: list[ByAge]


class Programmes:
    """This simulates the policies of one experiment, for one worker.

    `check_running` is called before each long kernel, and raises if the work is no longer wanted.
    """

    def __init__(self, burn_ins: BurnIns, check_running: Callable[[], None]) -> None:
        self._check_running = check_running
        self._burn_ins = burn_ins
        experiment = burn_ins.experiment
        self._measures = burn_ins.kernels.put(translate.measures_of(experiment.config))
        self._stop_day = translate.i32(experiment.config.simulated_years * DAYS_PER_YEAR)
        if experiment.counts_as_published:
            burn_ins.kernels.prepare(TALLY_BOTH_WAYS.name)

    def outcomes(self, batches: Iterable[Batch]) -> Iterator[Rows]:
        """Simulate every policy from each batch of burn-ins, and yield the valued outcomes.

        Quick batches are valued together, which takes Python no longer than valuing one.
        """
        parts = []
        started = time.monotonic()
        for part in map(self._simulate, batches):
            parts.append(part)
            if time.monotonic() - started > _SECONDS_BETWEEN_VALUATIONS:
                yield self._value(_joined(parts))
                parts = []
                started = time.monotonic()
        if parts:
            yield self._value(_joined(parts))

    def _simulate(self, batch: Batch) -> Simulated:
        """Simulate every policy from each burn-in of a batch, and return the tallies."""
        burn_ins = self._burn_ins
        measures = self._measures
        world = batch.world
        experiment = burn_ins.experiment
        timeline = burn_ins.inputs.timeline
        run = burn_ins.kernels.run
        count = len(batch.attempts)
        policies = len(experiment.policies)
        rates = burn_ins.inputs.rates(batch.attempts)
        days = (burn_ins.day, self._stop_day)

        # Lanes that repeat a burn-in take different policies, so each turn runs `copies` policies.
        lanes = burn_ins.kernels.shape.lanes
        copies = lanes // count
        by_policy: list[tuple[Tallies, PublishedTally | None]] = []
        start = experiment.config.years_before_programme
        age_days = [translate.i32((start + x) * DAYS_PER_YEAR) for x in experiment.years_by_age]
        by_age = []
        for first in range(0, policies, copies):
            self._check_running()
            chosen = np.minimum(first + np.arange(lanes) // count, policies - 1)
            policy = burn_ins.inputs.policies(batch.attempts, chosen)
            needs_copy = batch.is_stored or first + copies < policies
            state = run(COPY, batch.state) if needs_copy else batch.state
            state = run(ADVANCE, timeline, rates, policy, world, state, *days)
            if experiment.counts_as_published:
                by_policy.append(run(TALLY_BOTH_WAYS, timeline, rates, measures, world, state))
            else:
                by_policy.append((run(TALLY, timeline, rates, measures, world, state), None))
            by_age.append([run(READ_BY_AGE, world, state, day) for day in age_days])
            check_overflow(state)
            if needs_copy:
                burn_ins.kernels.recycle(COPY, state)

        def census(as_published: bool) -> Census:
            found = run(CENSUS, timeline, measures, world, translate.flag(as_published))
            return _rows(found, np.arange(count)[:, None])

        # With the turns joined end to end, find the row of each replication under each policy.
        turn, copy = np.divmod(np.arange(policies), copies)
        rows = (turn * lanes + copy * count)[None, :] + np.arange(count)[:, None]
        tallies, published = _rows(_joined(by_policy), rows)
        as_published = (census(True), published) if published else None
        surveys = _rows(_joined(by_age), rows)
        simulated = Simulated(
            np.array(batch.attempts), census(False), tallies, as_published, surveys
        )
        if not batch.is_stored:
            burn_ins.recycle(batch._replace(state=state))
        return simulated

    def _value(self, simulated: Simulated) -> Rows:
        """Return the rows of results for what was simulated, one for each replication."""
        experiment = self._burn_ins.experiment
        cases = [experiment.case_of(*attempt) for attempt in simulated.attempts.tolist()]
        values = Valuation(
            cases, simulated.census, simulated.tallies, experiment.config.setting.people.size
        )
        rows = values.standard()
        if simulated.as_published:
            rows["published"] = values.published(*simulated.as_published)
        if simulated.by_age:
            counts = jax.tree.map(lambda *years: np.stack(years, axis=2), *simulated.by_age)
            rows["by_age"] = records(counts._asdict(), np.int32)
        replications, numbers = simulated.attempts.T
        return {"replication": replications, "attempts": numbers + 1, **rows}


def _rows(tree: Tree, rows: np.ndarray) -> Tree:
    """Return these rows of every array in a tree, in NumPy."""
    return cast(Tree, jax.tree.map(lambda x: np.asarray(x)[rows], tree))


def _joined(parts: list[Tree]) -> Tree:
    """Join trees of the same structure along their arrays' first axis, in NumPy."""
    return cast(Tree, jax.tree.map(lambda *x: np.concatenate([*map(np.asarray, x)]), *parts))
