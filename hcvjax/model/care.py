"""This module gives a step's care between rounds, to the few infections for which some is due.

A step's care falls on the days after its first, up to and on the first of the next. A row of the
log is due when its care is not yet planned, or when its planned course has come.
"""

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model import (
    counts,
    direct,
    infections,
    injecting,
    plans,
    screening,
    treatment,
)
from hcvjax.model.clock import Period, Stretch
from hcvjax.model.counts import Count
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import cells_at
from hcvjax.model.machinery.flags import Flags
from hcvjax.model.machinery.loops import repeat, repeat_while
from hcvjax.model.parameters import Capacity, Care, Intervention, Rates
from hcvjax.model.state import UNPLANNED, Log, LogRow, PossibleSpells, State, World

# The numbers count the step's courses so far, and those of them that went to the undiagnosed.
Tended = tuple[Log, Int32[Array, " 2"]]
Danger = Int32[Array, "2 _"] | None  # See `injecting.danger_by_row`.


def give_care(
    capacity: Capacity,
    rates: Rates,
    policy: Intervention,
    world: World,
    state: State,
    possible: PossibleSpells,
    period: Period,
) -> State:
    """Return the state after the step's diagnoses and courses.

    Direct courses are limited in number, so the step pauses on the day of each lot, which goes to
    those who still wait.
    """
    care = policy.care
    if care is None:
        return state
    levers = care.levers_in(period.year)
    log = screening.find_injectors(rates.diagnosis, care, world, state.log, possible, period)
    danger = injecting.danger_by_row(log, possible)
    lots = direct.count_lots(levers, period)

    def up_to_lot(tended: Tended, lot: Int32[Array, ""]) -> Tended:
        """Give the care that is due by the day of a lot, or by the step's end after the last."""
        day = jnp.where(lot < lots, direct.day_of_lot(lot, period), period.first_day + period.days)
        log, courses = _tend_all_due(capacity, rates, care, world, tended, danger, day, period)

        def allot(log: Log, _: Int32[Array, ""]) -> Log:
            case = _while_alive(log.cases(0, capacity.infections), danger)
            return direct.allot(levers, world.streams, log, case, possible, lot, period)

        return repeat((lot < lots).astype(jnp.int32), allot, log), courses

    none_yet = log, jnp.zeros(2, jnp.int32)
    log, courses = repeat(jnp.where(period.caring, lots + 1, 0), up_to_lot, none_yet)
    given = {Count.OTHER_COURSES: courses[0], Count.COURSES_OF_UNDIAGNOSED: courses[1]}
    return counts.added(state._replace(log=log), period.year + 1, given)


def _tend_all_due(
    capacity: Capacity,
    rates: Rates,
    care: Care,
    world: World,
    tended: Tended,
    danger: Danger,
    last_day: Int32[Array, ""],
    period: Period,
) -> Tended:
    """Plan and give care until none is due by `last_day`. A failed course can make another due."""

    def tend_some(carry: tuple[Tended, Flags]) -> tuple[Tended, Flags]:
        (log, courses), due = carry
        rows, _ = due.rows(capacity.due_infections)
        case = plans.with_first_course(rates.diagnosis, care, world, log.cases_at(rows), period)

        day = case.treatment.next_day
        has_come = (rows < NEVER) & (day != UNPLANNED) & (day <= last_day)
        ahead = None if danger is None else cells_at(danger, jnp.arange(2)[:, None], rows[None])
        is_given = has_come & (day < treatment.treatable_until(_while_alive(case, ahead)))
        kept = case.treatment._replace(next_day=jnp.where(has_come, NEVER, day))
        day = jnp.where(is_given, day, NEVER)
        treated = treatment.treat(rates, world.streams, case._replace(treatment=kept), day, period)

        after = plans.with_further_course(
            care, world.streams, case._replace(treatment=treated), period
        )
        log = infections.revise_rows(log, rows, case, after.treatment)
        due = due.without(jnp.where(after.treatment.next_day > last_day, rows, NEVER))
        given = jnp.stack([is_given, day < case.treatment.diagnosed_day])
        return (log, courses + jnp.sum(given & is_given[None], axis=-1)), due

    next_day = tended[0].cases(0, capacity.infections).treatment.next_day
    due = Flags.of(next_day <= last_day)
    return repeat_while(lambda carry: carry[1].words != 0, tend_some, (tended, due))[0]


def _while_alive(case: LogRow, danger: Danger) -> LogRow:
    """Return the cases with their viraemia ended by any death from injecting that is still to come.

    `danger` runs from the start of a person's injecting to the day on which it would kill. Quitting
    on a course in that time saves them.
    """
    if danger is None:
        return case
    spell = Stretch(*danger)
    death_day = jnp.where(spell.covers(case.treatment.quit_day), NEVER, spell.end_day)
    viraemic_until = jnp.minimum(case.fate.viraemic_until, death_day)
    return case._replace(fate=case.fate._replace(viraemic_until=viraemic_until))
