"""Order the countries' strategies by the health that a funder's dollar buys."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from hcvjax import economics
from hcvjax.outcomes.real_terms import ranges_of
from hcvjax.studies.world.country import Finished
from hcvjax.studies.world.tables import WorldResults, is_clear_gain


class _Step(NamedTuple):
    """A step takes one country from one of its policies to another that averts more DALYs."""

    own: Finished
    before: int
    after: int

    def added(self, name: str) -> Float[np.ndarray, " draws"]:
        draws = self.own.outcomes[name]
        return np.asarray(draws[:, self.after] - draws[:, self.before])

    @property
    def spending_per_daly(self) -> float:
        return float(self.added("extra_programme_spending").mean() / self.added("dalys").mean())


def table_of(world: WorldResults) -> pd.DataFrame:
    """Return funding.csv, whose steps go from the most health for a dollar to the least."""
    steps = [step for own in world.countries for step in _steps_of(own)]
    steps.sort(key=lambda x: max(x.spending_per_daly, 0))
    names = [x.treatment for x in world.policies]
    draws = len(world.whole["dalys"])
    spending, dalys = (
        np.reshape([x.added(name) for x in steps], (-1, draws)).T
        for name in ("extra_programme_spending", "dalys")
    )
    so_far = {"spending_so_far": spending.cumsum(axis=1), "dalys_so_far": dalys.cumsum(axis=1)}
    return pd.DataFrame(
        {
            "iso3": [x.own.country.code for x in steps],
            "country": [x.own.country.name for x in steps],
            "treatment": [names[x.after] for x in steps],
            "in_place_of": [names[x.before] for x in steps],
            "added_spending": spending.mean(axis=0),
            "added_dalys": dalys.mean(axis=0),
            "spending_per_added_daly": [x.spending_per_daly for x in steps],
            **{name: x.mean(axis=0) for name, x in so_far.items()},
            **ranges_of(so_far, for_few=True),
        }
    )


def steps_to(steps: pd.DataFrame, share: float) -> pd.DataFrame:
    """Return the first steps that together buy this share of the health that can be bought."""
    short = steps["dalys_so_far"] < share * steps["dalys_so_far"].iloc[-1]
    return steps[: short.sum() + 1]


def _steps_of(own: Finished) -> Iterator[_Step]:
    """Yield the steps along a country's frontier, among strategies whose gain is not chance."""
    dalys = own.outcomes["simulated_dalys"]
    # One that frees money is taken as costing nothing, so that the first step leaves current care.
    spending = np.maximum(own.outcomes["extra_programme_spending"].mean(axis=0), 0)
    options = pd.DataFrame({"cost": spending, "effect": dalys.mean(axis=0)})
    frontier = economics.frontier(options.iloc[[0, *np.flatnonzero(is_clear_gain(dalys))]])
    kept = frontier[frontier["status"] == "ND"].sort_values("effect").index
    for before, after in pairwise(dict.fromkeys([0, *kept])):
        yield _Step(own, before, after)
