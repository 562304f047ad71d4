"""Store the numbers behind a run's figures, so that they can be plotted again."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hcvjax._errors import HcvjaxError
from hcvjax.report.chart import Figure, Panel, Series

FILE_NAME = "figures/figures.json"
FORMAT_VERSION = 1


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


def read(folder: Path) -> list[Figure]:
    """Return the figures that are stored in a run's folder."""

    def panel(stored: dict[str, Any]) -> Panel:
        stored["series"] = [Series(**x) for x in stored["series"]]
        return Panel(**stored)

    try:
        stored = json.loads((folder / FILE_NAME).read_bytes())
        if stored["format_version"] == FORMAT_VERSION:
            return [Figure(**x | {"panels": [*map(panel, x["panels"])]}) for x in stored["figures"]]
    except (OSError, ValueError, KeyError, TypeError):
        raise HcvjaxError(
            f"{folder} has no readable {FILE_NAME}, which earlier versions and a sweep's jobs do "
            "not write; use any images in its figures folder, or run it again"
        ) from None
    raise HcvjaxError(f"{folder} was written by a newer hcvjax; upgrade to plot it")
