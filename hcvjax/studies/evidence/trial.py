"""Declare a trial: a prediction of a source's results, from inputs that have ranges.

Its setting is made as a country's would be, so that no rule is a copy. The draws of its own ranges
form a Latin hypercube. An input's values depend only on its name, so adding one moves no other.
"""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hcvjax._files import CONF
from hcvjax.countries import estimates
from hcvjax.inputs import sources
from hcvjax.inputs.hydra_configs import compose
from hcvjax.inputs.resolve import resolve
from hcvjax.schema.calibration import Measure
from hcvjax.schema.keys import is_under, leaves
from hcvjax.schema.levers import Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence.claims import Claim

_RULES = ("injecting", "disease", "cure", "utilities")
# A source's treatment is given by its trial, from a start at which nobody has been cured.
_UNTREATED = (
    "figures.treated_before=0",
    "figures.courses=null",
    "survey.diagnosed_share=0",
    "care.drives.injectors=null",
    "care.tests_per_person_year=0",
    "care.start_probability=0",
    "care.return_per_year=0",
)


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


def of_country(name: str, year: int, *baseline: str) -> Callable[[], Setting]:
    """Return a country as it was in an earlier year, with these keys of its setting."""
    keys = f"survey.year={year}", *_UNTREATED, *baseline
    return partial(resolved, f"country={name}", *(f"setting.{x}" for x in keys))


def of_part(name: str, year: int) -> Callable[[], Setting]:
    """Return a shipped setting that is no whole country, with the rules that they all share."""
    shared = leaves(sources.document_at(CONF / "country.yaml").values)
    rules = {k: x for k, x in shared if is_under(k.removeprefix("intervals."), _RULES)}
    uncured = estimates.Ranged.within(1, 0.0, "")  # At any prevalence, as nobody has been cured.
    ratio = estimates.injector_incidence_ratio(uncured, uncured)
    rules["intervals.figures.injector_incidence_ratio"] = [ratio.low, ratio.high]
    keys = (f"setting.{key}={x}" for key, x in (rules | {"survey.year": year}).items())
    return partial(resolved, f"setting={name}", *keys)


@cache
def resolved(*overrides: str) -> Setting:
    """Return the setting that a user would get with these overrides."""
    return resolve(overrides, compose(overrides)).config.setting
