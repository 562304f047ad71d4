"""This module says how each draw carries out a strategy.

A strategy is written against current care as configured, and each draw has care of its own. So a
lever is taken as a change from current care, and one that changes nothing does so in every draw.
"""

import numpy as np
from jaxtyping import Float

from hcvjax.schema.config import Config
from hcvjax.schema.drawn import PerDraw, column, unstacked
from hcvjax.schema.levers import DECLARED, Lever, Levers, in_years
from hcvjax.schema.quantities import Kind, Quantity
from hcvjax.schema.setting import Setting
from hcvjax.studies.draws.cases import Values
from hcvjax.studies.options import LEVERS

ByYear = Float[np.ndarray, "*#draws years"]


def levers_in(config: Config, drawn: Setting, values: Values, levers: Levers) -> Levers:
    """Return a strategy's levers as each draw carries them out."""
    configured, in_draws = (dict(x.current_care.numbers()) for x in (config.setting, drawn))
    for parts, own in levers.numbers():
        usual, care = (x.get(parts, 0.0) for x in (configured, in_draws))
        factor = values.get(LEVERS + parts[-1])
        if factor is None and _is_the_same(usual, care):
            continue
        # A change is not straight between the years of a path, so each year gets its own value.
        knots = [year for x in (own, usual, care) if isinstance(x, dict) for year in x]
        first = min(own) if isinstance(own, dict) else config.first_calendar_year or 0
        years = np.arange(first, max([first, *knots]) + 1)
        planned, before, now = (in_years(x, years) for x in (own, usual, care))
        quantity = DECLARED[parts[-1]].quantity
        assert quantity
        if factor is not None:
            planned = _achieved(quantity, planned, before, factor)
        each = unstacked(np.clip(_over(quantity, planned, before, now), 0, quantity.high))
        carried = dict(zip(years.tolist(), each, strict=True)) if knots else each[0]
        levers = levers.with_numbers({parts: carried})
    return levers


def _is_the_same(usual: Lever, care: PerDraw) -> bool:
    return usual is care or (isinstance(usual, float) and np.array_equal(usual, care))


def _achieved(quantity: Quantity, planned: ByYear, usual: ByYear, factor: PerDraw) -> ByYear:
    """Return a lever's value, with its change from current care times a drawn factor.

    As in a beta here, the spread is less where the value lies near 0, or a share near 1.
    """
    top = np.where((quantity.kind is Kind.SHARE) & (planned <= 1), 1, np.inf)
    reach = np.clip(planned - usual, -planned, top - planned)
    return np.asarray(np.clip(planned + (column(factor) - 1) * reach, 0, top))


def _over(quantity: Quantity, planned: ByYear, usual: ByYear, drawn: ByYear) -> ByYear:
    """Return the value that changes the drawn care as the planned one changes the usual.

    A cut is in proportion. A share closes the same part of its gap to 1, and any other number rises
    by the same amount.
    """
    raised = drawn + (planned - usual)
    if quantity.kind is Kind.SHARE:
        # A drive may test its group more than once a year, and its gap is to the next whole pass.
        whole = np.floor(usual) + 1
        closed = drawn + np.maximum(whole - drawn, 0) * (planned - usual) / (whole - usual)
        raised = np.where(planned <= whole, closed, np.maximum(planned, drawn))
    cut = drawn * planned / np.where(usual > 0, usual, 1)
    return np.asarray(np.where(drawn == usual, planned, np.where(planned < usual, cut, raised)))
