"""This module describes the figures that set each prediction beside its source."""

import numpy as np
import pandas as pd

from hcvjax.report.chart import BLUE, GREY, ORANGE, Figure, Panel, Series
from hcvjax.studies.evidence.scoring import AGREES

_ROW_OFFSET = 0.17  # Their point and ours stand this far either side of a row's line.
_CAPTION = (
    "A grey bar is the source's interval, where we saw one. Ours is the 95% range of the draws, or "
    "the interval of simulation where nothing was drawn."
)


def beside_sources(name: str, theirs: str, predicted: pd.DataFrame) -> Figure:
    """Return the figure of each prediction, as a percentage of the figure that is `theirs`."""
    table = predicted.assign(row=np.arange(len(predicted)))

    def series(label: str, rows: pd.DataFrame, columns: list[str], colour: int) -> Series:
        point, low, high = (100 * rows[x] / rows["published"] for x in columns)
        offset = -_ROW_OFFSET if colour == GREY else _ROW_OFFSET
        return Series(label, point, rows["row"] + offset, low, high, "points", colour)

    agrees = table["verdict"] == AGREES
    drawn = [
        series(theirs, table, ["published", "published_low", "published_high"], GREY),
        series("Ours: agrees", table[agrees], ["ours", "low", "high"], BLUE),
        series("Ours: a miss", table[~agrees], ["ours", "low", "high"], ORANGE),
    ]
    names = [
        f"{x.source} \N{MIDDLE DOT} {x.result}" + (": none" if np.isnan(x.ours) else "")
        for x in table.itertuples()
    ]
    panel = Panel("", "Per cent of the source's figure", "", drawn, names, x_line=100)
    return Figure(name, _CAPTION, [panel])
