"""This module keeps burn-ins in memory, for a sweep's jobs and a study's parts to share."""

import hashlib
import threading
from dataclasses import dataclass, field

import jax
import numpy as np

from hcvjax.engine.burn_ins import Batch, BurnIns

# Both limits are rough allowances, which change no result.
_MOST_SETTINGS = 256
_MOST_BYTES = 256 * 2**20


@dataclass
class KnownBurnIns:
    """This is what is known of the burn-ins of one setting and seed.

    `kept_attempt` gives each replication's kept attempt, which spares the search for it. `batches`
    holds as many of the burn-ins themselves as fit, which spares simulating them too.
    """

    kept_attempt: dict[int, int] = field(default_factory=dict)
    batches: list[Batch] = field(default_factory=list)
    size_bytes: int = 0


class BurnInStore:
    """The store has a limit on its size, so that memory does not grow with the replications."""

    def __init__(self) -> None:
        self._known: dict[bytes, KnownBurnIns] = {}
        self._lock = threading.Lock()
        self.most_bytes = _MOST_BYTES

    def known_to(self, burn_ins: BurnIns) -> KnownBurnIns:
        """Return what is known of these burn-ins, from any experiment that had the same ones.

        They are looked up by a hash of all that decides a burn-in. Prices, utilities, discounting
        and policies do not.
        """
        config = burn_ins.experiment.config
        kernels = burn_ins.kernels
        rule = config.seed, config.setting.antibody_interval, config.setting.burn_in.max_attempts
        population, rates, current_care = burn_ins.inputs.configured
        digest = hashlib.sha256(repr((rule, kernels.shape, kernels.device)).encode())
        # Without care nobody is treated in a burn-in.
        used = [x for x in rates if current_care.care or x is not rates.cure]
        for array in jax.tree.leaves((burn_ins.inputs.timeline, population, used, current_care)):
            digest.update(np.asarray(array).tobytes())
        with self._lock:
            # Move the entry to the end, so that the least recently used is always first.
            known = self._known[digest.digest()] = self._known.pop(digest.digest(), KnownBurnIns())
            if len(self._known) > _MOST_SETTINGS:
                del self._known[next(iter(self._known))]
        return known

    def keep(self, known: KnownBurnIns, batch: Batch) -> Batch:
        """Keep a batch if it fits, and return it marked as stored if so.

        Other settings' batches are dropped to make room, the least recently used first.
        """
        size = sum(array.nbytes for array in jax.tree.leaves((batch.world, batch.state)))
        with self._lock:
            for other in self._known.values():
                if other is not known and self._size_bytes() + size > self.most_bytes:
                    other.batches = []
                    other.size_bytes = 0
            if self._size_bytes() + size <= self.most_bytes:
                batch = batch._replace(is_stored=True)
                known.batches.append(batch)
                known.size_bytes += size
        return batch

    def clear(self) -> None:
        self._known.clear()

    def _size_bytes(self) -> int:
        return sum(known.size_bytes for known in self._known.values())
