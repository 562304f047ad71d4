"""Compare strategies: net monetary benefit, ICERs and the frontier, and acceptability.

`costs` and `effects` have a row for each draw, and a column for each strategy.
"""

import itertools
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float
from numpy.typing import ArrayLike

from hcvjax._errors import HcvjaxError, listed
from hcvjax.economics import _tables

_ROUNDING = 1e-9  # ICERs that differ by less than this share count as equal.


def net_benefit(cost: Any, effect: Any, wtp: Any) -> Any:
    """Return `wtp` times the effect, less the cost.

    Give differences in cost and effect for an incremental benefit.
    """
    return wtp * effect - cost


def critical_uptake(nmb_by_uptake: Mapping[float, float], threshold: float = 0.0) -> float | None:
    """Return the uptake with the smallest gain that still reaches `threshold`, or None.

    An uptake's gain is its net monetary benefit less that of the next lower uptake.
    """
    steps = itertools.pairwise(sorted(nmb_by_uptake.items()))
    gains = {uptake: nmb - lower for (_, lower), (uptake, nmb) in steps if nmb - lower >= threshold}
    return min(gains, key=lambda uptake: gains[uptake], default=None)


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
    for cheaper, row in itertools.pairwise(kept):
        steps[:, row] = cost[row] - cost[cheaper], effect[row] - effect[cheaper], icer(cheaper, row)
    return table.assign(status=status, inc_cost=steps[0], inc_effect=steps[1], icer=steps[2])


def value_of_knowing(benefit: Float[np.ndarray, "draws strategies"]) -> float:
    """Return the mean loss from keeping to the strategy that is best on average."""
    return float((benefit.max(axis=1) - benefit[:, benefit.mean(axis=0).argmax()]).mean())


def acceptability(costs: pd.DataFrame, effects: pd.DataFrame, wtp: ArrayLike) -> pd.DataFrame:
    """Return a row for each `wtp`, which says how likely each strategy is to be the best.

    The columns are the strategy with the highest mean benefit (`optimal`), its probability of being
    best (`ceaf`), the `evpi`, and every strategy's probability (`p_<strategy>`). Strategies that
    tie in a draw share it.
    """
    cost, effect = _tables.draws(costs, effects)
    rows = []
    for threshold in _tables.thresholds(wtp):
        benefit = net_benefit(cost, effect, threshold)
        best = benefit.eq(benefit.max(axis=1), axis=0)
        chance = best.div(best.sum(axis=1), axis=0).mean()
        optimal = benefit.mean()[sorted(benefit.columns, key=str)].idxmax()
        row = {
            "wtp": threshold,
            "optimal": optimal,
            "ceaf": chance[optimal],
            "evpi": value_of_knowing(benefit.to_numpy()),
        }
        rows.append(row | {f"p_{name}": value for name, value in chance.items()})
    return pd.DataFrame(rows)


def evpi(costs: pd.DataFrame, effects: pd.DataFrame, wtp: float) -> float:
    """Return the expected value of perfect information."""
    return float(acceptability(costs, effects, _tables.threshold(wtp))["evpi"].item())


def plane(costs: pd.DataFrame, effects: pd.DataFrame, comparator: Hashable) -> pd.DataFrame:
    """Return the cost-effectiveness plane: a row for each draw of each other strategy.

    The columns are `draw`, `strategy`, and `inc_cost` and `inc_effect` against `comparator`.
    """
    cost, effect = (x.drop(columns=comparator) for x in _against(costs, effects, comparator))
    # The strategies' names never head a column here, so they cannot clash with these four.
    return pd.DataFrame(
        {
            "draw": np.tile(cost.index, len(cost.columns)),
            "strategy": cost.columns.repeat(len(cost)),
            "inc_cost": cost.to_numpy().ravel(order="F"),
            "inc_effect": effect.to_numpy().ravel(order="F"),
        }
    )


def pairwise(
    costs: pd.DataFrame, effects: pd.DataFrame, wtp: ArrayLike, reference: Hashable
) -> pd.DataFrame:
    """Return a row for each `wtp`, which compares `reference` with each other strategy.

    `inmb_<reference>_vs_<other>` is the mean gain from choosing `reference`, and
    `p_<reference>_vs_<other>` is the probability that the gain is over 0.
    """
    cost, effect = _against(costs, effects, reference)
    columns = {"wtp": _tables.thresholds(wtp)}
    for other in cost.columns.drop(reference):
        gains = -np.array([net_benefit(cost[other], effect[other], k) for k in columns["wtp"]])
        columns[f"inmb_{reference}_vs_{other}"] = gains.mean(axis=1)
        columns[f"p_{reference}_vs_{other}"] = (gains > 0).mean(axis=1)
    return pd.DataFrame(columns)


def _against(
    costs: pd.DataFrame, effects: pd.DataFrame, base: Hashable
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return every strategy's costs and effects, less those of `base` in the same draw."""
    cost, effect = _tables.draws(costs, effects)
    if base not in cost:
        raise HcvjaxError(f"there is no strategy {base}; choose from {listed(cost.columns)}")
    return cost.sub(cost[base], axis=0), effect.sub(effect[base], axis=0)
