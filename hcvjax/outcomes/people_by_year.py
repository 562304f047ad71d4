"""From a tally's counts of events to people and person-years."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.parameters import Stage
from hcvjax.model.yearly import Changes, Flows, Years

Series = Float[np.ndarray, "replications policies readings"]


def counted(values: ArrayLike, readings: int) -> np.ndarray:
    return np.asarray(values)[..., :readings].astype(np.int64)


class Stock(NamedTuple):
    """People at each reading, and the years that they lived since the reading before."""

    people: np.ndarray
    years: np.ndarray

    def less(self, other: "Stock") -> "Stock":
        return Stock(self.people - other.people, self.years - other.years)

    def of(self, stage: int | slice) -> "Stock":
        return Stock(self.people[..., stage, :], self.years[..., stage, :])


def past(events: np.ndarray, days_to_reading: np.ndarray) -> Stock:
    """Those who have had an event."""
    people, years = np.cumsum(events, axis=-1), days_to_reading % 2**32 / DAYS_PER_YEAR
    years[..., 1:] += people[..., :-1]
    return Stock(people, years)


class Infected:
    """The infections of one tally. Person-years with virus or antibodies need kernels with care."""

    def __init__(self, years: Years, readings: int) -> None:
        bounds, days, self.entries, events = (counted(x, readings) for x in years[:4])
        first_change = len(Flows._fields)
        self.flows = dict(zip(Flows._fields, np.moveaxis(events, -2, 0), strict=False))
        reached, changes = past(bounds, days), events[..., first_change:, :]
        after = years.days_after_changes
        changed = past(changes, 0 * changes if after is None else counted(after, readings))
        since = {name: changed.of(number) for number, name in enumerate(Changes._fields)}

        self.in_stage = reached.of(slice(-1)).less(reached.of(slice(1, None)))
        self.liver_dead = self.in_stage.of(Stage.DEAD)
        self.viraemic = reached.of(Stage.ACUTE).less(since["viraemia_ends"])
        ever = since["antibodies_begin"].less(since["antibody_lifespan_ends"])
        self.antibody = ever.less(self.liver_dead)
        self.ever_treated = np.cumsum(self.flows["first_treatments"], axis=-1)
        self.failures_dead = since["failures_die"].people
