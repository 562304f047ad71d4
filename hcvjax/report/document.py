"""These classes describe a report, whether it is shown as a page or in a terminal."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from hcvjax.report.chart import Figure

MOST_COLUMNS = 6  # If there are more strategies, each gets a row.
MOST_OPEN_ROWS = 14  # A longer table starts folded.


@dataclass(frozen=True)
class Section:
    """A section has paragraphs, and may have a figure and a table whose cells are finished text."""

    title: str
    text: Sequence[str] = ()
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    folded: bool = False


@dataclass(frozen=True)
class Report:
    """A report opens with its answer and its warnings, and goes on to its sections."""

    title: str
    answer: Sequence[str]
    sections: Sequence[Section]
    glance: pd.DataFrame | None = None  # This is the short table that the command prints.
    warnings: list[str] = field(default_factory=list)

    @property
    def figures(self) -> list[Figure]:
        """Return the sections' figures, in order."""
        return [section.figure for section in self.sections if section.figure]


def upright(table: pd.DataFrame, heading: str) -> pd.DataFrame:
    """Return the table with a column for each strategy, in place of a row, if they are few.

    A strategy's title is the user's own, so it may be the same as `heading` or as another title.
    """
    if len(table) > MOST_COLUMNS:
        return table
    return table.set_index("Strategy").T.rename_axis(heading).reset_index(allow_duplicates=True)
