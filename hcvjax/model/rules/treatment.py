"""The treatment module: who can have antivirals, what a course does, and the rounds."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import stored, take
from hcvjax.model.machinery.draws import RandomNumbers, Streams
from hcvjax.model.rules import infections
from hcvjax.model.state import counts
from hcvjax.model.state.clock import DAYS_PER_YEAR, Period, next_reading
from hcvjax.model.state.counts import Count
from hcvjax.model.state.parameters import Intervention, Rates, Timeline
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import UNPLANNED, LogRow, State, TreatmentColumns


def treatable_until(case: LogRow) -> Int32[Array, " n"]:
    """Return the first day on which each infection can no longer be treated.

    An infection is treatable while it is chronic, in F0-F4 or DC.
    """
    return jnp.minimum(case.prognosis.past_dc_day, case.fate.viraemic_until)


@stored
def treat(
    rates: Rates, streams: Streams, case: LogRow, day: Int32[Array, " n"], period: Period
) -> TreatmentColumns:
    """Return each infection's treatment after a course on its `day`; NEVER gives no course.

    A course counts as a diagnosis, and a cure is immediate.
    """
    cure = rates.cure
    so_far = case.treatment
    is_treated = day < NEVER
    person = case.infection.person
    ordinal = case.infection.ordinal
    genotype = RandomNumbers(streams, person, ordinal).uniform(Draw.GENOTYPE)
    # A first course has the same draws under every policy, and a later one those of its day.
    course = jnp.where(so_far.day == NEVER, ordinal, -day)
    response, quitting = RandomNumbers(streams, person, course).uniform(
        [Draw.RESPONSE, Draw.QUITTING]
    )

    in_f4 = jnp.where(genotype < cure.genotype_3_share, cure.f4_genotype_3, cure.f4_other_genotypes)
    chance = jnp.where(day < case.prognosis.dc_day, in_f4, cure.dc)
    chance = jnp.where(day < case.prognosis.f4_day, cure.f0_f3, chance)
    has_just_quit = (period.first_day <= so_far.quit_day) & (so_far.quit_day < NEVER)
    quits = is_treated & ~has_just_quit & (quitting < rates.injecting.quit_on_treatment_probability)
    cured = so_far.cured | (is_treated & (response < chance))
    return TreatmentColumns(
        diagnosed_day=jnp.minimum(so_far.diagnosed_day, day),
        first_day=jnp.minimum(so_far.first_day, day),
        day=jnp.where(is_treated, day, so_far.day),
        cured=cured,
        quit_day=jnp.where(quits, day, so_far.quit_day),
        next_day=jnp.where(is_treated, jnp.where(cured, NEVER, UNPLANNED), so_far.next_day),
    )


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
        rng = RandomNumbers(streams, case.infection.person, case.infection.ordinal)
        chronic_day = case.prognosis.chronic_day
        reached = round_today & reaches(policy, rng, today - start_day, chronic_day - start_day)
        treatable = (chronic_day <= today) & (today < treatable_until(case))
        is_treated = reached & treatable & (case.treatment.day == NEVER)
        day = jnp.where(is_treated, today, NEVER)
        return treat(rates, streams, case, day, period), is_treated.astype(jnp.int32)

    log, courses = infections.revise(state.log, care_for, only_if=round_today)
    return counts.added(state._replace(log=log), period.year, {Count.ROUND_COURSES: courses})


def is_held(policy: Intervention, programme_day: Int32[Array, ""]) -> Bool[Array, ""]:
    """Return whether a round that can treat anyone falls on this day of the programme."""
    number = next_reading(programme_day)
    covers = take(policy.coverage_hazard, number + 1) > take(policy.coverage_hazard, number)
    return (programme_day == number * DAYS_PER_YEAR) & covers & (policy.uptake > 0)


def reaches(
    policy: Intervention,
    rng: RandomNumbers,
    programme_day: Int32[Array, ""],
    chronic_since: Int32[Array, " n"],
) -> Bool[Array, " n"]:
    """Return whether that day's round, or an earlier one, reaches each infection.

    Both days count from the programme's start. Each infection is assigned to treatment once, so
    those assigned at one uptake are among those assigned at any higher one. Each round then reaches
    the assigned with its coverage.
    """
    assigned = rng.uniform(Draw.ASSIGNMENT) < policy.uptake
    before = take(policy.coverage_hazard, next_reading(chronic_since))
    by_now = take(policy.coverage_hazard, next_reading(programme_day) + 1)
    return assigned & (before + rng.exponential(Draw.ROUNDS_MISSED) < by_now)
