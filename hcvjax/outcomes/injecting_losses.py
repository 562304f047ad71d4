"""This module values what deaths from injecting take, in float64."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.model.lifetime import UNIT_YEARS, Weighting
from hcvjax.model.lives_lost import TimeLost
from hcvjax.model.outcomes import Tallies
from hcvjax.outcomes.prices import Prices

ByMeasure = Float[np.ndarray, "replications policies measures"]


class InjectingLosses(NamedTuple):
    """These are the deaths from injecting and their time, with zeros where there can be none.

    The two net losses leave out what hepatitis C would have taken of that time anyway.
    """

    deaths: Float[np.ndarray, "replications policies"]
    time: ByMeasure
    time_by_earlier_deaths: ByMeasure  # These came before the programme, which no DALY counts.
    net_of_disability: ByMeasure
    net_of_lost_utility: ByMeasure


def injecting_losses(tallies: Tallies, prices: Prices, *, as_published: bool) -> InjectingLosses:
    """Return the losses under standard or under published accounting."""
    lost = tallies.lives_lost
    nothing = np.zeros((*tallies.counts.shape[:2], len(Weighting)))
    if lost is None:
        return InjectingLosses(nothing[..., 0], nothing, nothing, nothing, nothing)
    sums: TimeLost = lost.time_as_published if as_published else lost.time
    time = sums.whole.on_host(UNIT_YEARS)[..., 0, :]
    earlier = lost.time_by_earlier_deaths.on_host(UNIT_YEARS)[..., 0, :]
    known, unaware = np.moveaxis(-np.diff(sums.left_at_bounds.on_host(UNIT_YEARS)), 2, 0)

    def weighed(in_stage: np.ndarray, weights: np.ndarray) -> ByMeasure:
        return np.asarray((in_stage * weights[:, None, None]).sum(axis=-1))

    if_unaware = prices.utility_lost if as_published else prices.utility_lost_unaware
    return InjectingLosses(
        deaths=np.asarray(lost.deaths),
        time=time,
        time_by_earlier_deaths=nothing if as_published else earlier,
        net_of_disability=time - weighed(known + unaware, prices.disability),
        net_of_lost_utility=time
        - weighed(known, prices.utility_lost)
        - weighed(unaware, if_unaware),
    )
