"""An input that was not seen has a range, and a draw takes one value from each range.

The draws form a Latin hypercube, so each range is covered evenly. An input's values depend only on
its name, so adding an input moves no other.
"""

import zlib
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Range(NamedTuple):
    """Half of the draws lie evenly on each side of `middle`, which by default is halfway."""

    low: float
    high: float
    source: str
    middle: float | None = None

    def at(self, quantile: float) -> float:
        """Return the value below which this share of the draws lie."""
        middle = (self.low + self.high) / 2 if self.middle is None else self.middle
        return float(np.interp(quantile, [0, 0.5, 1], [self.low, middle, self.high]))


@dataclass(frozen=True)
class RangeDraw:
    """This is draw `number` of `count`. By default it takes the middle of every range."""

    number: int = 0
    count: int = 1
    seed: int = 0
    ranges: dict[str, Range] = field(default_factory=dict)  # It notes each range that it is given.

    def __call__(self, name: str, value: float | Range) -> float:
        """Return this draw's value of the named input. A plain number is returned as it is."""
        if not isinstance(value, Range):
            return value
        self.ranges[name] = value
        order = np.random.default_rng([self.seed, zlib.crc32(name.encode())])
        return value.at((order.permutation(self.count)[self.number] + 0.5) / self.count)
