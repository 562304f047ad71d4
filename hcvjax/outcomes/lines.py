"""The lines of a programme's budget, each a quantity at one price, and their bill."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hcvjax.outcomes.prices import PROGRAMME
from hcvjax.schema.levers import ROLES

ANTIBODY_TEST = "screening.cost_per_antibody_test"
RNA_TEST = "screening.cost_per_rna_test"
DRIVE_YEAR = "screening.cost_per_drive_year"
ROUND = "screening.cost_per_round"
COURSE = "costs.per_course"
DELIVERY = "costs.per_course_delivery"
FOLLOW_UP = "costs.per_year.svr2"
OVERHEAD = "costs.programme_overhead_share"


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
