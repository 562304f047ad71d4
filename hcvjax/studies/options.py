"""What the options of several studies share."""

import re
from collections.abc import Callable
from typing import Annotated, ClassVar

from pydantic import Field

from hcvjax._errors import HcvjaxError, suggest
from hcvjax.schema.config import Config
from hcvjax.schema.fields import Section, Share, ascending, between
from hcvjax.schema.levers import MOVABLE

Uptakes = Annotated[tuple[Share, ...], ascending]
Names = Annotated[tuple[str, ...], Field(min_length=1)]
Several = Annotated[int, between(2, 10**7, whole=True)]
LEVERS = "levers."  # the prefix of a key that stands for that lever in every strategy
SCHEDULE_KEYS = ("treatment", "treatment.camp_years")


class Options(Section):
    ignores: ClassVar[tuple[tuple[str, ...], str]] = ((), "")
    takes_strategies: ClassVar[bool] = False


def matters(config: Config, key: str) -> bool:
    """Whether this run reads the key, so that varying it can tell anything."""
    if key.startswith(LEVERS):
        return any(x.sets(key.removeprefix(LEVERS)) for x in config.named_strategies.values())
    if key.startswith(("treatment.", "status_quo.")):
        return not config.compares_strategies
    if re.search(r"diagnos|in_care_share|antibody_sensitivity", key):
        return config.setting.tracks_diagnosis
    if key.endswith("_risk_ratio"):
        return config.has_care
    return not key.startswith(config.setting.unused_keys)


def with_lever(config: Config, key: str, move: Callable[[float, bool], float]) -> Config:
    """Moves one lever in every strategy that sets it. `move` is told whether it is a share."""
    name = key.removeprefix(LEVERS)
    each = {label: x.moved(name, move) for label, x in config.strategies.items()}
    return config.model_copy(
        update={"strategies": each, "strategy": config.strategy.moved(name, move)}
    )


def check_lever(key: str, blame: str) -> None:
    if key.startswith(LEVERS) and (name := key.removeprefix(LEVERS)) not in MOVABLE:
        raise HcvjaxError(
            f"{blame}: {key} is no lever that can be varied; {suggest(name, MOVABLE)}"
        )
