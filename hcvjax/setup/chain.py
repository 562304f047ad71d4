"""Follow the chain of liver disease in expectation, with no simulation."""

import numpy as np
from jaxtyping import Float

from hcvjax.schema.drawn import PerDraw, side_by_side
from hcvjax.schema.transitions import Timing, Transitions
from hcvjax.setup.translate import after_each_step

# Decompensation has one state for its first year and this one for the later years.
DC_LATER = "dc_later"


def course_of(
    chain: Transitions, states: tuple[str, ...], years: int, dc_hazard_ratio: PerDraw = 1.0
) -> tuple[Float[np.ndarray, "*draws years states"], Float[np.ndarray, "*draws states"]]:
    """Return the chance of each state in each year from the first, and each one's yearly deaths."""
    draws = side_by_side([dc_hazard_ratio, *(x for _, x in chain)]).shape[:-1]
    moves = np.zeros((*draws, len(states), len(states)))
    dying = np.zeros(moves.shape[:-1])
    first_year, later = (list(chain.steps(x)) for x in (Timing.FIRST_YEAR, Timing.LATER))
    for row, state in enumerate(states):
        stage = "dc" if state == DC_LATER else state
        ways_out = {
            step.target: probability * dc_hazard_ratio if stage == "dc" else probability
            for step, probability in (first_year if state == "dc" else later)
            if step.source == stage
        }
        ways_out[DC_LATER if state == "dc" else state] = 1 - sum(ways_out.values())
        for target in ways_out.keys() & states:
            moves[..., row, states.index(target)] = ways_out[target]
        dying[..., row] = ways_out.get("death", 0)
    return after_each_step(moves, years), dying
