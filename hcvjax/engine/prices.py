"""Utilities and costs laid out by stage, in float64."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.inputs.setting import Setting
from hcvjax.model.parameters import Stage

# The key of each stage in the setting, and the category in which its costs are reported.
_PRICED_AS = {
    **dict.fromkeys((Stage.F0, Stage.F1, Stage.F2, Stage.F3), ("f0_f3", "chronic_care")),
    Stage.F4: ("f4", "cirrhosis_care"),
    Stage.DC: ("dc", "cirrhosis_care"),
    Stage.SVR2: ("svr2", "cirrhosis_care"),
    Stage.DC_AFTER_CURE: ("dc", "cirrhosis_care"),
    Stage.HCC: ("hcc", "cancer_care"),
    Stage.LT: ("lt", "transplants"),
}
CATEGORIES = (
    "antivirals",
    "screening",
    "chronic_care",
    "cirrhosis_care",
    "cancer_care",
    "transplants",
)


class Prices(NamedTuple):
    """A row for each replication, since a draw of parameters has its own."""

    utility_lost: Float[np.ndarray, "replications stages"]
    per_year: Float[np.ndarray, "replications categories stages"]
    on_entry: Float[np.ndarray, "replications categories stages+1"]  # last: a treatment
    screening: Float[np.ndarray, "replications 3"]  # a round per real person; antibody, RNA test


def prices_of(settings: Sequence[Setting]) -> Prices:
    return Prices(*map(np.stack, zip(*map(_one, settings), strict=True)))


def _one(setting: Setting) -> Prices:
    lost = np.zeros(len(Stage))
    per_year, on_entry = (np.zeros((len(CATEGORIES), len(Stage) + extra)) for extra in (0, 1))
    lost[Stage.DEAD] = 1
    on_entry[CATEGORIES.index("antivirals"), -1] = setting.costs.per_course
    for stage, (key, category) in _PRICED_AS.items():
        lost[stage] = 1 - getattr(setting.utilities.by_stage, key)
        per_year[CATEGORIES.index(category), stage] = getattr(setting.costs.per_year, key)
        if stage not in (Stage.F1, Stage.F2, Stage.F3, Stage.SVR2):
            on_entry[CATEGORIES.index(category), stage] = getattr(setting.costs.on_entry, key)
    costs = setting.screening
    screening = (
        costs.cost_per_round / setting.real_population,
        costs.cost_per_antibody_test,
        costs.cost_per_rna_test,
    )
    return Prices(lost, per_year, on_entry, np.array(screening))
