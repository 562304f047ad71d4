"""Check the tables that callers bring."""

from typing import Any

import numpy as np
import pandas as pd

from hcvjax._errors import HcvjaxError, listed


def numeric(name: str, table: Any) -> pd.DataFrame:
    """Return the table in float64, or refuse it if it is empty, has a gap or repeats a column."""
    frame = pd.DataFrame(table)
    if frame.empty:
        raise HcvjaxError(f"{name} is empty; give at least one row and one column")
    if frame.columns.has_duplicates:
        raise HcvjaxError(f"{name} repeats a column ({listed(frame.columns)}); name each once")
    numbers = frame.apply(pd.to_numeric, errors="coerce").astype(np.float64)
    for row, column in np.argwhere(~np.isfinite(numbers.to_numpy()))[:1]:
        raise HcvjaxError(
            f"{name}, row {row + 1}, column {frame.columns[column]}: {frame.iat[row, column]} is "
            "not a finite number; correct or drop that row"
        )
    return numbers.reset_index(drop=True)


def same_rows(**tables: pd.DataFrame) -> None:
    """Refuse the tables unless they all have the same number of rows."""
    if len({len(table) for table in tables.values()}) > 1:
        counts = " but ".join(f"{name} has {len(table)} rows" for name, table in tables.items())
        raise HcvjaxError(f"{counts}; give each a row for every draw")


def draws(costs: Any, effects: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the checked costs and effects, with their strategies matched by name."""
    cost = numeric("costs", costs)
    effect = numeric("effects", effects)
    same_rows(costs=cost, effects=effect)
    if set(cost.columns) != set(effect.columns):
        raise HcvjaxError(
            f"costs has the strategies {listed(cost.columns)} but effects has "
            f"{listed(effect.columns)}; give both the same"
        )
    return cost, effect[cost.columns]


def threshold(wtp: Any) -> float:
    """Return `wtp` as one number, or refuse it."""
    if np.size(wtp) != 1:
        raise HcvjaxError(f"wtp has {np.size(wtp)} values; give one, or use acceptability")
    return float(thresholds(wtp).item())


def thresholds(wtp: Any) -> np.ndarray:
    """Return `wtp` as a flat array of finite numbers, or refuse it."""
    return np.asarray(numeric("wtp", np.ravel(wtp)).to_numpy().ravel())
