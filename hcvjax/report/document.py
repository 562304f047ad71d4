"""What a report is made of. Studies describe figures; `figures` alone draws them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd


@dataclass(frozen=True)
class Series:
    """`low` and `high` bound y, or x in a panel of rows."""

    label: str
    x: Any
    y: Any
    low: Any = None
    high: Any = None
    style: Literal["line", "marked", "dashed", "points", "cloud", "bars", "outline"] = "marked"
    colour: int | None = None  # a place in the palette; by default the series' own place


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    rows: Sequence[str] = ()  # names for y = 0, 1, 2 ..., from the top
    x_line: float | None = None
    y_line: float | None = None
    from_zero: bool = False


@dataclass(frozen=True)
class Figure:
    name: str  # of its files
    caption: str
    panels: Sequence[Panel]


@dataclass(frozen=True)
class Section:
    """A table's cells are finished text."""

    title: str
    text: Sequence[str] = ()
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    folded: bool = False


@dataclass(frozen=True)
class Report:
    title: str
    answer: Sequence[str]
    sections: Sequence[Section]
    glance: pd.DataFrame | None = None  # the short table that the command prints
    warnings: list[str] = field(default_factory=list)
