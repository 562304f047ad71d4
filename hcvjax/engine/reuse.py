"""Burn-ins kept in memory, for the jobs of a sweep and the parts of a study to share."""

import hashlib
import threading
from collections.abc import Hashable
from dataclasses import dataclass, field

import jax

from hcvjax.engine import translate
from hcvjax.engine.batch import BurnIns
from hcvjax.inputs.config import Config
from hcvjax.model.parameters import Capacity

_MOST_BYTES = 128 * 2**20
_MOST_SETTINGS = 256


@dataclass
class Shelf:
    """What is known of one setting and seed. A known attempt spares the search, if not the run."""

    kept_attempt: dict[int, int] = field(default_factory=dict)
    burn_ins: dict[Hashable, BurnIns] = field(default_factory=dict)
    size_bytes: int = 0


class BurnInStore:
    """Bounded, so that memory stays flat in the number of replications."""

    def __init__(self) -> None:
        self._shelves: dict[bytes, Shelf] = {}
        self._lock = threading.Lock()

    def shelf_for(self, config: Config, capacity: Capacity) -> Shelf:
        """Prices, utilities, discounting, cure rates and policies do not change a burn-in."""
        parameters = translate.parameters_of(config, capacity)
        rule = config.seed, config.setting.antibody_interval, config.setting.burn_in.max_attempts
        digest = hashlib.sha256(repr((rule, capacity)).encode())
        for array in jax.tree.leaves([part for part in parameters if part is not parameters.cure]):
            digest.update(array.tobytes())
        with self._lock:
            shelf = self._shelves[digest.digest()] = self._shelves.pop(digest.digest(), Shelf())
            if len(self._shelves) > _MOST_SETTINGS:
                del self._shelves[next(iter(self._shelves))]
        return shelf

    def keep(self, shelf: Shelf, key: Hashable, burn_ins: BurnIns) -> None:
        """Makes room at the cost of other settings, the least recently used first."""
        size = sum(array.nbytes for array in jax.tree.leaves(burn_ins))
        with self._lock:
            for other in self._shelves.values():
                if other is not shelf and self._size_bytes() + size > _MOST_BYTES:
                    other.burn_ins, other.size_bytes = {}, 0
            if self._size_bytes() + size <= _MOST_BYTES:
                shelf.burn_ins[key] = burn_ins
                shelf.size_bytes += size

    def _size_bytes(self) -> int:
        return sum(shelf.size_bytes for shelf in self._shelves.values())
