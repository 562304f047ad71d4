"""Cost-effectiveness analysis on plain tables, in float64. It knows nothing of hepatitis."""

from hcvjax.economics._benefit import critical_uptake, net_benefit
from hcvjax.economics._frontier import frontier
from hcvjax.economics._information import evppi
from hcvjax.economics._uncertainty import acceptability, evpi, pairwise, plane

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
