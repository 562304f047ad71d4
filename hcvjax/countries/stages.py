"""This module works out the liver stages of infections that began at a range of earlier times."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.model.clock import OLDEST_AGE_YEARS
from hcvjax.schema.transitions import Timing, Transitions

YEARS = np.arange(OLDEST_AGE_YEARS)
CHRONIC = ("f0", "f1", "f2", "f3", "f4", "dc", "hcc")
# Decompensation has one state for its first year and one for the later years.
_STATES = (*CHRONIC, "dc_later")


class Mix(NamedTuple):
    """A mix describes the chronic infections of people who are still alive."""

    shares: dict[str, float]
    liver_deaths_per_year: float

    def with_acute(self, acute: float) -> dict[str, float]:
        """Return a survey's `stage_shares`, in which the share `acute` is not yet chronic."""
        return {"acute": acute} | {name: x * (1 - acute) for name, x in self.shares.items()}


def mix_of(chain: Transitions, began: Float[np.ndarray, " years"]) -> Mix:
    """Return the mix if infections became chronic each of `YEARS` ago, in proportion to `began`."""
    after, dying = _course_of(chain)
    people = began @ after
    shares = dict(zip(_STATES, (people / people.sum()).tolist(), strict=True))
    shares["dc"] += shares.pop("dc_later")
    return Mix(shares, float(people @ dying / people.sum()))


def by_age(
    chain: Transitions, began: Float[np.ndarray, " years"]
) -> Float[np.ndarray, "ages stages"]:
    """Return the shares of the `CHRONIC` stages at each age, among those who are still alive.

    An infection may have become chronic at any earlier age, in proportion to `began`.
    """
    people = np.cumsum(began[:, None] * _course_of(chain)[0], axis=0)
    people[:, _STATES.index("dc")] += people[:, _STATES.index("dc_later")]
    chronic = people[:, : len(CHRONIC)]
    return np.asarray(chronic / chronic.sum(axis=1, keepdims=True))


@lru_cache(maxsize=8)
def _course_of(
    chain: Transitions,
) -> tuple[Float[np.ndarray, "years states"], Float[np.ndarray, " states"]]:
    """Return the chance of each state in each year from F0, and each state's yearly deaths."""
    moves = np.zeros((len(_STATES), len(_STATES)))
    dying = np.zeros(len(_STATES))
    first_year, later = (list(chain.steps(x)) for x in (Timing.FIRST_YEAR, Timing.LATER))
    for row, state in enumerate(_STATES):
        ways_out = {
            step.target: probability
            for step, probability in (first_year if state == "dc" else later)
            if step.source == state.removesuffix("_later")
        }
        moves[row] = [ways_out.get(target, 0) for target in _STATES]
        stays_in = _STATES.index("dc_later") if state == "dc" else row
        moves[row, stays_in] = 1 - sum(ways_out.values())
        dying[row] = ways_out.get("death", 0)
    after = np.eye(1, len(_STATES))
    while len(after) < YEARS.size:  # Each pass doubles the years, as a fit tries many chains.
        after = np.vstack([after, after @ moves])
        moves = moves @ moves
    return after[: YEARS.size], dying
