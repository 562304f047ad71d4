"""This module compares strategies under uncertainty.

`costs` and `effects` have a row for each draw, and a column for each strategy.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from jaxtyping import Float
from numpy.typing import ArrayLike

from hcvjax._errors import HcvjaxError, listed
from hcvjax.economics import _tables
from hcvjax.economics._benefit import net_benefit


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
