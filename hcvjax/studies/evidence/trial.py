"""A trial predicts a source's results under the new rules, and carries its inputs' ranges along.

Its point prediction comes from the middle of every range. Each draw from the ranges is fitted and
simulated on its own, and together they give the prediction's range.
"""

from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, NamedTuple

from hcvjax.schema.calibration import Measure
from hcvjax.schema.levers import Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence.claims import Claim
from hcvjax.studies.evidence.ranges import Draw

PREDICTION = "prediction"
NEW_RULES = "New rules"


class Kind(Enum):
    OBSERVATION = "observation"
    MODEL = "model"


class Design(NamedTuple):
    """A design is one draw's run: new values for keys of the configuration, and what to simulate.

    Current care is simulated only if it is among the `strategies`.
    """

    keys: dict[str, Any]
    strategies: Mapping[str, Levers]


class Trial(NamedTuple):
    source: str
    kind: Kind
    setting: str
    design: Callable[[Setting, Draw], Design]
    claims: list[Claim]
    experiment: str = PREDICTION
    by_age: tuple[Measure, ...] = ()
    place: str | None = None  # This tells apart the trials of one source.
    note: str = ""  # The report prints this above the source's table.
    # If all draws start from the middle draw's people, one experiment holds them, which is cheaper.
    # Each term of its readers must then come from one replication alone.
    shares_start: bool = False
    repeats: int = 1  # A trial whose events are few multiplies its replications by this.
    # A search looks between these yearly courses for the fewest that make its one reader true.
    search: tuple[float, float] | None = None


def of_setting(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return a setting's dotted keys as keys of a configuration."""
    return {f"setting.{key}": value for key, value in keys.items()}
