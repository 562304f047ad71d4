"""Declare a trial: a prediction of a source's results, from inputs that have ranges.

The draws form a Latin hypercube, so each range is covered evenly. An input's values depend only on
its name, so adding an input moves no other.
"""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np

from hcvjax.schema.calibration import Measure
from hcvjax.schema.levers import Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence.claims import Claim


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
    """Draw `number` of `count`. By default it takes the middle of every range."""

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


class SourceKind(Enum):
    NEW = "new observation"
    INFORMED = "observation that informed the rules"
    MODEL = "model"


class Design(NamedTuple):
    """A design is one draw's run. Current care is simulated only if it is among the strategies."""

    setting: Setting
    strategies: Mapping[str, Levers]


class Trial(NamedTuple):
    """`design` is given one draw of the countries' inputs, and draws the trial's own."""

    source: str  # Trials of one source share its weight in a score.
    kind: SourceKind
    setting: Callable[[], Setting]
    design: Callable[[Setting, RangeDraw], Design]
    years: range  # The programme's calendar years.
    claims: list[Claim]
    note: str = ""  # The report prints this above the source's table.
    case: str = ""  # This tells apart the trials of one source.
    by_age: tuple[Measure, ...] = ()
    is_drawn: bool = True  # If not, every input stays at its value.


def giving(strategies: Mapping[str, Levers]) -> Callable[[Setting, RangeDraw], Design]:
    """Return the design of a trial whose strategies are known exactly."""
    return lambda setting, _: Design(setting, strategies)
