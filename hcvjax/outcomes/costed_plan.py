"""Lay out each strategy's programme as a budget: by year and line, with its yearly targets."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.economics._intervals import mean_of
from hcvjax.outcomes.prices import LINES, OVERHEAD, ROUND
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.outcomes.results import Results
from hcvjax.schema.keys import value_at

TABLE = "costed_plan"
OF_OVERHEAD = "overhead"  # The category, and the name, of the line that is a share of the rest.
OF_TARGETS = "target"  # The category of the lines that count people, and cost nothing.
_TARGETS = {
    "people_tested": "antibody_tests",
    "people_diagnosed": "diagnoses",
    "people_treated": "treatments",
    "people_cured": "cures",
}


class _Row(NamedTuple):
    line: str
    category: str
    quantity: Float[np.ndarray, "policies years"]
    unit: str
    unit_price: float = 0.0
    stated_unit_price: float = 0.0


def columns(results: Results, real: RealOutcomes) -> tuple[list[str], dict[str, np.ndarray]]:
    """Return the lines, and the columns of costed_plan.csv by policy, programme year and line."""
    lines, categories, quantities, units, prices, stated = zip(*_rows(results, real), strict=True)
    years = results.experiment.config.programme_years
    quantity = np.stack(quantities, axis=-1)[:, 1 : years + 1]
    extra = quantity - quantity[results.status_quo_columns]
    found = {
        "category": categories,
        "quantity": quantity,
        "unit": units,
        "unit_price": prices,
        "cost": quantity * prices,
        "extra_quantity": extra,
        "extra_cost": extra * prices,
        "stated_unit_price": stated,
    }
    return list(lines), {name: np.broadcast_to(x, quantity.shape) for name, x in found.items()}


def _rows(results: Results, real: RealOutcomes) -> Iterator[_Row]:
    stated = results.experiment.config.setting

    def prices(key: str) -> tuple[float, float]:
        return results.mean_of_input(key), value_at(stated, key)

    quantities = results.mean_quantities
    priced = [
        _Row(line.name, line.category, quantities[key], line.unit, *prices(key))
        for key, line in LINES.items()
        if key != ROUND  # A strategy has no rounds.
    ]
    yield from priced
    the_rest = np.sum([x.quantity * x.unit_price for x in priced], axis=0)
    yield _Row(OF_OVERHEAD, OF_OVERHEAD, the_rest, "cost of the other lines", *prices(OVERHEAD))
    for line, outcome in _TARGETS.items():
        yield _Row(line, OF_TARGETS, mean_of(real[outcome]), "people")
