"""Sum lifetime outcomes: the time in each stage, beside the disease-free lives.

Utilities and prices are applied later, in float64. Only the differences that infections make are
summed here, so a small effect is not lost beside a population's lifetime.
"""

from enum import IntEnum
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model.accounting import yearly
from hcvjax.model.accounting.cases import FinishedCases, diagnosed_part, fold_cases
from hcvjax.model.accounting.lifetime import (
    UNIT_EVENTS,
    UNIT_YEARS,
    WORK_OF_INJECTORS,
    Weighting,
    cost_discount,
    discount,
    life_left,
)
from hcvjax.model.accounting.lives_lost import LivesLost, count_lives_lost
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import join, stack
from hcvjax.model.machinery.sums import Sum
from hcvjax.model.rules.injecting_deaths import log_as_lived
from hcvjax.model.state.parameters import Capacity, Measures, Rates, Stage, Timeline
from hcvjax.model.state.records import State, World


class Who(IntEnum):
    """Whose infections a sum is over."""

    EVERYONE = 0
    PATIENTS = 1


class Lifetimes(NamedTuple):
    """Lifetimes sum the time and the one-off charges of infections over whole lives.

    Unlike `Years` they have no axis of years, and they are discounted too. Both accountings use
    them. Each sum's first axis is `Who`. A charge is an entry to a stage or, last, a treatment.
    """

    # By measure and bound. A stage's time is the value at its start less that at its end.
    time_left: Sum
    disease_free: Sum  # The people's own lives, once each, by measure.
    charges: Sum  # The charges of each kind.
    discounted_charges: Sum

    @classmethod
    def of_nobody(cls) -> "Lifetimes":
        """Return sums of zero."""
        who = len(Who)
        measures = len(Weighting)
        bounds = len(Stage) + 1
        shapes = (who, measures, bounds), (who, measures), (who, bounds), (who, bounds)
        return cls(*(Sum.of_nothing(*shape) for shape in shapes))

    def plus(
        self,
        cases: FinishedCases,
        at_bounds: Float32[Array, "measures bounds n"],
        disease_free: Float32[Array, "measures n"],
        charged: Bool[Array, "charges n"],
        cost_factor: Float32[Array, "charges n"],
    ) -> "Lifetimes":
        """Return these sums with a chunk of infections added."""
        who = stack([cases.in_use, cases.is_patient])
        return Lifetimes(
            self.time_left.plus(at_bounds, who, UNIT_YEARS),
            self.disease_free.plus(disease_free, who, UNIT_YEARS),
            self.charges.plus(charged.astype(jnp.float32), who, UNIT_EVENTS),
            self.discounted_charges.plus(jnp.where(charged, cost_factor, 0.0), who, UNIT_EVENTS),
        )


class Tally(NamedTuple):
    """A tally is all that standard accounting sums from the log, for one view of the infections.

    It joins their `Lifetimes` and their `Years`. The view is either each infection whole, or only
    its time after diagnosis; `Tallies` holds one of each.
    """

    lifetimes: Lifetimes
    years: yearly.Years
    # The time, by measure, that liver deaths before the programme took from the years after
    # its start.
    lost_before: Sum
    patients: Int32[Array, ""]
    treated_patients: Int32[Array, ""]


class Tallies(NamedTuple):
    """The tallies are all that one policy in one replication reports under standard accounting.

    They are a `Tally` of each view, the rows that `Count` names, and the `LivesLost` to injecting.
    """

    whole: Tally
    diagnosed: Tally | None  # None unless `Capacity.has_care`.
    counts: Int32[Array, "kinds readings"]
    lives_lost: LivesLost | None  # None if the `Capacity` has no room for early deaths.


def charge_days(cases: FinishedCases) -> Int32[Array, "charges n"]:
    """Return the day of each charge, on which it is paid in full, or NEVER."""
    return join(cases.entry_day, cases.treatment.day[None])


def empty_tallies(capacity: Capacity, state: State, lost: LivesLost | None) -> Tallies:
    """Return tallies that have the state's counts and the lives lost, and no infections yet."""
    nobody = Tally(
        Lifetimes.of_nobody(),
        yearly.no_events(capacity),
        Sum.of_nothing(1, len(Weighting)),
        *jnp.zeros(2, jnp.int32),
    )
    return Tallies(nobody, nobody if capacity.has_care else None, state.counts, lost)


def add_to_tallies(
    timeline: Timeline, measures: Measures, total: Tallies, cases: FinishedCases
) -> Tallies:
    """Return the tallies with a chunk of infections added to each."""
    total = total._replace(whole=_add_to_tally(timeline, measures, total.whole, cases))
    if total.diagnosed is None:
        return total
    known = diagnosed_part(measures, cases)
    return total._replace(diagnosed=_add_to_tally(timeline, measures, total.diagnosed, known))


def _add_to_tally(
    timeline: Timeline, measures: Measures, total: Tally, cases: FinishedCases
) -> Tally:
    """Return the tally with a chunk added, counted and discounted from the programme's start."""
    start_day = timeline.start_day
    life = cases.life
    is_first = cases.infection.ordinal == 1
    day = charge_days(cases)
    from_start = life_left(measures, life, jnp.maximum(life.birth_day, start_day)[None])
    is_work = (jnp.arange(len(Weighting)) == Weighting.WORKING_YEARS.value)[:, None, None]
    weight = jnp.where(is_work & cases.is_of_injector[None, None], WORK_OF_INJECTORS, 1.0)
    worth = discount(measures, life, start_day) * weight
    whole_life = (from_start * worth)[:, 0]
    died_before = cases.in_use & (cases.fate.liver_death_day <= start_day)
    lifetimes = total.lifetimes.plus(
        cases,
        at_bounds=jnp.minimum(cases.life_left, from_start) * worth,
        disease_free=jnp.where(is_first[None], whole_life, 0.0),
        charged=(start_day <= day) & (day < NEVER),
        cost_factor=cost_discount(measures, day - start_day),
    )
    return total._replace(
        lifetimes=lifetimes,
        years=yearly.count_events(total.years, cases),
        lost_before=total.lost_before.plus(whole_life, died_before[None], UNIT_YEARS),
        patients=total.patients + jnp.sum(is_first & cases.is_patient),
        treated_patients=total.treated_patients + jnp.sum(is_first & cases.was_treated),
    )


def tally(
    capacity: Capacity,
    timeline: Timeline,
    rates: Rates,
    measures: Measures,
    world: World,
    state: State,
) -> Tallies:
    """Follow every infection to the end of its life, and return the tallies."""
    add = partial(add_to_tallies, timeline, measures)
    lost = count_lives_lost(capacity, timeline, rates.disease, measures, world, state)
    nothing = empty_tallies(capacity, state, lost)
    return fold_cases(timeline, rates.disease, measures, world, log_as_lived(state), add, nothing)
