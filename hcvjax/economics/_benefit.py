"""Net monetary benefit."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any


def net_benefit(cost: Any, effect: Any, wtp: float) -> Any:
    """`wtp` times the effect, less the cost. Give differences for an incremental benefit."""
    return wtp * effect - cost


def critical_uptake(nmb_by_uptake: Mapping[float, float], threshold: float = 0.0) -> float | None:
    """The uptake whose gain over the next lower one is the smallest that reaches `threshold`."""
    steps = pairwise(sorted(nmb_by_uptake.items()))
    gains = {uptake: nmb - lower for (_, lower), (uptake, nmb) in steps if nmb - lower >= threshold}
    return min(gains, key=lambda uptake: gains[uptake], default=None)
