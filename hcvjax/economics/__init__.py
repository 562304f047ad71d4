"""Analyse cost-effectiveness on plain tables, in float64.

It knows nothing of hepatitis. Throughout, `wtp` is the willingness to pay for a unit of effect, and
a draw is one sample of the uncertain parameters.
"""

from hcvjax.economics._decisions import (
    acceptability,
    critical_uptake,
    evpi,
    frontier,
    net_benefit,
    pairwise,
    plane,
)
from hcvjax.economics._information import evppi

__all__ = [
    "acceptability",
    "critical_uptake",
    "evpi",
    "evppi",
    "frontier",
    "net_benefit",
    "pairwise",
    "plane",
]
