"""Run every policy from a batch of burn-ins, and hand each order its tallies."""

from collections.abc import Callable

import jax
import numpy as np

from hcvjax.engine.burn_ins import Batch, BurnIns, check_overflow
from hcvjax.engine.kernels import ADVANCE, CENSUS, COPY, READ_BY_AGE, TALLY, TALLY_BOTH_WAYS
from hcvjax.engine.orders import OfPolicy, OfStart, Order, Simulated
from hcvjax.engine.trees import joined, rows_of
from hcvjax.model.accounting.census import Census
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.model.state.parameters import Rates
from hcvjax.model.state.records import Overflow, State, World
from hcvjax.setup import translate


class Programmes:
    """Simulate the policies of one frame, for one worker.

    `check_running` is called before each turn, and raises if the work is no longer wanted.
    """

    def __init__(self, burn_ins: BurnIns, check_running: Callable[[], None]) -> None:
        self._check_running = check_running
        self._burn_ins = burn_ins
        self._kernels = burn_ins.kernels
        self._experiment = burn_ins.experiment
        config = self._experiment.config
        self._measures = self._kernels.put(translate.measures_of(config))
        self._days = burn_ins.day, translate.i32(config.simulated_years * DAYS_PER_YEAR)
        years = (config.years_before_programme + x for x in self._experiment.years_by_age)
        self._age_days = [translate.i32(x * DAYS_PER_YEAR) for x in years]
        if self._experiment.counts_as_published:
            self._kernels.prepare(TALLY_BOTH_WAYS.name)

    def simulate(self, batch: Batch) -> dict[Order, list[Simulated]]:
        """Return what each order wants of a batch, which cannot be used afterwards."""
        if self._experiment.policies:
            published = self._experiment.counts_as_published
            censuses = (self._census(batch.world, x) for x in (False, True)[: 1 + published])
            of_start = OfStart(None, *censuses)
            of_policy, state = self._in_turns(batch)
        else:
            of_start, of_policy, state = OfStart(self._burn_ins.read(batch)), None, batch.state
        lanes = batch.lanes
        found: dict[Order, list[Simulated]] = {}
        for piece, indices in lanes.by_piece.items():
            shared = lanes.numbers[indices], rows_of(of_start, lanes.first_lanes[indices, None])
            for order, columns in piece.columns.items():
                own = rows_of(of_policy, lanes.rows_of(indices, columns))
                found.setdefault(order, []).append(Simulated(*shared, own))
        self._burn_ins.recycle(batch._replace(state=state))
        return found

    def _in_turns(self, batch: Batch) -> tuple[OfPolicy, State]:
        """Return the tallies of all the turns end to end, and the state that the last one left."""
        run = self._kernels.run
        lanes, world, start = batch
        rates = lanes.rates()
        no_flags = Overflow(*np.zeros((len(Overflow._fields), self._kernels.shape.lanes), bool))
        tallies, flags = [], []
        for turn in range(lanes.turns):
            self._check_running()
            is_last = turn == lanes.turns - 1
            state = start if is_last else run(COPY, start)
            policy = lanes.policies(turn)
            state = run(ADVANCE, self._burn_ins.timeline, rates, policy, world, state, *self._days)
            tallies.append(self._tallied(rates, world, state))
            flags.append(state.overflow)
            if not is_last:  # The flags are read after the last turn, so they must not be reused.
                self._kernels.recycle(COPY, state._replace(overflow=no_flags))
            if self._kernels.device.platform == "cpu":
                # Running ahead gains a CPU nothing, and would keep an unwanted run from stopping.
                jax.block_until_ready(tallies[-1].tallies.counts)
        check_overflow(lanes, *flags)
        return joined(tallies), state

    def _tallied(self, rates: Rates, world: World, state: State) -> OfPolicy:
        run = self._kernels.run
        arguments = self._burn_ins.timeline, rates, self._measures, world, state
        by_age = [run(READ_BY_AGE, world, state, day) for day in self._age_days]
        if self._experiment.counts_as_published:
            return OfPolicy(*run(TALLY_BOTH_WAYS, *arguments), by_age)
        return OfPolicy(run(TALLY, *arguments), None, by_age)

    def _census(self, world: World, as_published: bool) -> Census:
        timeline = self._burn_ins.timeline
        return self._kernels.run(
            CENSUS, timeline, self._measures, world, translate.flag(as_published)
        )
