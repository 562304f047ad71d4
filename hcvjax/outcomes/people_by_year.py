"""Turn yearly counts of events into numbers of people and person-years."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from hcvjax.model.accounting.lives_lost import LivesLost
from hcvjax.model.accounting.yearly import Changes, Flows, Years
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.model.state.parameters import Stage

Readings = Float[np.ndarray, "replications policies readings"]


def counted(values: ArrayLike, readings: int) -> np.ndarray:
    """Return the first `readings` along the last axis."""
    return np.asarray(values)[..., :readings]


class Stock(NamedTuple):
    """A stock holds the people at each reading, and the years lived since the reading before."""

    people: np.ndarray
    years: np.ndarray

    def less(self, other: "Stock") -> "Stock":
        return Stock(self.people - other.people, self.years - other.years)

    def of(self, stage: int) -> "Stock":
        return Stock(self.people[..., stage, :], self.years[..., stage, :])


def past(events: np.ndarray, days_to_reading: np.ndarray) -> Stock:
    """Return the stock of those who have had an event.

    `events` counts the events since the reading before, and `days_to_reading` sums the days from
    each of them to the reading.
    """
    people = np.cumsum(events, axis=-1, dtype=np.int64)
    # The days were summed in signed 32-bit integers, so read a sum that wrapped round as unsigned.
    years = days_to_reading.astype(np.uint32) / DAYS_PER_YEAR
    years[..., 1:] += people[..., :-1]
    return Stock(people, years)


def dead_of_injecting(lost: LivesLost | None, nobody: np.ndarray) -> tuple[np.ndarray, Stock]:
    """Return each year's deaths from injecting, and the stock of those who would else be alive.

    `nobody` is a series of zeros, which is all that kernels without these deaths have to report.
    """
    if lost is None:
        return nobody, Stock(nobody, nobody)
    events, days = (counted(x, nobody.shape[-1]) for x in (lost.events, lost.days_to_reading))
    since = past(events, days)
    return events[..., 0, :], since.of(0).less(since.of(1))


class Livers:
    """The time that one tally's infections spend in each stage, and their entries."""

    def __init__(self, years: Years, readings: int) -> None:
        bounds, days, self.entries = (counted(x, readings) for x in years[:3])
        self.reached = past(bounds, days)
        self.years_in_stage = self.reached.years[..., :-1, :] - self.reached.years[..., 1:, :]


class StocksAndFlows(Livers):
    """The stocks and flows of the infections in one tally, year by year.

    Person-years with virus or with antibodies are complete only if the kernels simulate care.
    """

    def __init__(self, years: Years, readings: int) -> None:
        super().__init__(years, readings)
        events = counted(years.events, readings)
        first_change = len(Flows._fields)
        self.flows = dict(zip(Flows._fields, np.moveaxis(events, -2, 0), strict=False))
        changes = events[..., first_change:, :]
        after = years.days_after_changes
        changed = past(changes, 0 * changes if after is None else counted(after, readings))
        since = {name: changed.of(number) for number, name in enumerate(Changes._fields)}

        self.in_stage = Stock(-np.diff(self.reached.people, axis=-2), self.years_in_stage)
        self.liver_dead = self.in_stage.of(Stage.DEAD)
        self.viraemic = self.reached.of(Stage.ACUTE).less(since["viraemia_ends"])
        ever = since["antibodies_begin"].less(since["antibody_lifespan_ends"])
        self.antibody = ever.less(self.liver_dead)
        self.ever_treated = np.cumsum(self.flows["first_treatments"], axis=-1)
        self.failures_dead = since["failures_die"].people
