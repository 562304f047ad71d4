"""Cut orders into pieces of work, and sort those into frames that can share batches.

Lanes may differ in their place, draw, seed and policy. They must share the kernels, the years of
the run, the length of a step, the discount rates and the utilities by age: those make a frame.
"""

import threading
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from hcvjax._errors import HcvjaxError
from hcvjax.engine import sizing
from hcvjax.engine.orders import Order
from hcvjax.engine.trees import hash_of
from hcvjax.model.state.parameters import Capacity, Intervention, Population, Rates
from hcvjax.schema.policy import NO_ROUNDS
from hcvjax.setup import translate
from hcvjax.setup.experiment import Attempts, Case, Experiment, first_attempts
from hcvjax.setup.interventions import intervention_of
from hcvjax.setup.population import population_of

# So many draws are translated at once. More would spare Python little, and take 1 MB each.
_DRAWS_IN_A_PIECE = 100
_REMEMBERED_SETTINGS = 256


class Start(NamedTuple):
    """Inputs that decide a replication up to its programme."""

    population: Population
    rates: Rates
    current_care: Intervention


class Translation:
    """The model's arrays of a case. Any that are drawn have an axis of draws."""

    def __init__(self, case: Case, capacity: Capacity) -> None:
        self._case = case
        self._capacity = capacity

    @cached_property
    def start(self) -> Start:
        config = self._case.config
        population = population_of(config, self._capacity)
        return Start(population, self.rates, intervention_of(config, NO_ROUNDS, self._capacity))

    @cached_property
    def rates(self) -> Rates:
        return translate.rates_of(self._case.config.setting, self._capacity)

    @cached_property
    def policies(self) -> list[Intervention]:
        config, policies = self._case
        return [intervention_of(config, x, self._capacity) for x in policies]


class Piece:
    """A piece is some replications, with every policy that any of its orders wants of them.

    `columns` gives each order's policies among the piece's. `kept` gives the number of each
    replication's kept attempt at a burn-in, where that is known.
    """

    def __init__(self, order: Order, replications: Sequence[int], capacity: Capacity) -> None:
        self.experiment = order.experiment
        self.replications = replications
        self.policies = max(len(self.experiment.policies), 1)
        self.columns = {order: list(range(self.policies))}
        self.kept: dict[int, int] = {}
        self._capacity = capacity
        self._lock = threading.Lock()
        self._whole: Translation | None = None

    @property
    def is_wanted(self) -> bool:
        return not all(x.error for x in self.columns)

    def translation_of(self, attempts: Attempts) -> tuple[Translation, Int[np.ndarray, " draws"]]:
        """Return arrays that hold these attempts' inputs, and their rows in the drawn ones."""
        if self.experiment.draw and self.experiment.judges_burn_ins:  # Each attempt draws anew.
            return self._translated(attempts), np.arange(len(attempts))
        return self.whole(), np.searchsorted(self._numbers, attempts[:, 0])

    def whole(self) -> Translation:
        with self._lock:  # Every worker wants the first piece at once.
            if self._whole is None:
                whole = self._translated(first_attempts(self.replications))
                assert whole.start and whole.policies is not None
                self._whole = whole
        return self._whole

    def take_in(self, other: "Piece") -> None:
        """Serve the orders of a piece that has the same start, and run no policy twice."""
        policies = self.whole().policies
        places = []
        for policy in other.whole().policies:
            places.append(self._column_by_hash.setdefault(hash_of(policy), len(policies)))
            if places[-1] == len(policies):
                policies.append(policy)
        self.policies = max(len(policies), 1)
        self.columns |= dict.fromkeys(other.columns, places or [0])

    @cached_property
    def _column_by_hash(self) -> dict[bytes, int]:
        return {hash_of(x): column for column, x in enumerate(self.whole().policies)}

    @cached_property
    def _numbers(self) -> Int[np.ndarray, " replications"]:
        return np.array(self.replications)

    def _translated(self, attempts: Attempts) -> Translation:
        case = self.experiment.case_of(attempts)
        timelines = (translate.timeline_of(x.config) for x in (case, self.experiment.case))
        if not all(np.all(own == shared) for own, shared in zip(*timelines, strict=True)):
            raise ValueError("A draw may not change the years of the run or the length of a step.")
        return Translation(case, self._capacity)


class Frame(NamedTuple):
    """Any of these pieces can share a batch. `experiment` stands for what they have in common."""

    experiment: Experiment
    capacity: Capacity
    pieces: list[Piece]


def in_frames(orders: Sequence[Order]) -> list[Frame]:
    """Return the work that the orders still need. One that cannot run here is marked as failed."""
    for order in orders:
        try:
            sizing.check_fits(order.experiment)
        except HcvjaxError as error:
            order.fail(error)
    orders = [x for x in orders if not x.error]
    frames: dict[Hashable, Frame] = {}
    by_start: dict[Hashable, Piece] = {}
    for order, capacity in zip(orders, sizing.reserve(x.experiment for x in orders), strict=True):
        shared = capacity, _shared_by_lanes(order.experiment)
        frame = frames.setdefault(shared, Frame(order.experiment, capacity, []))
        if order.experiment.draw:
            frame.pieces.extend(_of_draws(order, capacity))
            continue
        piece = Piece(order, order.waiting, capacity)
        start = _hash_of_start(piece)
        piece.kept = kept_attempts(start)
        first = by_start.setdefault((shared, start, tuple(piece.replications)), piece)
        if first is piece:
            frame.pieces.append(piece)
        else:
            first.take_in(piece)
    return list(frames.values())


@lru_cache(maxsize=_REMEMBERED_SETTINGS)
def kept_attempts(start: bytes) -> dict[int, int]:
    """Return the record that every run in a process shares, so that none searches twice."""
    return {}


def _of_draws(order: Order, capacity: Capacity) -> Iterator[Piece]:
    waiting = order.waiting
    size = len(waiting) if order.experiment.judges_burn_ins else _DRAWS_IN_A_PIECE
    for first in range(0, len(waiting), size):
        yield Piece(order, waiting[first : first + size], capacity)


def _shared_by_lanes(experiment: Experiment) -> Hashable:
    config = experiment.config
    return (
        tuple(map(int, translate.timeline_of(config))),
        translate.weights_of_time(config),
        (experiment.reading_year, experiment.years_by_age, experiment.counts_as_published),
        (bool(experiment.policies), experiment.judges_burn_ins, config.engine),
    )


def _hash_of_start(piece: Piece) -> bytes:
    """Return a hash of all that decides a burn-in. Prices, utilities and policies do not."""
    config = piece.experiment.config
    rule = config.seed, config.setting.antibody_interval, config.setting.burn_in.max_attempts
    return hash_of((rule, translate.timeline_of(config), piece.whole().start))
