"""This module finds the cost-effectiveness frontier."""

from itertools import pairwise

import numpy as np
import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.economics import _tables

_ROUNDING = 1e-9  # ICERs that differ by less than this share count as equal.


def frontier(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table of `strategy`, `cost` and `effect`, with each row's place on the frontier.

    The added columns are `status`, `inc_cost`, `inc_effect` and `icer`. `status` is ND on the
    frontier, D if strongly dominated and ED if extendedly dominated. Increments are against the
    next cheaper ND strategy. Rows keep their order, and of two identical strategies the second is
    D.
    """
    if missing := [name for name in ("cost", "effect") if name not in table]:
        raise HcvjaxError(f"the table has no column {missing[0]}; give strategy, cost and effect")
    cost, effect = _tables.numeric("the table", table[["cost", "effect"]]).to_numpy().T

    def icer(cheaper: int, dearer: int) -> float:
        """Return the extra cost of the dearer row for each extra unit of effect."""
        return float((cost[dearer] - cost[cheaper]) / (effect[dearer] - effect[cheaper]))

    status = ["D"] * len(table)
    kept: list[int] = []
    for row in np.lexsort((-effect, cost)):
        if kept and effect[row] <= effect[kept[-1]]:
            continue
        while len(kept) > 1 and icer(kept[-2], kept[-1]) > icer(kept[-1], row) * (1 + _ROUNDING):
            status[kept.pop()] = "ED"
        status[row] = "ND"
        kept.append(row)

    steps = np.full((3, len(table)), np.nan)
    for cheaper, row in pairwise(kept):
        steps[:, row] = cost[row] - cost[cheaper], effect[row] - effect[cheaper], icer(cheaper, row)
    return table.assign(status=status, inc_cost=steps[0], inc_effect=steps[1], icer=steps[2])
