"""The cascade of care: plan each infection's diagnosis and courses, and give those that are due.

The levers are known ahead, so a plan is made once, as the liver's history is drawn once. A plan
depends on the infection and the levers, and not on when it is made, so making it again under the
same levers changes nothing.

A step's care falls on the days after its first, up to and on the first of the next. A row of the
log is due when its care is not yet planned, or when its planned course has come.
"""

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import cells_at, take
from hcvjax.model.machinery.draws import RandomNumbers, Streams
from hcvjax.model.machinery.flags import Flags
from hcvjax.model.machinery.loops import repeat, repeat_while
from hcvjax.model.rules import (
    direct_treatment,
    infections,
    screening,
    social_environment,
    treatment,
)
from hcvjax.model.rules.timing import day_of_event
from hcvjax.model.state import counts
from hcvjax.model.state.clock import Period, Stretch, year_of
from hcvjax.model.state.counts import Count
from hcvjax.model.state.parameters import Capacity, Care, Diagnosis, Intervention, Rates
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import UNPLANNED, Log, LogRow, PossibleSpells, State, World

Days = Int32[Array, " n"]
# The numbers count the step's courses so far, and those of them that went to the undiagnosed.
Tended = tuple[Log, Int32[Array, " 2"]]
Danger = Int32[Array, "2 _"] | None  # See `injecting.danger_by_row`.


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
    threshold = RandomNumbers(streams, case.infection.person, so_far.day).exponential(
        Draw.RETREATMENT
    )
    day = _if_treatable(case, day_of_event(care.retreatment, so_far.day, threshold), period)
    next_day = jnp.where(so_far.next_day == UNPLANNED, day, so_far.next_day)
    return case._replace(treatment=so_far._replace(next_day=next_day))


def _first_course(care: Care, streams: Streams, case: LogRow, diagnosed_day: Days) -> Days:
    """Return the day of each infection's first course, however late.

    It is the earliest of three ways in: on diagnosis, on coming back, and by direct treatment.
    """
    rng = RandomNumbers(streams, case.infection.person, case.infection.ordinal)
    chronic_day = case.prognosis.chronic_day
    since = jnp.maximum(chronic_day, 0)

    offer_day = jnp.maximum(diagnosed_day, chronic_day + 1)
    start_probability = take(care.levers.start_probability, year_of(offer_day - 1))
    starts = (offer_day > 0) & (rng.uniform(Draw.STARTS_TREATMENT) < start_probability)
    at_once = jnp.where(starts, offer_day, NEVER)

    known_since = jnp.maximum(diagnosed_day, since)
    returns = day_of_event(care.returning, known_since, rng.exponential(Draw.RETURN))
    directly = day_of_event(care.direct_treatment, since, rng.exponential(Draw.DIRECT_TREATMENT))
    return jnp.minimum(at_once, jnp.minimum(returns, directly))


def _if_treatable(case: LogRow, day: Days, period: Period) -> Days:
    """Return each day, or NEVER if the policy has ended or the infection cannot be treated by then.

    A day can have passed only if a death from injecting voided its course, and then never came.
    """
    day = jnp.maximum(day, period.first_day + 1)
    return jnp.where((day <= period.last_day) & (day < treatment.treatable_until(case)), day, NEVER)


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
    danger = social_environment.danger_by_row(log, possible)
    lots = direct_treatment.count_lots(levers, period)

    def up_to_lot(tended: Tended, lot: Int32[Array, ""]) -> Tended:
        """Give the care that is due by the day of a lot, or by the step's end after the last."""
        day = jnp.where(
            lot < lots, direct_treatment.day_of_lot(lot, period), period.first_day + period.days
        )
        log, courses = _tend_all_due(capacity, rates, care, world, tended, danger, day, period)

        def allot(log: Log, _: Int32[Array, ""]) -> Log:
            case = _while_alive(log.cases(0, capacity.infections), danger)
            return direct_treatment.allot(levers, world.streams, log, case, possible, lot, period)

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
        case = with_first_course(rates.diagnosis, care, world, log.cases_at(rows), period)

        day = case.treatment.next_day
        has_come = (rows < NEVER) & (day != UNPLANNED) & (day <= last_day)
        ahead = None if danger is None else cells_at(danger, jnp.arange(2)[:, None], rows[None])
        is_given = has_come & (day < treatment.treatable_until(_while_alive(case, ahead)))
        kept = case.treatment._replace(next_day=jnp.where(has_come, NEVER, day))
        day = jnp.where(is_given, day, NEVER)
        treated = treatment.treat(rates, world.streams, case._replace(treatment=kept), day, period)

        after = with_further_course(care, world.streams, case._replace(treatment=treated), period)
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
