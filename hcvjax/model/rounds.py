"""This module gives the paper's care: a round of treatment on each anniversary of the start."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model import counts, infections, treatment
from hcvjax.model.clock import DAYS_PER_YEAR, Period, next_reading
from hcvjax.model.counts import Count
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take
from hcvjax.model.machinery.draws import Luck, Streams
from hcvjax.model.parameters import Intervention, Rates, Timeline
from hcvjax.model.state import LogRow, State, TreatmentColumns


def hold_round(
    timeline: Timeline,
    rates: Rates,
    policy: Intervention,
    streams: Streams,
    state: State,
    period: Period,
) -> State:
    """Return the state after the round on the step's first day, if there is one.

    A round never treats a failure again.
    """
    today = period.first_day
    start_day = timeline.start_day
    round_today = is_held(policy, today - start_day)

    def care_for(case: LogRow, _: Int32[Array, ""]) -> tuple[TreatmentColumns, Int32[Array, " n"]]:
        """Return a chunk's treatment after the round, and how many courses each row had."""
        luck = Luck(streams, case.infection.person, case.infection.ordinal)
        chronic_day = case.prognosis.chronic_day
        reached = round_today & reaches(policy, luck, today - start_day, chronic_day - start_day)
        treatable = (chronic_day <= today) & (today < treatment.treatable_until(case))
        is_treated = reached & treatable & (case.treatment.day == NEVER)
        day = jnp.where(is_treated, today, NEVER)
        return treatment.treat(rates, streams, case, day, period), is_treated.astype(jnp.int32)

    log, courses = infections.revise(state.log, care_for, only_if=round_today)
    return counts.added(state._replace(log=log), period.year, {Count.ROUND_COURSES: courses})


def is_held(policy: Intervention, programme_day: Int32[Array, ""]) -> Bool[Array, ""]:
    """Return whether a round that can treat anyone falls on this day of the programme."""
    number = next_reading(programme_day)
    covers = take(policy.coverage_hazard, number + 1) > take(policy.coverage_hazard, number)
    return (programme_day == number * DAYS_PER_YEAR) & covers & (policy.uptake > 0)


def reaches(
    policy: Intervention,
    luck: Luck,
    programme_day: Int32[Array, ""],
    chronic_since: Int32[Array, " n"],
) -> Bool[Array, " n"]:
    """Return whether that day's round, or an earlier one, reaches each infection.

    Both days count from the programme's start. Each infection is assigned to treatment once, so
    those assigned at one uptake are among those assigned at any higher one. Each round then reaches
    the assigned with its coverage.
    """
    assigned = luck.uniform(Draw.ASSIGNMENT) < policy.uptake
    before = take(policy.coverage_hazard, next_reading(chronic_since))
    by_now = take(policy.coverage_hazard, next_reading(programme_day) + 1)
    return assigned & (before + luck.exponential(Draw.ROUNDS_MISSED) < by_now)
