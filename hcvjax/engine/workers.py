"""Threads that simulate side by side, since XLA releases Python's lock while a kernel runs."""

import logging
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextvars import copy_context
from itertools import cycle, islice
from queue import Empty, SimpleQueue

import jax
import numpy as np

from hcvjax.engine import capacity as capacities
from hcvjax.engine import hardware, kernels, sizing
from hcvjax.engine.burn_ins import Attempt, Batch, BurnIns, CapacityExceededError
from hcvjax.engine.checkpoints import Rows
from hcvjax.engine.programmes import Programmes
from hcvjax.engine.reuse import BurnInStore, KnownBurnIns
from hcvjax.model.parameters import Capacity
from hcvjax.setup.experiment import Experiment

_LONGEST_SILENCE_SECONDS = 0.1
_log = logging.getLogger("hcvjax")
# Shared by every run in a process, so that a sweep or a notebook burns in once.
burn_in_store = BurnInStore()


class Workers:
    """Each takes replications from one list, as its lanes come free."""

    def __init__(self, experiment: Experiment, replications: Sequence[int]) -> None:
        self._experiment, self._waiting = experiment, dict.fromkeys(replications)
        sizing.check_fits(experiment)
        (capacity,) = sizing.reserve([experiment])
        self._count, self._shape = sizing.layout_of(experiment, capacity)
        # A few replications of many policies still keep every worker busy.
        self._most_at_once = -(-len(replications) // self._count)
        self._context = copy_context()  # threads do not inherit the choice of platform
        self._finished: SimpleQueue[Rows | Exception | None] = SimpleQueue()
        self._lock, self._stopped = threading.Lock(), False

    def results(self) -> Generator[Rows, None, None]:
        """Batches, as they are finished; and an empty one now and then, so a caller can stop."""
        devices = islice(cycle(hardware.detect().devices), min(self._count, len(self._waiting)))
        threads = [threading.Thread(target=self._work, args=(x,)) for x in devices]
        try:
            for thread in threads:
                thread.start()
            for _ in threads:
                while (rows := self._next()) is not None:
                    if isinstance(rows, Exception):
                        raise rows
                    yield rows
        finally:
            self._stopped = True
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()

    def _next(self) -> Rows | Exception | None:
        try:
            return self._finished.get(timeout=_LONGEST_SILENCE_SECONDS)
        except Empty:
            return {}

    def _work(self, device: jax.Device) -> None:
        try:
            while self._waiting and not self._stopped:
                mine: set[int] = set()
                shape = self._shape
                compiled = kernels.kernels_for(self._experiment.config, shape, device)
                try:
                    for rows in self._simulate(BurnIns(self._experiment, compiled), mine):
                        mine -= set(rows["replication"].tolist())
                        self._finished.put(rows)
                except CapacityExceededError as overflow:
                    self._grow(shape.capacity, overflow.args, mine)
        except Exception as error:  # raised again where the results are awaited
            self._finished.put(error)
        finally:
            self._finished.put(None)

    def _simulate(self, burn_ins: BurnIns, mine: set[int]) -> Iterator[Rows]:
        def take(most: int) -> list[int]:
            if self._stopped:
                raise InterruptedError
            with self._lock:
                taken = list(islice(self._waiting, min(most, self._most_at_once)))
                self._claim(taken, mine)
            return taken

        if not self._experiment.policies:
            while replications := take(burn_ins.kernels.shape.lanes):
                reading = burn_ins.read(burn_ins.simulate([Attempt(x, 0) for x in replications]))
                counts = np.stack(reading, axis=1).astype(np.int64)
                yield {"replication": np.array(replications), "reading": counts}
            return
        yield from Programmes(burn_ins).outcomes(self._batches(burn_ins, take, mine))

    def _batches(
        self, burn_ins: BurnIns, take: Callable[[int], list[int]], mine: set[int]
    ) -> Iterator[Batch]:
        is_shared = not self._experiment.draw
        known = burn_in_store.known_to(burn_ins) if is_shared else KnownBurnIns()
        yield from self._claim_known(known, mine)
        for batch in burn_ins.kept(take, known.kept_attempt):
            if is_shared:
                burn_in_store.keep(known, batch)
            yield batch
            del batch  # frees it before the next is made

    def _claim_known(self, known: KnownBurnIns, mine: set[int]) -> Iterator[Batch]:
        for batch in list(known.batches):
            with self._lock:
                claimed = self._claim([x.replication for x in batch.attempts], mine)
            if claimed and not self._stopped:
                yield batch

    def _claim(self, replications: list[int], mine: set[int]) -> bool:
        """All of them, or none."""
        if not all(x in self._waiting for x in replications):
            return False
        for replication in replications:
            del self._waiting[replication]
        mine.update(replications)
        return True

    def _grow(self, exceeded: Capacity, names: Sequence[str], unfinished: set[int]) -> None:
        """Results do not depend on capacities, so only what is unfinished is run again."""
        with self._lock:
            self._waiting |= dict.fromkeys(sorted(unfinished))
            if exceeded == self._shape.capacity:
                larger = capacities.doubled(exceeded, names)
                _, self._shape = self._context.run(sizing.layout_of, self._experiment, larger)
                sizing.reserved.insert(0, larger)
                _log.warning(
                    "The arrays for %s overflowed; going on with twice the room.", ", ".join(names)
                )
