"""Give a fixed number of courses to treatable people.

A group with a share gets that part of them, and the rest go to everyone else. Within each part,
priority groups come first and the choice is otherwise random. A year's courses are given in equal
lots, one every ten days.
"""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.draws import RandomNumbers, Streams
from hcvjax.model.machinery.flags import lowest
from hcvjax.model.machinery.loops import batch_max, repeat
from hcvjax.model.rules import social_environment
from hcvjax.model.rules.treatment import treatable_until
from hcvjax.model.state.clock import DAYS_PER_YEAR, Period
from hcvjax.model.state.parameters import NO_PRIORITY, LeverValues
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import Log, LogRow, PossibleSpells

_DAYS_PER_LOT = 10  # Each lot takes a pass over the log, so daily lots would be slow.
_OTHERS = 2  # The parts of a lot are for cirrhosis, for injectors, and for the others.
_UNUSED = 3  # A last pass gives anyone the courses for which a part had nobody waiting.
_TINY = 2.0**-23  # This keeps a share of 1 from dividing by zero.
_Given = tuple[Bool[Array, " n"], Int32[Array, ""]]  # The rows chosen, and courses left.


def count_lots(levers: LeverValues, period: Period) -> Int32[Array, ""]:
    """Return how many lots the step has, or 0 if no lane of the batch has any courses."""
    return jnp.where(batch_max(levers.direct_courses) > 0, _lots_in(period), 0)


def day_of_lot(lot: Int32[Array, ""], period: Period) -> Int32[Array, ""]:
    """Return the day on which a lot is given, which is the middle one of its days."""
    return (_day_before(lot, period) + _day_before(lot + 1, period) + 1) // 2


def allot(
    levers: LeverValues,
    streams: Streams,
    log: Log,
    case: LogRow,
    possible: PossibleSpells,
    lot: Int32[Array, ""],
    period: Period,
) -> Log:
    """Return the log with a course planned for those whom a lot goes to. `case` has every row.

    Courses for which nobody is waiting are not carried over to a later lot.
    """
    day = day_of_lot(lot, period)
    # Each year rounds its shares from a random start, so that even a few courses keep to them.
    rounding = RandomNumbers(streams, jnp.arange(_OTHERS), period.year).uniform(
        Draw.SHARE_OF_COURSES
    )
    before, after = (
        _in_parts(levers, _bought_by(levers, _day_before(k, period), period), rounding)
        for k in (lot, lot + 1)
    )
    so_far = case.treatment
    may_be_treated = (so_far.day == NEVER) | (levers.retreat & (so_far.day < day))
    is_waiting = log.in_use(jnp.arange(so_far.day.size)) & may_be_treated
    is_waiting &= (case.prognosis.chronic_day < day) & (day < treatable_until(case))
    groups = case.prognosis.f4_day <= day, social_environment.injects_by_row(log, possible, day)
    rank, part = _rank(levers, *groups), _part(levers, *groups)
    # Nobody has two infections at once, so no two tickets are the same.
    ticket = RandomNumbers(streams, case.infection.person, day).words(Draw.LOTTERY)
    # Where no lane has a share, the last pass does it all.
    has_shares = batch_max(jnp.maximum(levers.cirrhosis_share, levers.injector_share)) >= 0
    first = jnp.where(has_shares, 0, _UNUSED)

    def give(given: _Given, step: Int32[Array, ""]) -> _Given:
        chosen, left = given
        turn = first + step
        is_last = turn == _UNUSED
        count = jnp.where(is_last, left, (after - before)[jnp.minimum(turn, _OTHERS)])
        among = is_waiting & ~chosen & (is_last | (part == turn))
        more = lowest(jnp.clip(count, 0, left), among, rank, NO_PRIORITY + 1, ticket)
        return chosen | more, left - jnp.sum(more)

    nobody = jnp.zeros_like(is_waiting)
    chosen, _ = repeat(_UNUSED + 1 - first, give, (nobody, jnp.sum(after - before)))
    return log.rewrite(lambda x: x.treatment.next_day, 0, jnp.where(chosen, day, so_far.next_day))


def _lots_in(period: Period) -> Int32[Array, ""]:
    return (period.days + _DAYS_PER_LOT - 1) // _DAYS_PER_LOT


def _day_before(lot: Int32[Array, ""], period: Period) -> Int32[Array, ""]:
    """Return the day before a lot's own days begin."""
    return period.first_day + period.days * lot // _lots_in(period)


def _bought_by(levers: LeverValues, day: Int32[Array, ""], period: Period) -> Int32[Array, ""]:
    """Return how many of this year's courses have been bought by `day`.

    The product is taken in two parts, because the courses times the days can overflow 32 bits.
    """
    days = day - period.year * DAYS_PER_YEAR
    each_day, rest = jnp.divmod(levers.direct_courses, DAYS_PER_YEAR)
    return each_day * days + rest * days // DAYS_PER_YEAR


def _in_parts(
    levers: LeverValues, courses: Int32[Array, ""], rounding: Float32[Array, " 2"]
) -> Int32[Array, " 3"]:
    """Return how many of the year's first courses belong to each part.

    The second share is taken from what the first leaves, so that no part ever shrinks.
    """

    def taken(share: Float32[Array, ""], of: Int32[Array, ""], group: int) -> Int32[Array, ""]:
        some = (share * of.astype(jnp.float32) + rounding[group]).astype(jnp.int32)
        return jnp.where(share > 0, jnp.minimum(some, of), 0)

    cirrhosis = taken(levers.cirrhosis_share, courses, 0)
    share_left = jnp.maximum(1 - jnp.maximum(levers.cirrhosis_share, 0), _TINY)
    injectors = taken(jnp.minimum(levers.injector_share / share_left, 1), courses - cirrhosis, 1)
    return jnp.stack([cirrhosis, injectors, courses - cirrhosis - injectors])


def _part(
    levers: LeverValues, has_cirrhosis: Bool[Array, " n"], injects: Bool[Array, " n"]
) -> Int32[Array, " n"]:
    """Return the part of a lot for which each person waits. Cirrhosis counts before injecting."""
    without_cirrhosis = jnp.where(injects & (levers.injector_share >= 0), 1, _OTHERS)
    return jnp.where(has_cirrhosis & (levers.cirrhosis_share >= 0), 0, without_cirrhosis)


def _rank(
    levers: LeverValues, has_cirrhosis: Bool[Array, " n"], injects: Bool[Array, " n"]
) -> Int32[Array, " n"]:
    """Return the rank of each person's most favoured group; the lowest rank is treated first."""
    return jnp.minimum(
        jnp.where(has_cirrhosis, levers.cirrhosis_rank, NO_PRIORITY),
        jnp.where(injects, levers.injector_rank, NO_PRIORITY),
    )
