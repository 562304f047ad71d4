"""Lay out what is priced: care and utilities by stage, and the lines of a programme's budget."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from hcvjax.model.state.parameters import Stage
from hcvjax.schema.drawn import PerDraw
from hcvjax.schema.levers import ROLES
from hcvjax.schema.setting import Setting

# This gives each stage's key in the setting, and the category in which its costs are reported.
_PRICED_AS = {
    **dict.fromkeys((Stage.F0, Stage.F1, Stage.F2, Stage.F3), ("f0_f3", "chronic_care")),
    Stage.F4: ("f4", "cirrhosis_care"),
    Stage.DC: ("dc", "cirrhosis_care"),
    Stage.SVR2: ("svr2", "cirrhosis_care"),
    Stage.DC_AFTER_CURE: ("dc", "cirrhosis_care"),
    Stage.HCC: ("hcc", "cancer_care"),
    Stage.LT: ("lt", "transplants"),
}
PROGRAMME = ("antivirals", "screening", "prevention")
CARE = ("chronic_care", "cirrhosis_care", "cancer_care", "transplants")
CATEGORIES = (*PROGRAMME, *CARE)

ANTIBODY_TEST = "screening.cost_per_antibody_test"
RNA_TEST = "screening.cost_per_rna_test"
DRIVE_YEAR = "screening.cost_per_drive_year"
ROUND = "screening.cost_per_round"
COURSE = "costs.per_course"
DELIVERY = "costs.per_course_delivery"
FOLLOW_UP = "costs.per_year.svr2"
OVERHEAD = "costs.programme_overhead_share"


class Prices(NamedTuple):
    """Arrays that have a row for each replication, since a draw of parameters has its own."""

    utility_lost: Float[np.ndarray, "replications stages"]
    utility_lost_unaware: Float[np.ndarray, "replications stages"]
    disability: Float[np.ndarray, "replications stages"]
    per_year: Float[np.ndarray, "replications care stages"]
    on_entry: Float[np.ndarray, "replications care stages"]


def prices_of(setting: Setting, replications: int, *, everyone_in_care: bool) -> Prices:
    """Return the prices of so many replications of a setting."""
    utilities = setting.utilities
    costs = setting.costs
    lost, unaware, disability = np.zeros((3, replications, len(Stage)))
    per_year, on_entry = np.zeros((2, replications, len(CARE), len(Stage)))
    lost[:, Stage.DEAD] = unaware[:, Stage.DEAD] = disability[:, Stage.DEAD] = 1
    for stage, (key, category) in _PRICED_AS.items():
        lost[:, stage] = 1 - getattr(utilities.by_stage, key)
        if_unaware = getattr(utilities.undiagnosed, key, None)
        unaware[:, stage] = lost[:, stage] if if_unaware is None else 1 - if_unaware
        disability[:, stage] = getattr(utilities.disability_weights, key)
        in_care: PerDraw = 1.0 if everyone_in_care else getattr(costs.in_care_share, key)
        cell = slice(None), CARE.index(category), stage
        per_year[cell] = getattr(costs.per_year, key) * in_care
        if stage not in (Stage.F1, Stage.F2, Stage.F3, Stage.SVR2):
            on_entry[cell] = getattr(costs.on_entry, key) * (1.0 if stage == Stage.LT else in_care)
    return Prices(lost, unaware, disability, per_year, on_entry)


def billed(whole: np.ndarray, diagnosed: np.ndarray, axis: int) -> np.ndarray:
    """Return the amounts by stage that are paid for. `axis` is that of stages, and is negative.

    Only the diagnosed get care, but a transplant is always paid for.
    """
    is_transplant = np.arange(whole.shape[axis]) == Stage.LT
    return np.where(is_transplant.reshape(-1, *[1] * (-1 - axis)), whole, diagnosed)


class BudgetLine(NamedTuple):
    """One priced thing."""

    name: str
    category: str
    unit: str


# Quantities, here and in the results, go by the setting's key for their price.
LINES = {
    ANTIBODY_TEST: BudgetLine("antibody_tests", "screening", "tests"),
    RNA_TEST: BudgetLine("rna_tests", "screening", "tests"),
    "costs.per_extra_confirmation": BudgetLine("tracing_to_confirm", "screening", "people"),
    "costs.per_extra_start": BudgetLine("tracing_to_start", "screening", "people"),
    "costs.per_call_back": BudgetLine("call_backs", "screening", "people"),
    DRIVE_YEAR: BudgetLine("fixed_cost_of_drives", "screening", "drive-years"),
    ROUND: BudgetLine("fixed_cost_of_rounds", "screening", "rounds"),
    COURSE: BudgetLine("antivirals", "antivirals", "courses"),
    DELIVERY: BudgetLine("delivery_of_courses", "antivirals", "courses"),
    FOLLOW_UP: BudgetLine("follow_up_of_cured_cirrhosis", "antivirals", "person-years"),
    **{
        key: BudgetLine(role.line or name, "prevention", role.billed_per.value)
        for name, role in ROLES.items()
        if role.billed_per
        for key in role.prices
    },
}


def bill(
    quantities: Mapping[str, np.ndarray], price_of: Callable[[str], ArrayLike]
) -> dict[str, np.ndarray]:
    """Return the cost of each category of the programme: its lines, and the overhead on them."""
    costs = dict.fromkeys(PROGRAMME, 0.0 * quantities[COURSE])
    for key, quantity in quantities.items():
        category = LINES[key].category
        costs[category] = costs[category] + quantity * price_of(key)
    return {name: x * np.add(1, price_of(OVERHEAD)) for name, x in costs.items()}
