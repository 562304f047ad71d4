"""Find each replication's burn-in: its first attempt that agrees with the survey.

A lane is refilled as soon as its attempt is kept or rejected. If a setting starts from a survey,
the years before the programme take the burn-in's place.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hcvjax._errors import HcvjaxError
from hcvjax.engine.kernels import ADVANCE, BEGIN, MOVE, READ, Kernels
from hcvjax.engine.lanes import Attempt, Lanes, blaming
from hcvjax.engine.pieces import Piece, Start
from hcvjax.model.simulation import Reading
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.model.state.records import Overflow, State, World
from hcvjax.setup import translate
from hcvjax.setup.experiment import Experiment

# After this many misses by one replication, all lanes work on it. This changes only the speed.
_ATTEMPTS_BEFORE_FOCUS = 20
Untried = dict[Attempt, int]  # This gives the next attempt of each replication, by its first.


class CapacityExceededError(Exception):
    """Arrays with these `names` overflowed in lanes of the `pieces`, so the batch is void."""

    def __init__(self, names: list[str], pieces: set[Piece]) -> None:
        self.names = names
        self.pieces = pieces


class Batch(NamedTuple):
    """A batch holds burn-ins on the device."""

    lanes: Lanes
    world: World
    state: State


def check_overflow(lanes: Lanes, *turns: Overflow) -> None:
    """Raise `CapacityExceededError` if any array overflowed, in any lane of any turn."""
    flags = np.any([[*map(np.asarray, x)] for x in turns], axis=0)
    if flags.any():
        names = [name for name, x in zip(Overflow._fields, flags, strict=True) if x.any()]
        attempts = lanes.attempt_by_lane[flags.any(axis=0)]
        raise CapacityExceededError(names, {lanes.attempts[x].piece for x in attempts})


class BurnIns:
    """Simulate and judge burn-ins for one worker. `experiment` stands for their frame."""

    def __init__(self, experiment: Experiment, held_still: Start, kernels: Kernels) -> None:
        self.experiment = experiment
        self.kernels = kernels
        config = experiment.config
        self.timeline = translate.timeline_of(config)
        year = experiment.reading_year
        self.day = translate.i32(
            (config.years_before_programme if year is None else year) * DAYS_PER_YEAR
        )
        self._held_still = held_still
        self._width = kernels.shape.lanes
        self._on_device: dict[Piece, Start] = {}
        self._misses: dict[Piece, list[float]] = {}

    def simulate(self, attempts: Sequence[Attempt]) -> Batch:
        """Simulate the attempts from day 0 to `self.day`, without judging them."""
        lanes = self._dealt(attempts)
        population, rates, care = self._starts(lanes)
        world, state = self.kernels.run(BEGIN, population, rates, translate.u32(lanes.identities()))
        days = translate.i32(0), self.day
        state = self.kernels.run(ADVANCE, self.timeline, rates, care, world, state, *days)
        check_overflow(lanes, state.overflow)
        return Batch(lanes, world, state)

    def recycle(self, batch: Batch) -> None:
        """Let the next burn-ins use a batch's memory. The batch cannot be used afterwards."""
        self.kernels.recycle(BEGIN, (batch.world, batch.state))

    def read(self, batch: Batch) -> Reading:
        """Return the counts that a survey would find in each lane."""
        return self.kernels.run(READ, batch.world, batch.state, self.day)

    def kept(self, take: Callable[[int], list[Attempt]]) -> Iterator[Batch]:
        """Yield batches of each replication's first attempt that ends inside the survey's interval.

        `take(n)` hands over the first attempts of up to n more replications.
        """
        if not self.experiment.judges_burn_ins:
            while attempts := take(self._width):
                yield self.simulate(attempts)
            return
        untried: Untried = {}
        waiting: list[Attempt] = []  # Kept burn-ins wait in `arrays` until they fill a batch.
        arrays = None
        while untried := untried | {
            x: x.piece.kept.get(x.replication, 0) for x in take(self._width - len(untried))
        }:
            batch = self.simulate(_next_attempts(untried, self._width))
            lanes = self._judge(batch, untried)
            while some := lanes[: self._width - len(waiting)]:
                arrays = self._moved((batch.world, batch.state), some, arrays, len(waiting))
                waiting += [batch.lanes.attempts[x] for x in some]
                lanes = lanes[len(some) :]
                if len(waiting) == self._width:
                    yield Batch(self._dealt(waiting), *arrays)
                    waiting, arrays = [], None
            self.recycle(batch)
        if arrays:
            last = self._dealt(waiting)
            yield Batch(last, *self._moved(arrays, last.attempt_by_lane.tolist()))

    def _dealt(self, attempts: Sequence[Attempt]) -> Lanes:
        return Lanes(attempts, self._width, self._held_still)

    def _starts(self, lanes: Lanes) -> Start:
        """Return the lanes' inputs. Those of one setting that is held still stay on the device."""
        piece, *others = lanes.by_piece
        if others or piece.experiment.draw:
            return lanes.starts()
        if piece not in self._on_device:
            self._on_device = {piece: self.kernels.put(lanes.starts())}
        return self._on_device[piece]

    def _judge(self, batch: Batch, untried: Untried) -> list[int]:
        """Return the lanes whose burn-ins are kept, and update `untried`.

        A kept replication leaves `untried`, and any other moves on to its next attempt.
        """
        reading = self.read(batch)
        prevalences = np.asarray(reading.antibody) / np.maximum(np.asarray(reading.alive), 1)
        lanes = []
        for lane, (piece, replication, number) in enumerate(batch.lanes.attempts):
            if (first := Attempt(piece, replication)) not in untried:
                continue
            setting = piece.experiment.config.setting
            low, high = setting.antibody_interval or (0.0, 1.0)
            if low <= prevalences[lane] <= high:
                lanes.append(lane)
                piece.kept[replication] = number
                del untried[first]
                continue
            misses = self._misses.setdefault(piece, [])
            misses.append(prevalences[lane])
            untried[first] = number + 1
            if number + 1 >= setting.burn_in.max_attempts:
                with blaming(piece):
                    raise HcvjaxError(
                        f"setting.burn_in.antibody_interval: none of a replication's {number + 1} "
                        f"burn-ins ended between {low:.2%} and {high:.2%} (their median was "
                        f"{np.median(misses):.2%}); run study=calibrate, widen the interval, or "
                        "set it to null"
                    )
        return lanes

    def _moved(
        self,
        source: tuple[World, State],
        lanes: list[int],
        target: tuple[World, State] | None = None,
        first: int = 0,
    ) -> tuple[World, State]:
        """Use up `target`, and return it with these lanes of `source` from its lane `first` on."""
        moves = np.resize([(x, place) for place, x in enumerate(lanes, first)], (self._width, 2))
        target = target or self.kernels.spare_for(BEGIN)
        return self.kernels.run(
            MOVE, target, source, translate.i32(moves), translate.i32(len(lanes))
        )


def _next_attempts(untried: Untried, lanes: int) -> list[Attempt]:
    """Return an attempt for each lane.

    Spare lanes try later attempts ahead of need, which never changes the one that is kept.
    """
    stubborn = max(untried, key=untried.__getitem__)
    # If the interval is out of reach, following one replication to its limit shows it soonest.
    turns = [stubborn] if untried[stubborn] >= _ATTEMPTS_BEFORE_FOCUS else list(untried)
    places = (divmod(lane, len(turns)) for lane in range(lanes))
    return [turns[turn]._replace(number=untried[turns[turn]] + ahead) for ahead, turn in places]
