"""This module computes net monetary benefit."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any


def net_benefit(cost: Any, effect: Any, wtp: Any) -> Any:
    """Return `wtp` times the effect, less the cost.

    Give differences in cost and effect for an incremental benefit.
    """
    return wtp * effect - cost


def critical_uptake(nmb_by_uptake: Mapping[float, float], threshold: float = 0.0) -> float | None:
    """Return the uptake with the smallest gain that still reaches `threshold`, or None.

    An uptake's gain is its net monetary benefit less that of the next lower uptake.
    """
    steps = pairwise(sorted(nmb_by_uptake.items()))
    gains = {uptake: nmb - lower for (_, lower), (uptake, nmb) in steps if nmb - lower >= threshold}
    return min(gains, key=lambda uptake: gains[uptake], default=None)
