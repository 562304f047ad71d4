"""Simulate a frame's pieces in several threads at once, which are called workers.

Threads are enough, since XLA releases Python's lock while a kernel runs. So with two on a GPU, one
prepares its next batch while the device works on the other's.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable
from contextvars import copy_context
from itertools import cycle, islice
from queue import Empty, SimpleQueue

import jax

from hcvjax._errors import HcvjaxError
from hcvjax.engine import capacity as capacities
from hcvjax.engine import hardware, kernels, sizing
from hcvjax.engine.burn_ins import BurnIns, CapacityExceededError
from hcvjax.engine.kernels import Shape, spares
from hcvjax.engine.lanes import Attempt, PieceError, blaming
from hcvjax.engine.orders import Order, Simulated
from hcvjax.engine.pieces import Frame, Piece, Translation
from hcvjax.engine.programmes import Programmes
from hcvjax.setup.experiment import Case

News = dict[Order, list[Simulated] | Exception]
_LONGEST_SILENCE_SECONDS = 0.1
_OUT_OF_MEMORY = "RESOURCE_EXHAUSTED"  # XLA begins its message with this code.
_log = logging.getLogger("hcvjax")


class Workers:
    """Each worker takes replications from one waiting list, as its lanes come free.

    In these methods, `mine` holds the replications that a worker has taken and not finished.
    """

    def __init__(self, frame: Frame) -> None:
        """Take the frame's pieces out of it, so that each is freed when it is finished."""
        self._experiment, capacity, pieces = frame
        self._orders = {order for piece in pieces for order in piece.columns}
        # A batch takes as many turns as its most policies, so pieces with as many go together.
        pieces.sort(key=lambda x: -x.policies)
        self._waiting = deque(Attempt(piece, x) for piece in pieces for x in piece.replications)
        self._simulations = sum(x.policies * len(x.replications) for x in pieces)
        pieces.clear()
        self._count, self._shape = sizing.layout_of(self._experiment, capacity, self._simulations)
        self._held_still = Translation(Case(self._experiment.config), capacity).start
        # What is left after the last whole round of batches is shared out evenly.
        self._last_round = len(self._waiting) % (self._count * self._shape.lanes)
        self._context = copy_context()  # Threads do not inherit the choice of platform.
        self._news: SimpleQueue[News | None] = SimpleQueue()  # A worker puts None when it ends.
        self._lock = threading.Lock()
        self._stopped = False

    def results(self) -> Generator[list[Order], None, None]:
        """Yield the orders that each batch has added to or failed, and none now and then."""
        devices = islice(cycle(hardware.detect().devices), min(self._count, len(self._waiting)))
        threads = [threading.Thread(target=self._work, args=(x,)) for x in devices]
        try:
            for thread in threads:
                thread.start()
            for _ in threads:
                while (news := self._next()) is not None:
                    yield [order for order, x in news.items() if order.hears(x)]
        finally:
            self._stopped = True
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
            spares.trim()

    def _next(self) -> News | None:
        """Return what a worker has sent, or no news after a short wait."""
        try:
            return self._news.get(timeout=_LONGEST_SILENCE_SECONDS)
        except Empty:
            return {}

    def _work(self, device: jax.Device) -> None:
        """Simulate on a device until no replication waits."""
        try:
            while self._waiting and not self._stopped:
                mine: dict[Attempt, None] = {}
                failed: tuple[Piece, ...] = ()
                try:
                    self._try_to_simulate(device, mine)
                except PieceError as error:
                    failed = error.pieces
                    self._fail((x for piece in failed for x in piece.columns), error.__cause__)
                with self._lock:
                    left = (x for x in (*mine, *self._waiting) if x.piece not in failed)
                    self._waiting = deque(left)
        except Exception as error:  # This is no fault of any one piece.
            self._stopped = True
            for order in self._orders:
                order.may_fail = False
            self._fail(self._orders, error)
        finally:
            self._news.put(None)

    def _fail(self, orders: Iterable[Order], error: BaseException | None) -> None:
        assert isinstance(error, Exception)
        self._news.put(dict.fromkeys(orders, error))

    def _try_to_simulate(self, device: jax.Device, mine: dict[Attempt, None]) -> None:
        """Simulate until nothing waits, or else choose another shape for the next try."""
        shape = self._shape
        try:
            self._simulate(kernels.kernels_for(self._experiment.config, shape, device), mine)
        except InterruptedError:
            return
        except CapacityExceededError as overflow:
            with self._lock, blaming(*overflow.pieces):
                if shape == self._shape:  # Otherwise another worker has changed it.
                    self._shape = self._longer(shape, overflow.names)
        except jax.errors.JaxRuntimeError as error:
            if _OUT_OF_MEMORY not in str(error):
                raise
            with self._lock:
                if shape == self._shape:
                    self._shape = _narrower(shape)

    def _simulate(self, compiled: kernels.Kernels, mine: dict[Attempt, None]) -> None:
        def take(most: int) -> list[Attempt]:
            while self._news.qsize() > self._count and not self._stopped:
                time.sleep(_LONGEST_SILENCE_SECONDS)  # Tallies would pile up until they are valued.
            self._check_running()
            taken = self._take(most)
            mine.update(dict.fromkeys(taken))
            return taken

        burn_ins = BurnIns(self._experiment, self._held_still, compiled)
        programmes = Programmes(burn_ins, self._check_running)
        for batch in burn_ins.kept(take):
            self._news.put({**programmes.simulate(batch)})
            for attempt in batch.lanes.attempts:
                del mine[attempt._replace(number=0)]

    def _take(self, most: int) -> list[Attempt]:
        with self._lock:
            if 0 < len(self._waiting) <= self._last_round:
                share = -(-self._last_round // self._count)
                # A half-empty batch takes as long as a full one, unless its lanes can try burn-ins.
                filling = self._shape.lanes // self._waiting[0].piece.policies
                most = min(most, share if self._experiment.judges_burn_ins else max(share, filling))
            taken: list[Attempt] = []
            while self._waiting and len(taken) < most:
                attempt = self._waiting.popleft()
                taken += [attempt] * attempt.piece.is_wanted
            return taken

    def _check_running(self) -> None:
        if self._stopped:
            raise InterruptedError

    def _longer(self, shape: Shape, names: list[str]) -> Shape:
        """Return the shape with twice the room in these arrays. No result depends on that."""
        larger = capacities.doubled(shape.capacity, names)
        _, shape = self._context.run(sizing.layout_of, self._experiment, larger, self._simulations)
        sizing.reserved.insert(0, larger)
        spares.trim()
        _log.warning(
            "The arrays for %s overflowed; going on with twice the room.", ", ".join(names)
        )
        return shape


def _narrower(shape: Shape) -> Shape:
    """Return the shape with fewer lanes, for a device on which others have taken the memory."""
    if shape.lanes == 1:
        raise HcvjaxError(
            "the device has too little free memory for even one simulation; end what else is using "
            "it, lower setting.people.size, or set JAX_PLATFORMS=cpu"
        )
    lanes = max(shape.lanes // 4, 1)  # Each width must be compiled, so small steps would be slow.
    spares.trim()
    _log.warning("The device's memory is full; going on with batches of %d.", lanes)
    return shape._replace(lanes=lanes)
