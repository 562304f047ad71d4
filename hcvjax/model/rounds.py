"""The paper's care: a round of treatment on each anniversary of the programme's start."""

from jaxtyping import Array, Bool, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, next_reading
from hcvjax.model.luck import Draw
from hcvjax.model.machinery.arrays import take
from hcvjax.model.machinery.draws import Luck
from hcvjax.model.parameters import Intervention


def is_held(policy: Intervention, programme_day: Int32[Array, ""]) -> Bool[Array, ""]:
    """Whether a round that can treat anyone falls on this day of the programme."""
    number = next_reading(programme_day)
    covers = take(policy.coverage_hazard, number + 1) > take(policy.coverage_hazard, number)
    return (programme_day == number * DAYS_PER_YEAR) & covers & (policy.uptake > 0)


def reaches(
    policy: Intervention,
    luck: Luck,
    programme_day: Int32[Array, ""],
    chronic_since: Int32[Array, " n"],
) -> Bool[Array, " n"]:
    """Whether that day's round, or an earlier one, reaches infections chronic since these days.

    Each infection is assigned to treatment once, so those assigned at one uptake are among those
    assigned at any higher one. Each round then reaches the assigned with its coverage.
    """
    assigned = luck.uniform(Draw.ASSIGNMENT) < policy.uptake
    before = take(policy.coverage_hazard, next_reading(chronic_since))
    by_now = take(policy.coverage_hazard, next_reading(programme_day) + 1)
    return assigned & (before + luck.exponential(Draw.ROUNDS_MISSED) < by_now)
