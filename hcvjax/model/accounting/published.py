"""Sum lifetime outcomes as we infer that the paper counts them.

Each person is discounted on a clock of their own, which starts when they enter the model. A
patient's starts again at first infection and at each treatment. This exists to reproduce the
paper's tables, and never drives advice.
"""

from typing import NamedTuple

import jax.numpy as jnp

from hcvjax.model.accounting.cases import FinishedCases, fold_cases
from hcvjax.model.accounting.lifetime import (
    UNIT_YEARS,
    Weighting,
    cost_discount,
    discount,
    life_left,
)
from hcvjax.model.accounting.lives_lost import count_lives_lost
from hcvjax.model.accounting.tallies import (
    Lifetimes,
    Tallies,
    add_to_tallies,
    charge_days,
    empty_tallies,
)
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.sums import Sum
from hcvjax.model.rules.injecting_deaths import log_as_lived
from hcvjax.model.state.parameters import Capacity, Measures, Rates, Timeline
from hcvjax.model.state.records import State, World


class PublishedTally(NamedTuple):
    """The counterpart of `Tally` under published accounting.

    It has no `Years`, because the accounting does not change when events happen.
    """

    lifetimes: Lifetimes
    # What restarting their clocks adds to patients' disease-free lives, by measure.
    restarts: Sum


def add_as_published(
    measures: Measures, total: PublishedTally, cases: FinishedCases
) -> PublishedTally:
    """Return the published tally with a chunk of infections added."""
    life = cases.life
    is_first = (cases.infection.ordinal == 1)[None]
    entry_day = jnp.maximum(life.birth_day, 0)
    treated_day = cases.treatment.day
    own_day = jnp.where(cases.is_patient, cases.infection.clock_day, entry_day)
    origins = entry_day, own_day, treated_day
    from_entry, from_own, from_treatment = (life_left(measures, life, x[None]) for x in origins)
    entry_clock, own_clock, treated_clock = (discount(measures, life, x) for x in origins)
    restart = treated_clock - own_clock
    at_bounds = jnp.minimum(cases.life_left, from_entry) * own_clock
    at_bounds += jnp.minimum(cases.life_left, from_treatment) * restart

    # On a round's day, progression comes before the treatment that restarts the clock.
    day = charge_days(cases)
    is_treatment = (jnp.arange(len(day)) == len(day) - 1)[:, None]
    clock_day = jnp.where(
        is_treatment | (day > treated_day[None]), treated_day[None], own_day[None]
    )
    lifetimes = total.lifetimes.plus(
        cases,
        at_bounds=at_bounds,
        disease_free=jnp.where(is_first, (from_entry * entry_clock)[:, 0], 0.0),
        charged=(day >= 0) & (day < NEVER),
        cost_factor=cost_discount(measures, day - clock_day),
    )
    by_infection = jnp.where(is_first, (from_own * (own_clock - entry_clock))[:, 0], 0.0)
    added = by_infection + (from_treatment * restart)[:, 0]
    return PublishedTally(lifetimes, total.restarts.plus(added, cases.is_patient[None], UNIT_YEARS))


def tally_both_ways(
    capacity: Capacity,
    timeline: Timeline,
    rates: Rates,
    measures: Measures,
    world: World,
    state: State,
) -> tuple[Tallies, PublishedTally]:
    """Return the standard tallies and the published tally, from one pass over the log."""

    def add(
        total: tuple[Tallies, PublishedTally], cases: FinishedCases
    ) -> tuple[Tallies, PublishedTally]:
        standard = add_to_tallies(timeline, measures, total[0], cases)
        return standard, add_as_published(measures, total[1], cases)

    nobody = PublishedTally(Lifetimes.of_nobody(), Sum.of_nothing(1, len(Weighting)))
    lost = count_lives_lost(capacity, timeline, rates.disease, measures, world, state)
    nothing = empty_tallies(capacity, state, lost), nobody
    return fold_cases(timeline, rates.disease, measures, world, log_as_lived(state), add, nothing)
