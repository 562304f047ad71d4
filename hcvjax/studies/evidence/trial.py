"""A trial predicts some of a source's results, from its baseline and the treatment given."""

from collections.abc import Callable, Mapping
from enum import Enum
from typing import NamedTuple

from hcvjax.schema.calibration import Measure
from hcvjax.schema.levers import Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence.claims import Claim
from hcvjax.studies.evidence.ranges import RangeDraw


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
    years: range  # These are the programme's calendar years.
    claims: list[Claim]
    note: str = ""  # The report prints this above the source's table.
    case: str = ""  # This tells apart the trials of one source.
    by_age: tuple[Measure, ...] = ()
    is_drawn: bool = True  # If not, every input stays at its value.


def giving(strategies: Mapping[str, Levers]) -> Callable[[Setting, RangeDraw], Design]:
    """Return the design of a trial whose strategies are known exactly."""
    return lambda setting, _: Design(setting, strategies)
