"""This module simulates in several threads at once, which are called workers.

Threads are enough, since XLA releases Python's lock while a kernel runs.
"""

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
from hcvjax.engine.burn_ins import Batch, BurnIns, CapacityExceededError
from hcvjax.engine.checkpoints import Rows
from hcvjax.engine.lanes import Attempt
from hcvjax.engine.programmes import Programmes
from hcvjax.engine.reuse import BurnInStore, KnownBurnIns
from hcvjax.engine.spares import spares
from hcvjax.model.parameters import Capacity
from hcvjax.setup.experiment import Experiment

_LONGEST_SILENCE_SECONDS = 0.03
_log = logging.getLogger("hcvjax")
# Every run in a process shares this store, so that a sweep or a notebook burns in once.
burn_in_store = BurnInStore()


class Workers:
    """Each worker takes replications from one waiting list, as its lanes come free.

    In these methods, `mine` is the set of replications that a worker has taken and not finished.
    """

    def __init__(self, experiment: Experiment, replications: Sequence[int]) -> None:
        self._experiment = experiment
        self._waiting = dict.fromkeys(replications)
        sizing.check_fits(experiment)
        (capacity,) = sizing.reserve([experiment])
        self._count, self._shape = sizing.layout_of(experiment, capacity)
        # Taking at most an even share keeps every worker busy, even with few replications.
        self._most_at_once = -(-len(replications) // self._count)
        if not experiment.config.setting.antibody_interval:
            # A half-empty batch takes as long as a full one, unless its lanes can try burn-ins.
            filling = self._shape.lanes // max(len(experiment.policies), 1)
            self._most_at_once = max(self._most_at_once, filling)
        self._context = copy_context()  # Threads do not inherit the choice of platform.
        # A worker puts its rows here, then any error, and None when it ends.
        self._finished: SimpleQueue[Rows | Exception | None] = SimpleQueue()
        self._lock = threading.Lock()
        self._stopped = False

    def results(self) -> Generator[Rows, None, None]:
        """Yield rows as they finish, and empty rows now and then so that a caller can stop."""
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
            spares.trim()

    def _next(self) -> Rows | Exception | None:
        """Return what a worker has sent, or empty rows after a short wait."""
        try:
            return self._finished.get(timeout=_LONGEST_SILENCE_SECONDS)
        except Empty:
            return {}

    def _work(self, device: jax.Device) -> None:
        """Simulate on a device until no replication waits, with longer arrays after an overflow."""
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
        except Exception as error:  # `results` raises it again in the caller's thread.
            self._finished.put(error)
        finally:
            self._finished.put(None)

    def _simulate(self, burn_ins: BurnIns, mine: set[int]) -> Iterator[Rows]:
        """Yield the outcomes of waiting replications, or only readings if there are no policies."""

        def take(most: int) -> list[int]:
            self._check_running()
            with self._lock:
                taken = list(islice(self._waiting, min(most, self._most_at_once)))
                self._claim(taken, mine)
            return taken

        if not self._experiment.policies:
            while replications := take(burn_ins.kernels.shape.lanes):
                batch = burn_ins.simulate([Attempt(x, 0) for x in replications])
                counts = np.stack(burn_ins.read(batch), axis=1).astype(np.int64)
                burn_ins.recycle(batch)
                yield {"replication": np.array(replications), "reading": counts}
            return
        yield from Programmes(burn_ins, self._check_running).outcomes(
            self._batches(burn_ins, take, mine)
        )

    def _check_running(self) -> None:
        if self._stopped:
            raise InterruptedError

    def _batches(
        self, burn_ins: BurnIns, take: Callable[[int], list[int]], mine: set[int]
    ) -> Iterator[Batch]:
        """Yield kept burn-ins: first those in the store, and then new ones."""
        is_shared = not self._experiment.draw
        known = burn_in_store.known_to(burn_ins) if is_shared else KnownBurnIns()
        yield from self._claim_known(known, mine)
        for batch in burn_ins.kept(take, known.kept_attempt):
            yield burn_in_store.keep(known, batch) if is_shared else batch

    def _claim_known(self, known: KnownBurnIns, mine: set[int]) -> Iterator[Batch]:
        """Yield each stored batch whose replications are all still waiting, and take them."""
        for batch in list(known.batches):
            with self._lock:
                claimed = self._claim([x.replication for x in batch.attempts], mine)
            if claimed and not self._stopped:
                yield batch

    def _claim(self, replications: list[int], mine: set[int]) -> bool:
        """Take the replications if all are waiting, and say if they were. Hold the lock first."""
        if not all(x in self._waiting for x in replications):
            return False
        for replication in replications:
            del self._waiting[replication]
        mine.update(replications)
        return True

    def _grow(self, exceeded: Capacity, names: Sequence[str], unfinished: set[int]) -> None:
        """Double the arrays that overflowed, and put the unfinished replications back on the list.

        No result depends on a capacity, so the finished ones stand.
        """
        with self._lock:
            self._waiting |= dict.fromkeys(sorted(unfinished))
            if exceeded == self._shape.capacity:  # Otherwise another worker has doubled them.
                larger = capacities.doubled(exceeded, names)
                _, self._shape = self._context.run(sizing.layout_of, self._experiment, larger)
                sizing.reserved.insert(0, larger)
                spares.trim()
                _log.warning(
                    "The arrays for %s overflowed; going on with twice the room.", ", ".join(names)
                )
