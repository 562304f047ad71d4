"""What a replication keeps."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.columns import Cells, Columns, Part
from hcvjax.model.machinery.draws import Streams
from hcvjax.model.machinery.earliest import Grouping, group
from hcvjax.model.people import People

NEVER_INFECTED = 0  # the row to which everyone points at first; its fate is to stay susceptible
FIRST_ROW = 1


class World(NamedTuple):
    """Drawn once for a replication, whatever the policy."""

    streams: Streams
    people: People


class Infections(NamedTuple):
    """How each came about. With the streams, this fixes its history."""

    person: Int32[Array, " n"]
    ordinal: Int32[Array, " n"]  # 1 for a person's first infection
    day: Int32[Array, " n"]
    route: Int32[Array, " n"]
    first_stage: Int32[Array, " n"]  # ACUTE, but for infections present on day 0
    # For published accounting alone: the person's last treatment before this, or first infection.
    clock_day: Int32[Array, " n"]


class Infected(NamedTuple):
    """Whom a step infected: one row a person at most, and a `day` of NEVER in the others."""

    person: Int32[Array, " n"]
    previous_row: Int32[Array, " n"]
    day: Int32[Array, " n"]
    route: Int32[Array, " n"]


class Prognosis(NamedTuple):
    """What lies ahead without a cure: the days of its history that care needs."""

    clears: Bool[Array, " n"]  # on the day that it would become chronic; then the rest is void
    chronic_day: Int32[Array, " n"]
    f4_day: Int32[Array, " n"]
    dc_day: Int32[Array, " n"]
    past_dc_day: Int32[Array, " n"]  # of HCC, a transplant or death; with no DC, the same as dc_day
    liver_death_day: Int32[Array, " n"]
    days_left_in_svr2: Int32[Array, " n"]  # from a cure with cirrhosis to a liver death
    natural_death_day: Int32[Array, " n"]


class Treatment(NamedTuple):
    """What care has done for each infection so far."""

    diagnosed_day: Int32[Array, " n"]  # may lie ahead; void if viraemia ends first, untreated
    first_day: Int32[Array, " n"]  # of the first course; NEVER for the untreated
    day: Int32[Array, " n"]  # of the latest
    cured: Bool[Array, " n"]
    quit_day: Int32[Array, " n"]  # when a course last ended any injecting

    @classmethod
    def none_yet(cls, diagnosed_day: Int32[Array, " n"]) -> "Treatment":
        never = jnp.full_like(diagnosed_day, NEVER)
        return cls(diagnosed_day, never, never, jnp.zeros_like(never, bool), never)


class Fate(NamedTuple):
    """The days that transmission needs, if no more care is given; NEVER if one does not come."""

    viraemic_until: Int32[Array, " n"]
    susceptible_from: Int32[Array, " n"]
    liver_death_day: Int32[Array, " n"]


class Case(NamedTuple):
    """Rows of the log."""

    infection: Infections
    prognosis: Prognosis
    treatment: Treatment
    fate: Fate


CASES = Columns(Case)


class Log(NamedTuple):
    """A row for each infection. A person's state of health is that of their latest row."""

    latest: Int32[Array, " people"]
    end: Int32[Array, ""]  # the rows from FIRST_ROW and before this are in use
    cells: Cells  # of CASES
    carriers: Int32[Array, ""]  # those whose viraemia ends on or after `counted_to`
    counted_to: Int32[Array, ""]
    carriers_ending: Int32[Array, " days"]

    def in_use(self, row: Int32[Array, " n"]) -> Bool[Array, " n"]:
        return (row >= FIRST_ROW) & (row < self.end)

    def cases(self, first: Int32[Array, ""] | int, count: int) -> Case:
        return CASES.window(self.cells, first, count)

    def look_up(self, part: Callable[[Case], Part], rows: Int32[Array, " n"]) -> Part:
        return CASES.take(self.cells, part, rows)

    def by_person(
        self, person: Int32[Array, " n"], latest_row: Int32[Array, " n"]
    ) -> tuple["Log", Grouping]:
        """Groups events by their person. The log that it gives back is unchanged."""
        latest, grouping = group(self.latest, person, latest_row)
        return self._replace(latest=latest), grouping

    def rewrite(
        self, part: Callable[[Case], Part], first: Int32[Array, ""] | int, new: Part
    ) -> "Log":
        return self._replace(cells=CASES.overwrite(self.cells, part, first, new))


class Spells(NamedTuple):
    """A person injects on the days from `first_day` and before `end_day`; in unused rows, never."""

    person: Int32[Array, " spells"]
    first_day: Int32[Array, " spells"]
    end_day: Int32[Array, " spells"]


class Overflow(NamedTuple):
    """Which capacities have proved too small. The results are then void."""

    infections: Bool[Array, ""]
    visits: Bool[Array, ""]
    starts: Bool[Array, ""]
    spells: Bool[Array, ""]

    def noting(self, **flags: Bool[Array, ""]) -> "Overflow":
        return self._replace(**{name: getattr(self, name) | x for name, x in flags.items()})


class State(NamedTuple):
    """What changes. Policies branch from a copy of it."""

    log: Log
    roster: Spells
    counts: Int32[Array, "kinds readings"]  # by `counts.Count`
    overflow: Overflow
