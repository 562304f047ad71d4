"""WHO's goals for elimination, and the verdicts that a run can give on them."""

from typing import Literal, NamedTuple

BASELINE_YEAR = 2015
GOAL_YEAR = 2030
MET = "met"
NOT_MET = "not met"
UNCLEAR = "unclear"
TOO_FEW = "too few to tell"
NOT_JUDGED = "not judged without transmission"
NOT_MODELLED = "not modelled"


class Goal(NamedTuple):
    """A rate meets its goal at or below the target, and a fall or a share at or above it."""

    kind: Literal["fall", "rate", "share"]
    target: float
    heading: str
    # A goal of the gold tier is a lower target for this goal of elimination.
    step_towards: str = ""


# The shares come from WHO's strategy of 2016 and, for the gold tier, from its statement on Egypt of
# 2023. The other goals come from its interim guidance on validation (2021).
GOALS = {
    "fall_in_infections": Goal("fall", 0.80, "New infections: 80% fewer"),
    "fall_in_liver_deaths": Goal("fall", 0.65, "Liver deaths: 65% fewer"),
    "infections_per_100000": Goal("rate", 5, "New chronic infections: 5 per 100,000"),
    "liver_deaths_per_100000": Goal("rate", 2, "Liver deaths: 2 per 100,000"),
    "infections_per_100_injectors": Goal("rate", 2, "New infections: 2 per 100 who inject drugs"),
    "diagnosed": Goal("share", 0.90, "Diagnosed: 90%"),
    "treated_of_diagnosed": Goal("share", 0.80, "Treated: 80% of those"),
    "gold_tier_diagnosed": Goal("share", 0.80, "Gold tier, diagnosed: 80%", "diagnosed"),
    "gold_tier_treated": Goal(
        "share", 0.70, "Gold tier, treated: 70% of those", "treated_of_diagnosed"
    ),
}
