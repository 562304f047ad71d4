"""Declare what a replication keeps from step to step."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take
from hcvjax.model.machinery.columns import Cells, Columns, Part
from hcvjax.model.machinery.draws import Streams
from hcvjax.model.machinery.earliest import find
from hcvjax.model.state.clock import Stretch
from hcvjax.model.state.parameters import Demography

NEVER_INFECTED = 0  # Everyone points to this row at first. Its fate is to stay susceptible.
FIRST_ROW = 1
UNPLANNED = -1  # As the day of a next course, this has the next step plan one.


class Lives(NamedTuple):
    """A person lives, liver disease apart, on the days from `birth_day` and before `death_day`."""

    birth_day: Int32[Array, "*people"]
    death_day: Int32[Array, "*people"]

    def alive(self, day: Int32[Array, "..."]) -> Bool[Array, "*people"]:
        """Return whether each person would be alive on `day`, but for liver disease."""
        return (self.birth_day <= day) & (day < self.death_day)


class World(NamedTuple):
    """The world is drawn once for a replication, and no policy changes it."""

    streams: Streams
    demography: Demography
    panel: Lives


class Infections(NamedTuple):
    """Columns that say how each infection came about. With the streams, they fix its history."""

    person: Int32[Array, " n"]
    slot: Int32[Array, " n"]
    ordinal: Int32[Array, " n"]  # A person's first infection has 1.
    day: Int32[Array, " n"]
    route: Int32[Array, " n"]
    first_stage: Int32[Array, " n"]  # ACUTE, except for infections present on day 0.
    # Only published accounting uses this: the day of the person's last treatment before this
    # infection, or else of their first infection.
    clock_day: Int32[Array, " n"]


class Infected(NamedTuple):
    """The people whom a step infected, in at most one row each.

    All the other rows have a `day` of NEVER.
    """

    person: Int32[Array, " n"]
    slot: Int32[Array, " n"]
    death_day: Int32[Array, " n"]
    previous_row: Int32[Array, " n"]
    day: Int32[Array, " n"]
    route: Int32[Array, " n"]


class Prognosis(NamedTuple):
    """A prognosis holds the days of an infection's milestones, if there is no cure."""

    # If it clears, it does so on `chronic_day`, and the days of its later stages are void.
    clears: Bool[Array, " n"]
    chronic_day: Int32[Array, " n"]
    f4_day: Int32[Array, " n"]
    dc_day: Int32[Array, " n"]
    # HCC, a transplant or death comes on this day. If DC is skipped, it equals `dc_day`.
    past_dc_day: Int32[Array, " n"]
    liver_death_day: Int32[Array, " n"]
    # The time from a cure that leads to SVR2 to a liver death.
    days_left_in_svr2: Int32[Array, " n"]
    # After a cure in DC's first year, or in a later one, a liver death comes this long after that
    # year began. Both are 0 where such a cure leads to SVR2.
    days_left_from_first_dc_year: Int32[Array, " n"]
    days_left_from_later_dc_year: Int32[Array, " n"]
    natural_death_day: Int32[Array, " n"]  # A death from injecting brings this day forward.


class TreatmentColumns(NamedTuple):
    """Columns that say what care has done for each infection so far, and what it plans."""

    # This may lie ahead. It is void if viraemia ends before it, without treatment.
    diagnosed_day: Int32[Array, " n"]
    first_day: Int32[Array, " n"]  # The first course is on this day; the untreated have NEVER.
    day: Int32[Array, " n"]  # The latest course is on this day.
    cured: Bool[Array, " n"]
    quit_day: Int32[Array, " n"]  # A course last ended any injecting on this day.
    next_day: Int32[Array, " n"]  # The next course is planned for this day, if it is still of use.

    @classmethod
    def none_yet(
        cls, diagnosed_day: Int32[Array, " n"], clears: Bool[Array, " n"]
    ) -> "TreatmentColumns":
        """Return the treatment of infections that have had no course."""
        never = jnp.full_like(diagnosed_day, NEVER)
        next_day = jnp.where(clears, never, UNPLANNED)
        return cls(diagnosed_day, never, never, jnp.zeros_like(clears), never, next_day)


class Fate(NamedTuple):
    """A fate holds the days that transmission needs, if no more care is given.

    A day that does not come is NEVER.
    """

    viraemic_until: Int32[Array, " n"]
    susceptible_from: Int32[Array, " n"]
    liver_death_day: Int32[Array, " n"]


class LogRow(NamedTuple):
    """A case is a row of the log, with all its columns. Each array holds several rows."""

    infection: Infections
    prognosis: Prognosis
    treatment: TreatmentColumns
    fate: Fate


CASES = Columns(LogRow)


class Log(NamedTuple):
    """The log has a row for each infection. A person's health is that of their latest row."""

    latest: Int32[Array, " slots"]
    end: Int32[Array, ""]  # The rows from FIRST_ROW and before this one are in use.
    cells: Cells  # `CASES` lays out the columns.
    carriers: Int32[Array, ""]  # Those whose viraemia ends on or after `counted_to`.
    counted_to: Int32[Array, ""]
    carriers_ending: Int32[Array, " days"]  # Those whose viraemia ends on each day.

    def in_use(self, row: Int32[Array, " n"]) -> Bool[Array, " n"]:
        """Return whether each row holds an infection."""
        return (row >= FIRST_ROW) & (row < self.end)

    def cases(self, first: Int32[Array, ""] | int, count: int) -> LogRow:
        """Return `count` neighbouring rows, from row `first`."""
        return CASES.window(self.cells, first, count)

    def cases_at(self, rows: Int32[Array, " n"]) -> LogRow:
        """Return the given rows."""
        return CASES.rows(self.cells, rows)

    def look_up(self, part: Callable[[LogRow], Part], rows: Int32[Array, " n"]) -> Part:
        """Return the columns that `part` picks, at the given rows."""
        return CASES.take(self.cells, part, rows)

    def latest_rows(self, slot: Int32[Array, " n"]) -> tuple["Log", Int32[Array, " n"]]:
        """Return the log, and each person's latest row.

        Go on with the returned log. That puts this read before any later write to `latest`, which
        XLA would otherwise copy.
        """
        latest, row = lax.optimization_barrier((self.latest, take(self.latest, slot)))
        return self._replace(latest=latest), row

    def find_events(
        self, slot: Int32[Array, " n"], latest_row: Int32[Array, " n"], sought: Int32[Array, " m"]
    ) -> tuple["Log", Int32[Array, " m"]]:
        """Return the log, and the row of one of these events for each `sought` slot, or NEVER.

        The log's values are unchanged, but go on with the returned one, or XLA must copy `latest`.
        """
        latest, found = find(self.latest, slot, latest_row, sought)
        return self._replace(latest=latest), found

    def rewrite(
        self, part: Callable[[LogRow], Part], first: Int32[Array, ""] | int, new: Part
    ) -> "Log":
        """Return the log with `new` in the columns that `part` picks, from row `first` on."""
        return self._replace(cells=CASES.overwrite(self.cells, part, first, new))

    def put(self, part: Callable[[LogRow], Part], rows: Int32[Array, " n"], new: Part) -> "Log":
        """Return the log with `new` in the columns that `part` picks, at the given rows."""
        return self._replace(cells=CASES.put(self.cells, part, rows, new))

    def lower(
        self, column: Callable[[LogRow], Array], rows: Int32[Array, " n"], to: Int32[Array, " n"]
    ) -> "Log":
        """Return the log with one column lowered to these values, at the rows where it is above."""
        return self._replace(cells=CASES.lower(self.cells, column, rows, to))


class Spells(NamedTuple):
    """A person injects on the days from `first_day` and before `end_day`; in unused rows, never."""

    person: Int32[Array, " spells"]
    slot: Int32[Array, " spells"]
    death_day: Int32[Array, " spells"]  # The person's shared lifespan ends on this day.
    first_day: Int32[Array, " spells"]
    end_day: Int32[Array, " spells"]

    @property
    def days(self) -> Stretch:
        """Return the days of each spell."""
        return Stretch(self.first_day, self.end_day)


class PossibleSpells(NamedTuple):
    """The spells of the roster, followed by those that chance offers in a step."""

    spells: Spells
    latest_row: Int32[Array, " spells"]
    # Each spell would kill on this day, or NEVER. It is None if the `Capacity` has no such deaths.
    fatal_day: Int32[Array, " spells"] | None


class EarlyDeaths(NamedTuple):
    """The log of deaths from injecting, which a policy can change."""

    death_day: Int32[Array, " slots"]  # Everyone else has NEVER.
    slot: Int32[Array, " early_deaths"]
    end: Int32[Array, ""]  # How many rows of `slot` are in use.


class Overflow(NamedTuple):
    """Flags that say which capacities have proved too small. The results are then void."""

    directory: Bool[Array, ""]
    infections: Bool[Array, ""]
    visits: Bool[Array, ""]
    starts: Bool[Array, ""]
    spells: Bool[Array, ""]
    eventful: Bool[Array, ""]
    early_deaths: Bool[Array, ""]

    def noting(self, **flags: Bool[Array, ""]) -> "Overflow":
        """Return the flags with these raised too. A raised flag is never lowered."""
        return self._replace(**{name: getattr(self, name) | x for name, x in flags.items()})


class State(NamedTuple):
    """The state is all that changes in a replication. Policies branch from a copy of it."""

    # This has the person in each slot, or NEVER. It is None where a person's number is their slot.
    directory: Int32[Array, " slots"] | None
    log: Log
    roster: Spells
    early_deaths: EarlyDeaths | None  # None if the `Capacity` has no room for any.
    counts: Int32[Array, "kinds readings"]  # `counts.Count` names the rows.
    overflow: Overflow
