"""Describe a figure, and store its numbers. Studies build these, and only `figures` draws them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hcvjax._errors import HcvjaxError

Style = Literal[
    "line", "marked", "dashed", "points", "cloud", "bars", "columns", "outline", "countries"
]
# These name the places in the palette of figures.py.
GREY, BLUE, ORANGE, GREEN, PURPLE, AMBER, SKY_BLUE, BLACK = range(8)
FIGURES_FILE = "figures/figures.json"
FORMAT_VERSION = 1


class Series:
    """A series is one labelled set of points.

    `low` and `high` bound y, or x in a panel of rows. `colour` is a place in the palette, by
    default the series' own place in its panel. Each of the `notes` is written beside its point.
    In a map, every series has the style "countries" and no points, and its notes are ISO codes.
    """

    def __init__(
        self,
        label: str,
        x: ArrayLike,
        y: ArrayLike,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        style: Style = "marked",
        colour: int | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self.label = label
        self.style = style
        self.colour = colour
        self.notes = notes
        self.x = np.asarray(x, float)
        self.y = np.asarray(y, float)
        self.low, self.high = (
            None if end is None else np.asarray(end, float) for end in (low, high)
        )


@dataclass(frozen=True)
class Panel:
    """A panel is one pair of axes. `x_line` and `y_line` place dotted lines for reference."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    rows: Sequence[str] = ()  # These name y = 0, 1, 2 ..., from the top.
    x_line: float | None = None
    y_line: float | None = None
    from_zero: bool = False
    y_top: float | None = None
    x_is_year: bool = False

    @property
    def is_map(self) -> bool:
        return any(x.style == "countries" for x in self.series)


@dataclass(frozen=True)
class Figure:
    """A figure is a row of panels, with one legend and a caption."""

    name: str  # Its files take this name.
    caption: str
    panels: Sequence[Panel]
    is_small: bool = False  # Two such stand side by side in a brief.


def as_json(figures: Sequence[Figure]) -> bytes:
    """Return the content of the file that holds these figures."""
    return as_text({"format_version": FORMAT_VERSION, "figures": figures}).encode()


def as_text(holding_figures: object) -> str:
    """Return a figure, or plain data that holds some, as JSON."""

    def plain(value: Any) -> Any:
        """Return an array, a NumPy number or a part of a figure in a form that JSON can hold."""
        if isinstance(value, np.ndarray):  # JSON has no NaN, so null stands for it.
            return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
        return value.item() if isinstance(value, np.generic) else vars(value)

    return json.dumps(holding_figures, default=plain)


def stored_figures(folder: Path) -> list[Figure]:
    """Return the figures that are stored in a run's folder."""

    def panel(stored: dict[str, Any]) -> Panel:
        stored["series"] = [Series(**x) for x in stored["series"]]
        return Panel(**stored)

    try:
        stored = json.loads((folder / FIGURES_FILE).read_bytes())
        if stored["format_version"] == FORMAT_VERSION:
            return [Figure(**x | {"panels": [*map(panel, x["panels"])]}) for x in stored["figures"]]
    except (OSError, ValueError, KeyError, TypeError):
        raise HcvjaxError(
            f"{folder} has no readable {FIGURES_FILE}, which earlier versions and a sweep's jobs "
            "do not write; use any images in its figures folder, or run it again"
        ) from None
    raise HcvjaxError(f"{folder} was written by a newer hcvjax; upgrade to plot it")
