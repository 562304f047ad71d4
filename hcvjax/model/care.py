"""This module decides who is diagnosed in a step, and who is treated between rounds.

A step's care falls on the days after its first, up to and on the first of the next. Every wait is
memoryless, and so is drawn afresh in each step.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model import (
    counts,
    direct,
    infections,
    injecting,
    injecting_deaths,
    screening,
    treatment,
)
from hcvjax.model.clock import Period, Stretch
from hcvjax.model.counts import Count
from hcvjax.model.infections import CHUNK
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import overwrite, window
from hcvjax.model.machinery.draws import Luck, Streams
from hcvjax.model.machinery.loops import fold_chunks, repeat_while
from hcvjax.model.parameters import Capacity, Demography, Intervention, Levers, Rates
from hcvjax.model.state import Case, State, Treatment, World

Days = Int32[Array, " n"]


class Plan(NamedTuple):
    """A plan says what would become of each infection in this step, but for direct courses."""

    diagnosed_day: Days
    course_day: Days
    waiting: Stretch  # On these days it is treatable, and that course has not come.


def give_care(
    capacity: Capacity,
    demography: Demography,
    rates: Rates,
    policy: Intervention,
    world: World,
    state: State,
    period: Period,
) -> State:
    """Return the state after the step's diagnoses and courses.

    Each infection's own way into treatment is planned first. Direct courses are limited in number,
    so they are then shared out among all who still wait. Last, each infection gets its earliest
    course.
    """
    levers = policy.levers_in(period.year)
    if levers is None:
        return state
    log = state.log
    spells = injecting.possible_spells(capacity, demography, rates.injecting, world, state, period)
    injects = injecting.by_latest_row(log, spells)
    # Each row's danger ends on the day that injecting would kill, unless a course ends it first.
    danger = Stretch(injects.first_day, jnp.full_like(injects.end_day, NEVER))
    if state.early_deaths:
        fatal = injecting_deaths.fatal_days(rates.injecting, policy, world.streams, spells, period)
        danger = danger._replace(end_day=injecting.earliest_by_latest_row(log, spells, fatal))

    def plan_chunk(plan: Plan, first: Int32[Array, ""]) -> Plan:
        """Fill in the plan for the chunk of rows that starts at `first`."""
        case = _while_alive(log.cases(first, CHUNK), window(danger, first, CHUNK))
        own_spell = window(injects, first, CHUNK)
        found_day = screening.first_found(rates, levers, world, case, own_spell, period)
        diagnosed_day = jnp.minimum(case.treatment.diagnosed_day, found_day)
        treatable = log.in_use(first + jnp.arange(CHUNK)) & _may_be_treated(levers, case)
        end_day = jnp.where(treatable, treatment.treatable_until(case), 0)
        day = _first_course(levers, world.streams, case, diagnosed_day, period)
        day = jnp.where((day < end_day) & period.has_care_on(day), day, NEVER)
        waiting = Stretch(case.prognosis.chronic_day + 1, jnp.minimum(end_day, day))
        return overwrite(plan, first, Plan(diagnosed_day, day, waiting))

    never = jnp.full(capacity.infections, NEVER, jnp.int32)
    plan = Plan(never, never, Stretch(never, never))
    plan = fold_chunks(jnp.where(period.caring, log.end, 0), CHUNK, plan_chunk, plan)
    direct_day = direct.allot_courses(levers, world.streams, log, plan.waiting, injects, period)
    days = plan.diagnosed_day, jnp.minimum(plan.course_day, direct_day)

    def care_for(case: Case, first: Int32[Array, ""]) -> tuple[Treatment, Int32[Array, " n"]]:
        """Return a chunk's treatment after the step, and how many courses each row had."""
        diagnosed_day, course_day = window(days, first, CHUNK)
        case = case._replace(treatment=case.treatment._replace(diagnosed_day=diagnosed_day))
        own_danger = window(danger, first, CHUNK)
        return _give_courses(rates, levers, world.streams, case, course_day, own_danger, period)

    log, courses = infections.revise(log, care_for, only_if=period.caring)
    return counts.added(state._replace(log=log), period.year + 1, {Count.OTHER_COURSES: courses})


def _while_alive(case: Case, danger: Stretch) -> Case:
    """Return the cases with their viraemia ended by any death from injecting that is still to come.

    `danger` runs from the start of a person's injecting to the day on which it would kill. Quitting
    on a course in that time saves them.
    """
    death_day = jnp.where(danger.covers(case.treatment.quit_day), NEVER, danger.end_day)
    viraemic_until = jnp.minimum(case.fate.viraemic_until, death_day)
    return case._replace(fate=case.fate._replace(viraemic_until=viraemic_until))


def _may_be_treated(levers: Levers, case: Case) -> Bool[Array, " n"]:
    """Return whether each infection is untreated, or the strategy treats failures again."""
    return (case.treatment.day == NEVER) | levers.retreat


def _first_course(
    levers: Levers, streams: Streams, case: Case, diagnosed_day: Days, period: Period
) -> Days:
    """Return the day of each infection's next course, which may lie after the step.

    It is the earliest of three ways in: on diagnosis, on coming back, and by direct treatment.
    """
    person = case.infection.person
    chronic_day = case.prognosis.chronic_day
    luck = Luck(streams, person, period.first_day)
    since = jnp.maximum(chronic_day, period.first_day)

    offer_day = jnp.maximum(diagnosed_day, chronic_day + 1)
    accepts = Luck(streams, person, case.infection.ordinal).uniform(Draw.STARTS_TREATMENT)
    starts = (accepts < levers.start_probability) & period.has_care_on(offer_day)
    at_once = jnp.where(starts & (case.treatment.day == NEVER), offer_day, NEVER)

    returns = luck.day_after(Draw.RETURN, jnp.maximum(diagnosed_day, since), levers.return_per_day)
    directly = luck.day_after(Draw.DIRECT_TREATMENT, since, levers.direct_hazard_per_day)
    return jnp.minimum(at_once, jnp.minimum(returns, directly))


def _give_courses(
    rates: Rates,
    levers: Levers,
    streams: Streams,
    case: Case,
    first_day: Days,
    danger: Stretch,
    period: Period,
) -> tuple[Treatment, Int32[Array, " n"]]:
    """Give each row its courses from `first_day`, and return its treatment and how many it had.

    Where failures are treated again, one step can hold several courses.
    """
    again_per_day = jnp.where(
        levers.retreat, levers.return_per_day + levers.direct_hazard_per_day, 0
    )

    def give(carry: tuple[Days, Treatment, Days]) -> tuple[Days, Treatment, Days]:
        """Give the courses that are due, and draw the day of the next for those that fail."""
        day, so_far, courses = carry
        so_far = treatment.treat(rates, streams, case._replace(treatment=so_far), day, period)
        luck = Luck(streams, case.infection.person, day)
        again = luck.day_after(Draw.RETREATMENT, day, again_per_day)
        end_day = treatment.treatable_until(_while_alive(case._replace(treatment=so_far), danger))
        is_due = ~so_far.cured & (again < end_day) & period.has_care_on(again)
        return jnp.where(is_due, again, NEVER), so_far, courses + (day < NEVER).astype(jnp.int32)

    start = first_day, case.treatment, jnp.zeros_like(first_day)
    _, after_courses, courses = repeat_while(lambda carry: carry[0] < NEVER, give, start)
    return after_courses, courses
