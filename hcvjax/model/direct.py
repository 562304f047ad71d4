"""This module gives a fixed number of courses to treatable people, priority groups first.

Within a group the choice is random. A year's courses are given in equal lots, one every ten days.
"""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, Period, Stretch
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.draws import Luck, Streams
from hcvjax.model.machinery.loops import repeat
from hcvjax.model.machinery.selection import lowest
from hcvjax.model.parameters import NO_PRIORITY, Levers
from hcvjax.model.state import Log

_DAYS_PER_LOT = 10  # Each lot takes a pass over the log, so daily lots would be slow.


def allot_courses(
    levers: Levers, streams: Streams, log: Log, waiting: Stretch, injects: Stretch, period: Period
) -> Int32[Array, " rows"]:
    """Return the day on which each row gets one of this step's direct courses, or NEVER.

    Courses for which nobody is waiting are not carried over to a later lot.
    """
    lots = (period.days + _DAYS_PER_LOT - 1) // _DAYS_PER_LOT

    def allot(course_day: Int32[Array, " rows"], lot: Int32[Array, ""]) -> Array:
        """Give out one lot, on the middle one of its days."""
        begins, ends = (period.first_day + period.days * k // lots for k in (lot, lot + 1))
        day = (begins + ends + 1) // 2
        courses = _bought_by(levers, ends, period) - _bought_by(levers, begins, period)
        case = log.cases(0, course_day.size)
        is_waiting = waiting.covers(day) & (course_day == NEVER)
        rank = _rank(levers, case.prognosis.f4_day <= day, injects.covers(day))
        # Nobody has two infections at once, so no two tickets are the same.
        ticket = Luck(streams, case.infection.person, day).words(Draw.LOTTERY)
        chosen = lowest(courses, is_waiting, rank, NO_PRIORITY + 1, ticket)
        return jnp.where(chosen, day, course_day)

    has_courses = period.caring & (levers.direct_courses > 0)
    return repeat(jnp.where(has_courses, lots, 0), allot, jnp.full_like(waiting.end_day, NEVER))


def _bought_by(levers: Levers, day: Int32[Array, ""], period: Period) -> Int32[Array, ""]:
    """Return how many of this year's courses have been bought by `day`.

    The product is taken in two parts, because the courses times the days can overflow 32 bits.
    """
    days = day - period.year * DAYS_PER_YEAR
    each_day, rest = jnp.divmod(levers.direct_courses, DAYS_PER_YEAR)
    return each_day * days + rest * days // DAYS_PER_YEAR


def _rank(
    levers: Levers, has_cirrhosis: Bool[Array, " n"], injects: Bool[Array, " n"]
) -> Int32[Array, " n"]:
    """Return the rank of each person's most favoured group; the lowest rank is treated first."""
    return jnp.minimum(
        jnp.where(has_cirrhosis, levers.cirrhosis_rank, NO_PRIORITY),
        jnp.where(injects, levers.injector_rank, NO_PRIORITY),
    )
