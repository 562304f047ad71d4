"""Lay out a setting's utilities and costs of care by stage, in float64."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.model.state.parameters import Stage
from hcvjax.schema.drawn import PerDraw
from hcvjax.schema.setting import Setting

# This gives each stage's key in the setting, and the category in which its costs are reported.
_PRICED_AS = {
    **dict.fromkeys((Stage.F0, Stage.F1, Stage.F2, Stage.F3), ("f0_f3", "chronic_care")),
    Stage.F4: ("f4", "cirrhosis_care"),
    Stage.DC: ("dc", "cirrhosis_care"),
    Stage.SVR2: ("svr2", "cirrhosis_care"),
    Stage.DC_AFTER_CURE: ("dc", "cirrhosis_care"),
    Stage.HCC: ("hcc", "cancer_care"),
    Stage.LT: ("lt", "transplants"),
}
PROGRAMME = ("antivirals", "screening", "prevention")
CARE = ("chronic_care", "cirrhosis_care", "cancer_care", "transplants")
CATEGORIES = (*PROGRAMME, *CARE)


class Prices(NamedTuple):
    """Arrays that have a row for each replication, since a draw of parameters has its own."""

    utility_lost: Float[np.ndarray, "replications stages"]
    utility_lost_unaware: Float[np.ndarray, "replications stages"]
    disability: Float[np.ndarray, "replications stages"]
    per_year: Float[np.ndarray, "replications care stages"]
    on_entry: Float[np.ndarray, "replications care stages"]


def prices_of(setting: Setting, replications: int, *, everyone_in_care: bool) -> Prices:
    """Return the prices of so many replications of a setting."""
    utilities = setting.utilities
    costs = setting.costs
    lost, unaware, disability = np.zeros((3, replications, len(Stage)))
    per_year, on_entry = np.zeros((2, replications, len(CARE), len(Stage)))
    lost[:, Stage.DEAD] = unaware[:, Stage.DEAD] = disability[:, Stage.DEAD] = 1
    for stage, (key, category) in _PRICED_AS.items():
        lost[:, stage] = 1 - getattr(utilities.by_stage, key)
        if_unaware = getattr(utilities.undiagnosed, key, None)
        unaware[:, stage] = lost[:, stage] if if_unaware is None else 1 - if_unaware
        disability[:, stage] = getattr(utilities.disability_weights, key)
        in_care: PerDraw = 1.0 if everyone_in_care else getattr(costs.in_care_share, key)
        cell = slice(None), CARE.index(category), stage
        per_year[cell] = getattr(costs.per_year, key) * in_care
        if stage not in (Stage.F1, Stage.F2, Stage.F3, Stage.SVR2):
            on_entry[cell] = getattr(costs.on_entry, key) * (1.0 if stage == Stage.LT else in_care)
    return Prices(lost, unaware, disability, per_year, on_entry)


def billed(whole: np.ndarray, diagnosed: np.ndarray, axis: int) -> np.ndarray:
    """Return the amounts by stage that are paid for. `axis` is that of stages, and is negative.

    Only the diagnosed get care, but a transplant is always paid for.
    """
    is_transplant = np.arange(whole.shape[axis]) == Stage.LT
    return np.where(is_transplant.reshape(-1, *[1] * (-1 - axis)), whole, diagnosed)
