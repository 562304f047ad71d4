"""This module finds each replication's burn-in: its first attempt that agrees with the survey.

A lane is refilled as soon as its attempt is kept or rejected. If a setting starts from a survey,
the years before the programme take the burn-in's place.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hcvjax._errors import HcvjaxError
from hcvjax.engine.kernels import ADVANCE, BEGIN, MOVE, READ, Kernels
from hcvjax.engine.lanes import Attempt, LaneInputs
from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.simulation import Reading
from hcvjax.model.state import State, World
from hcvjax.setup import translate
from hcvjax.setup.experiment import Experiment

# After this many misses by one replication, all lanes work on it. This changes only the speed.
_ATTEMPTS_BEFORE_FOCUS = 20


class CapacityExceededError(Exception):
    """An array overflowed, so the results are void. `args` names the capacities to raise."""


class Batch(NamedTuple):
    """A batch holds burn-ins on the device. Any spare lanes repeat the attempts in turn."""

    attempts: list[Attempt]
    world: World
    state: State
    is_stored: bool = False  # If true, later experiments need it unchanged.


def check_overflow(state: State) -> None:
    """Raise `CapacityExceededError` if any array overflowed in any lane."""
    if names := [name for name, x in state.overflow._asdict().items() if np.asarray(x).any()]:
        raise CapacityExceededError(*names)


class BurnIns:
    """This simulates and judges the burn-ins of one experiment, for one worker."""

    def __init__(self, experiment: Experiment, kernels: Kernels) -> None:
        self.experiment = experiment
        self.kernels = kernels
        config = experiment.config
        self.inputs = LaneInputs(experiment, kernels)
        self._lanes = kernels.shape.lanes
        year = experiment.reading_year
        self.day = translate.i32(
            (config.years_before_programme if year is None else year) * DAYS_PER_YEAR
        )
        self._misses: list[float] = []

    def simulate(self, attempts: Sequence[Attempt]) -> Batch:
        """Simulate the attempts from day 0 to `self.day`, without judging them."""
        seed = self.experiment.config.seed
        population, rates, care = self.inputs.starts(attempts)
        identity = translate.u32([(seed, *x) for x in self.inputs.in_turn(attempts)])
        world, state = self.kernels.run(BEGIN, population, rates, identity)
        days = translate.i32(0), self.day
        state = self.kernels.run(ADVANCE, self.inputs.timeline, rates, care, world, state, *days)
        check_overflow(state)
        return Batch(list(attempts), world, state)

    def recycle(self, batch: Batch) -> None:
        """Let the next burn-ins use a batch's memory. The batch cannot be used afterwards."""
        self.kernels.recycle(BEGIN, (batch.world, batch.state))

    def read(self, batch: Batch) -> Reading:
        """Return the counts that a survey would find at the end of each attempt."""
        reading = self.kernels.run(READ, batch.world, batch.state, self.day)
        return Reading(*(translate.i32(x)[: len(batch.attempts)] for x in reading))

    def kept(self, take: Callable[[int], list[int]], known: dict[int, int]) -> Iterator[Batch]:
        """Yield batches of each replication's first attempt that ends inside the survey's interval.

        `take(n)` hands over up to n more replications. `known` maps a replication to the number of
        its kept attempt; the search starts from that number, and adds those that it finds.
        """
        if self.experiment.config.setting.antibody_interval is None:
            while replications := take(self._lanes):
                yield self.simulate([Attempt(x, 0) for x in replications])
            return
        untried: dict[int, int] = {}  # This gives the next attempt of each replication in hand.
        waiting: Batch | None = None  # Kept burn-ins wait here until they fill a batch.
        while untried := untried | {x: known.get(x, 0) for x in take(self._lanes - len(untried))}:
            batch = self.simulate(_next_attempts(untried, self._lanes))
            lanes = self._judge(batch, untried)
            known.update(batch.attempts[lane] for lane in lanes)
            while lanes:
                room = self._lanes - (len(waiting.attempts) if waiting else 0)
                waiting = self._append(waiting, batch, lanes[:room])
                lanes = lanes[room:]
                if len(waiting.attempts) == self._lanes:
                    yield waiting
                    waiting = None
            self.recycle(batch)
        if waiting:
            # The last batch is not full, so its spare lanes repeat the burn-ins in it.
            repeated = self._append(
                None, waiting, self.inputs.in_turn(range(len(waiting.attempts)))
            )
            yield repeated._replace(attempts=waiting.attempts)

    def _judge(self, batch: Batch, untried: dict[int, int]) -> list[int]:
        """Return the lanes whose burn-ins are kept, and update `untried`.

        A kept replication leaves `untried`, and any other moves on to its next attempt.
        """
        setting = self.experiment.config.setting
        reading = self.read(batch)
        low, high = setting.antibody_interval or (0.0, 1.0)
        prevalence = np.asarray(reading.antibody / np.maximum(reading.alive, 1))
        lanes = []
        for lane, (replication, number) in enumerate(batch.attempts):
            if replication not in untried:
                continue
            if low <= prevalence[lane] <= high:
                lanes.append(lane)
                del untried[replication]
                continue
            self._misses.append(prevalence[lane])
            untried[replication] = number + 1
            if number + 1 >= setting.burn_in.max_attempts:
                raise HcvjaxError(
                    f"setting.burn_in.antibody_interval: none of a replication's {number + 1} "
                    f"burn-ins ended between {low:.2%} and {high:.2%} (their median was "
                    f"{np.median(self._misses):.2%}); run study=calibrate, widen the interval, or "
                    "set it to null"
                )
        return lanes

    def _append(self, target: Batch | None, source: Batch, lanes: list[int]) -> Batch:
        """Return `target` with some lanes of `source` added. `target` cannot be used afterwards."""
        attempts = target.attempts if target else []
        arrays = (source.world, source.state)
        old = (target.world, target.state) if target else self.kernels.spare_for(BEGIN)
        moves = [(lane, place) for place, lane in enumerate(lanes, len(attempts))]
        count = translate.i32(len(moves))
        moved = self.kernels.run(
            MOVE, old, arrays, translate.i32(self.inputs.in_turn(moves)), count
        )
        return Batch([*attempts, *(source.attempts[lane] for lane in lanes)], *moved)


def _next_attempts(untried: dict[int, int], lanes: int) -> list[Attempt]:
    """Return an attempt for each lane.

    Spare lanes try later attempts ahead of need, which never changes the one that is kept.
    """
    stubborn = max(untried, key=lambda replication: untried[replication])
    # If the interval is out of reach, following one replication to its limit shows it soonest.
    turns = [stubborn] if untried[stubborn] >= _ATTEMPTS_BEFORE_FOCUS else list(untried)
    places = (divmod(lane, len(turns)) for lane in range(lanes))
    return [Attempt(turns[turn], untried[turns[turn]] + ahead) for ahead, turn in places]
