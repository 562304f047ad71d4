"""This module says how each draw carries out a strategy."""

from functools import partial

import numpy as np

from hcvjax.schema.config import Config
from hcvjax.schema.drawn import PerDraw
from hcvjax.schema.levers import Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.draws.cases import Values
from hcvjax.studies.options import LEVERS


def levers_in(config: Config, drawn: Setting, values: Values, levers: Levers) -> Levers:
    """Return a strategy's levers as each draw carries them out.

    A strategy that does at least as much as current care must do so in every draw.
    """
    first_year = config.first_calendar_year
    meant = levers.shortfalls(config.setting.current_care, first_year)
    for name in {parts[-1] for parts, _ in levers.numbers()}:
        if (factor := values.get(LEVERS + name)) is not None:
            levers = levers.moved(name, partial(_times, factor))
    raised = levers.at_least(drawn.current_care, first_year)
    return levers.with_numbers({k: x for k, x in raised.items() if k not in meant})


def _times(factor: PerDraw, value: float, is_share: bool) -> PerDraw:
    """Return a lever's value, moved by a drawn factor.

    As in a beta here, a share's spread follows its distance from 0 or 1, whichever is less.
    """
    if not is_share:
        return value * factor
    return np.clip(value + (factor - 1) * min(value, 1 - value), 0.0, 1.0)
