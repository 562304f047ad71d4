"""This package analyses cost-effectiveness on plain tables, in float64.

It knows nothing of hepatitis. Throughout, `wtp` is the willingness to pay for a unit of effect, and
a draw is one sample of the uncertain parameters.
"""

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
