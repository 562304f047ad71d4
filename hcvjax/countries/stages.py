"""Work out the liver stages of infections that began at a range of earlier times."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.model.state.clock import OLDEST_AGE_YEARS
from hcvjax.schema.drawn import PerDraw, unstacked, weighted_sum
from hcvjax.schema.transitions import Transitions
from hcvjax.setup.chain import DC_LATER, course_of

YEARS = np.arange(OLDEST_AGE_YEARS)
CHRONIC = ("f0", "f1", "f2", "f3", "f4", "dc", "hcc")
_STATES = (*CHRONIC, DC_LATER)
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
    after, dying = course_of(chain, _STATES, YEARS.size)
    people = began[..., None, :] @ after
    people /= people.sum(axis=-1, keepdims=True)
    shares = unstacked((people @ _STAGE_OF_STATE)[..., 0, :])
    return Mix(dict(zip(CHRONIC, shares, strict=True)), weighted_sum(people[..., 0, :], dying))


def by_age(
    chain: Transitions, began: Float[np.ndarray, "*draws years"]
) -> Float[np.ndarray, "*draws ages stages"]:
    """Return the shares of the `CHRONIC` stages at each age, among those who are still alive.

    An infection may have become chronic at any earlier age, in proportion to `began`.
    """
    people = np.cumsum(began[..., None] * course_of(chain, _STATES, YEARS.size)[0], axis=-2)
    return np.asarray(people @ _STAGE_OF_STATE / (people @ np.ones((len(_STATES), 1))))
