"""This module describes the figures that set each prediction beside its source."""

import numpy as np
import pandas as pd

from hcvjax.report.chart import BLUE, GREY, ORANGE, Figure, Panel, Series
from hcvjax.studies.evidence.scoring import AGREES

_ROW_OFFSET = 0.17  # Their point and ours stand this far either side of a row's line.


def observations(predicted: pd.DataFrame) -> Figure:
    """Return the figure of each prediction beside what was observed, in their own unit."""
    # Every observation is a share, or a rate for each 100 years.
    scale = pd.Series(np.where(predicted["is_share"], 100, 1), predicted.index)
    panel = _panel(predicted, scale, ("Observed", "Predicted"), "Per cent, or per 100 years")
    caption = (
        "Each prediction beside what was observed. A grey bar is the survey's 95% interval, where "
        "we saw one. Our bar is the 95% range over the inputs that were not seen."
    )
    return Figure("evidence", caption, [panel])


def models(predicted: pd.DataFrame) -> Figure:
    """Return the figure of each prediction, as a percentage of another model's figure."""
    scale = 100 / predicted["published"]
    panel = _panel(predicted, scale, ("Theirs", "Ours"), "Per cent of the source's figure", 100)
    caption = (
        "Each prediction under the new rules beside another model's. Our bar is the 95% range over "
        "the inputs that were not seen, or the interval of simulation where none was drawn."
    )
    return Figure("evidence_models", caption, [panel])


def _panel(
    predicted: pd.DataFrame,
    scale: pd.Series,
    labels: tuple[str, str],
    x_label: str,
    x_line: float | None = None,
) -> Panel:
    """Return a panel with a row for each result, whose figures are multiplied by `scale`."""
    table = predicted.assign(
        row=np.arange(len(predicted)),
        low=predicted["range_low"].fillna(predicted["ci_low"]),
        high=predicted["range_high"].fillna(predicted["ci_high"]),
    )

    def series(label: str, rows: pd.DataFrame, columns: list[str], colour: int) -> Series:
        point, low, high = (rows[x] * scale[rows.index] for x in columns)
        offset = -_ROW_OFFSET if colour == GREY else _ROW_OFFSET
        return Series(label, point, rows["row"] + offset, low, high, "points", colour)

    theirs, ours = labels
    agrees = table["verdict"] == AGREES
    drawn = [
        series(theirs, table, ["published", "published_low", "published_high"], GREY),
        series(f"{ours}: agrees", table[agrees], ["mean", "low", "high"], BLUE),
        series(f"{ours}: a miss", table[~agrees], ["mean", "low", "high"], ORANGE),
    ]
    names = [
        f"{x.source} \N{MIDDLE DOT} {x.result}" + (": none" if np.isnan(x.mean) else "")
        for x in table.itertuples()
    ]
    return Panel("", x_label, "", drawn, names, x_line=x_line)
