"""This module writes the page on others' results."""

import numpy as np
import pandas as pd

from hcvjax._errors import series_of
from hcvjax.report import words
from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import Section

PREDICTION = "prediction"
AGREES = "agrees"
MISS = "miss"
NOT_JUDGED = "not judged"
_RULE = (
    "A prediction agrees if it lies inside the source's interval or range, or within 10% where "
    "there is none. Only each source's starting point was fitted."
)
_EXPERIMENTS = "Each column after the verdict is an experiment: the same run, with that change."
_ROW_OFFSET = 0.15  # Their point and ours stand this far either side of a row's line.


def _predicted(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the runs in which no assumption was changed."""
    return table[table["experiment"] == PREDICTION].reset_index(drop=True)


def answer(table: pd.DataFrame) -> list[str]:
    """Return the sentences on how many results agree, and how many misses an experiment mends."""
    table = table[table["verdict"] != NOT_JUDGED]
    predicted = _predicted(table)
    agrees = (predicted["verdict"] == AGREES).groupby(predicted["source"], sort=False)
    each = series_of(f"{x.sum()} of {x.size} for {source}" for source, x in agrees)
    total = int(agrees.sum().sum())
    sentences = [
        f"The model agrees with {total} of {len(predicted)} results that others published or "
        f"observed, and misses {len(predicted) - total}. It agrees with {each}.",
        _RULE,
    ]
    if len(table) > len(predicted):
        ever = (table["verdict"] == AGREES).groupby([table["source"], table["result"]]).any().sum()
        sentences.append(
            f"Changing an assumption, as the tables below do, mends {ever - total} of the misses. "
            "That points to a cause, and does not show which model is right."
        )
    return sentences


def _published(row: pd.Series) -> str:
    """Return the source's figure as text."""
    figures = row[["published", "published_low", "published_high"]]
    return words.quoted(*figures, percent=row["is_share"])


def _ours(row: pd.Series, *, interval: bool = True) -> str:
    """Return the simulated figure as text."""
    if np.isnan(row["mean"]):
        return "out of reach"
    return words.estimate(row, percent=row["is_share"], digits=3, interval=interval)


def _cells(predicted: pd.DataFrame) -> pd.DataFrame:
    """Return the table of their figure, ours and the verdict, for each result."""
    rows = [(x["result"], _published(x), _ours(x), x["verdict"]) for _, x in predicted.iterrows()]
    return pd.DataFrame(rows, columns=["Result", "Theirs", "Ours", "Verdict"])


def glance(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table of every prediction, with its source."""
    predicted = _predicted(table)
    return pd.concat([predicted["source"].rename("Source"), _cells(predicted)], axis=1)


def _figure(predicted: pd.DataFrame) -> Figure:
    """Return the figure of each prediction, as a percentage of its source's figure."""

    def series(label: str, rows: pd.DataFrame, columns: list[str], place: int) -> Series:
        mean, low, high = (100 * rows[x] / rows["published"] for x in columns)
        return Series(
            label,
            mean,
            rows.index + (_ROW_OFFSET if place else -_ROW_OFFSET),
            low,
            high,
            "points",
            place,
        )

    ours = ["mean", "ci_low", "ci_high"]
    agrees = predicted["verdict"] == AGREES
    drawn = [
        series("Theirs", predicted, ["published", "published_low", "published_high"], 0),
        series("Ours: agrees", predicted[agrees], ours, 1),
        series("Ours: a miss", predicted[~agrees], ours, 2),
    ]
    names = [
        f"{x.source} \N{MIDDLE DOT} {x.result}" + (": none" if np.isnan(x.mean) else "")
        for x in predicted.itertuples()
    ]
    panel = Panel("", "Per cent of the source's figure", "", drawn, names, x_line=100)
    return Figure("evidence", "Each prediction beside its source, with their intervals.", [panel])


def sections(table: pd.DataFrame) -> list[Section]:
    """Return a section with the figure, and then one with a table for each source."""
    found = [
        Section("Side by side", figure=_figure(_predicted(table[table["verdict"] != NOT_JUDGED])))
    ]
    for source, rows in table.groupby("source", sort=False):
        cells = _cells(_predicted(rows))
        others = rows[rows["experiment"] != PREDICTION]
        for name, tried in others.groupby("experiment", sort=False):
            cells[str(name)] = [
                _ours(x, interval=False) + (", agrees" if x["verdict"] == AGREES else "")
                for _, x in tried.iterrows()
            ]
        found.append(Section(str(source), [_EXPERIMENTS] if len(others) else [], table=cells))
    return found
