"""Give the countries' shapes on a map of the world."""

import json
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from jaxtyping import Float

from hcvjax._files import CONF

Points = Float[np.ndarray, "points 2"]
CREDIT = (
    "Outlines are Natural Earth's, and a dot stands for a small country. Borders imply no "
    "judgement on the status of any territory."
)
# These define the Equal Earth projection, in which every country keeps its share of the area.
_A1, _A2, _A3, _A4 = 1.340264, -0.081106, 0.000893, 0.003796


@cache
def _shipped() -> dict[str, Any]:
    return dict(json.loads((CONF / "data/countries/outlines.json").read_bytes()))


def outlined() -> list[str]:
    """Return the codes of the places that are large enough for an outline."""
    return list(_shipped()["outlines"])


def outlines_of(codes: Iterable[str]) -> list[Points]:
    return [_projected(ring) for x in codes for ring in _shipped()["outlines"].get(x, ())]


def dots_of(codes: Iterable[str]) -> Points:
    """Return a point for each of these places that has no outline."""
    points = _shipped()["points"]
    return _projected([points[x] for x in codes if x in points])


def _projected(degrees: list[list[float]]) -> Points:
    longitude, latitude = np.radians(np.reshape(degrees, (-1, 2))).T
    angle = np.arcsin(np.sqrt(3) / 2 * np.sin(latitude))
    height = _A1 * angle + _A2 * angle**3 + _A3 * angle**7 + _A4 * angle**9
    slope = _A1 + 3 * _A2 * angle**2 + 7 * _A3 * angle**6 + 9 * _A4 * angle**8
    return np.column_stack([2 / np.sqrt(3) * longitude * np.cos(angle) / slope, height])
