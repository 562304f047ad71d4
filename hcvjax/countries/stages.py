"""This module works out the liver stages of infections that began at a range of earlier times."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.model.clock import OLDEST_AGE_YEARS
from hcvjax.schema.drawn import PerDraw, apart, side_by_side, weighted_sum
from hcvjax.schema.transitions import Timing, Transitions
from hcvjax.setup.translate import after_each_step

YEARS = np.arange(OLDEST_AGE_YEARS)
CHRONIC = ("f0", "f1", "f2", "f3", "f4", "dc", "hcc")
# Decompensation has one state for its first year and one for the later years.
_STATES = (*CHRONIC, "dc_later")
_STAGE_OF_STATE = np.array(
    [[x.removesuffix("_later") == y for y in CHRONIC] for x in _STATES], float
)


class Mix(NamedTuple):
    """A mix describes the chronic infections of people who are still alive."""

    shares: dict[str, PerDraw]
    liver_deaths_per_year: PerDraw

    def with_acute(self, acute: float) -> dict[str, float]:
        """Return a survey's `stage_shares`, in which the share `acute` is not yet chronic."""
        return {"acute": acute} | {name: x * (1 - acute) for name, x in self.shares.items()}


def mix_of(chain: Transitions, began: Float[np.ndarray, "*draws years"]) -> Mix:
    """Return the mix if infections became chronic each of `YEARS` ago, in proportion to `began`."""
    after, dying = _course_of(chain)
    people = began[..., None, :] @ after
    people /= people.sum(axis=-1, keepdims=True)
    shares = apart((people @ _STAGE_OF_STATE)[..., 0, :])
    return Mix(dict(zip(CHRONIC, shares, strict=True)), weighted_sum(people[..., 0, :], dying))


def by_age(
    chain: Transitions, began: Float[np.ndarray, "*draws years"]
) -> Float[np.ndarray, "*draws ages stages"]:
    """Return the shares of the `CHRONIC` stages at each age, among those who are still alive.

    An infection may have become chronic at any earlier age, in proportion to `began`.
    """
    people = np.cumsum(began[..., None] * _course_of(chain)[0], axis=-2)
    return np.asarray(people @ _STAGE_OF_STATE / (people @ np.ones((len(_STATES), 1))))


def _course_of(
    chain: Transitions,
) -> tuple[Float[np.ndarray, "*draws years states"], Float[np.ndarray, "*draws states"]]:
    """Return the chance of each state in each year from F0, and each state's yearly deaths."""
    chances = side_by_side(x for _, x in chain)
    moves = np.zeros((*chances.shape[:-1], len(_STATES), len(_STATES)))
    dying = np.zeros(moves.shape[:-1])
    first_year, later = (list(chain.steps(x)) for x in (Timing.FIRST_YEAR, Timing.LATER))
    for row, state in enumerate(_STATES):
        ways_out = {
            step.target: probability
            for step, probability in (first_year if state == "dc" else later)
            if step.source == state.removesuffix("_later")
        }
        ways_out["dc_later" if state == "dc" else state] = 1 - sum(ways_out.values())
        for target in ways_out.keys() & _STATES:
            moves[..., row, _STATES.index(target)] = ways_out[target]
        dying[..., row] = ways_out.get("death", 0)
    return after_each_step(moves, YEARS.size), dying
