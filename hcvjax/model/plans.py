"""This module plans an infection's diagnosis and its next course, from the policy's levers.

The levers are known ahead, so a plan is made once, as the liver's history is drawn once. A plan
depends on the infection and the levers, and not on when it is made, so making it again under the
same levers changes nothing.
"""

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model import screening, treatment
from hcvjax.model.clock import Period, year_of
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take
from hcvjax.model.machinery.draws import Luck, Streams
from hcvjax.model.parameters import Capacity, Care, Diagnosis
from hcvjax.model.state import UNPLANNED, Log, LogRow, World
from hcvjax.model.waits import day_of_event

Days = Int32[Array, " n"]


def cancel_all(capacity: Capacity, log: Log, today: Int32[Array, ""]) -> Log:
    """Return the log with every carrier's care unplanned, as a new policy finds it."""
    case = log.cases(0, capacity.infections)
    needs_care = log.in_use(jnp.arange(capacity.infections))
    needs_care &= ~case.prognosis.clears & (today < case.fate.viraemic_until)
    return log.rewrite(lambda x: x.treatment.next_day, 0, jnp.where(needs_care, UNPLANNED, NEVER))


def with_first_course(
    rates: Diagnosis, care: Care, world: World, case: LogRow, period: Period
) -> LogRow:
    """Return the cases with a diagnosis and a first course planned, for those that await them."""
    so_far = case.treatment
    found_day = screening.first_found(rates, care, world, case, period)
    diagnosed_day = jnp.minimum(so_far.diagnosed_day, found_day)
    day = _if_treatable(case, _first_course(care, world.streams, case, diagnosed_day), period)
    is_unplanned = (so_far.next_day == UNPLANNED) & (so_far.day == NEVER)
    next_day = jnp.where(is_unplanned, day, so_far.next_day)
    return case._replace(treatment=so_far._replace(diagnosed_day=diagnosed_day, next_day=next_day))


def with_further_course(care: Care, streams: Streams, case: LogRow, period: Period) -> LogRow:
    """Return the cases with another course planned, for those whose last one failed."""
    so_far = case.treatment
    threshold = Luck(streams, case.infection.person, so_far.day).exponential(Draw.RETREATMENT)
    day = _if_treatable(case, day_of_event(care.retreatment, so_far.day, threshold), period)
    next_day = jnp.where(so_far.next_day == UNPLANNED, day, so_far.next_day)
    return case._replace(treatment=so_far._replace(next_day=next_day))


def _first_course(care: Care, streams: Streams, case: LogRow, diagnosed_day: Days) -> Days:
    """Return the day of each infection's first course, however late.

    It is the earliest of three ways in: on diagnosis, on coming back, and by direct treatment.
    """
    luck = Luck(streams, case.infection.person, case.infection.ordinal)
    chronic_day = case.prognosis.chronic_day
    since = jnp.maximum(chronic_day, 0)

    offer_day = jnp.maximum(diagnosed_day, chronic_day + 1)
    start_probability = take(care.levers.start_probability, year_of(offer_day - 1))
    starts = (offer_day > 0) & (luck.uniform(Draw.STARTS_TREATMENT) < start_probability)
    at_once = jnp.where(starts, offer_day, NEVER)

    known_since = jnp.maximum(diagnosed_day, since)
    returns = day_of_event(care.returning, known_since, luck.exponential(Draw.RETURN))
    directly = day_of_event(care.direct_treatment, since, luck.exponential(Draw.DIRECT_TREATMENT))
    return jnp.minimum(at_once, jnp.minimum(returns, directly))


def _if_treatable(case: LogRow, day: Days, period: Period) -> Days:
    """Return each day, or NEVER if the policy has ended or the infection cannot be treated by then.

    A day can have passed only if a death from injecting voided its course, and then never came.
    """
    day = jnp.maximum(day, period.first_day + 1)
    return jnp.where((day <= period.last_day) & (day < treatment.treatable_until(case)), day, NEVER)
