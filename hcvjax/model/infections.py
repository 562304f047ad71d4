"""The log of infections. A person's disease state is a pointer to their latest row."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model import draws
from hcvjax.model.arrays import DROP, fold_chunks, overwrite, put, take, window
from hcvjax.model.clock import DAYS_PER_YEAR, NEVER
from hcvjax.model.course import Fate, Infections, draw_course
from hcvjax.model.draws import Purpose, Streams
from hcvjax.model.parameters import Capacity, Group, Parameters, Route, Scenario, Stage
from hcvjax.model.people import People

NEVER_INFECTED = 0  # the row to which everyone points at first; its fate is to stay susceptible
FIRST_ROW = 1


class Log(NamedTuple):
    """The rows from FIRST_ROW and before `end` are in use."""

    latest: Int32[Array, " people"]
    end: Int32[Array, ""]
    infections: Infections
    fate: Fate

    def in_use(self) -> Bool[Array, " rows"]:
        row = jnp.arange(self.infections.day.size)
        return (row >= FIRST_ROW) & (row < self.end)


class Carriers(NamedTuple):
    """The count of carriers, kept without looking at everyone."""

    planned_end: Int32[Array, ""]  # the log's rows before this have their fate, and are counted
    number: Int32[Array, ""]  # on the day before the step, or infected on it
    endings_by_day: Int32[Array, " days"]


def initial_log(
    parameters: Parameters, people: People, streams: Streams, capacity: Capacity
) -> Log:
    """The infections present or past on day 0."""
    ends, start = parameters.demography.group_ends, parameters.start
    acute_days = parameters.disease.acute_days
    row = jnp.arange(capacity.initial_infections)
    person = jnp.maximum(row - FIRST_ROW, 0)
    viraemic = (ends[Group.RESOLVED] <= person) & (person < ends[Group.VIRAEMIC_INJECTOR])

    which_stage, which_day = draws.bits(streams, Purpose.INITIAL_INFECTION, 2, person)
    stage = sum(
        (draws.uniform(which_stage) >= share).astype(jnp.int32) for share in start.stage_cdf[:-1]
    )
    stage = jnp.where(viraemic, stage, Stage.ACUTE.value)
    acute = viraemic & (stage == Stage.ACUTE.value)
    days_gone = 1 + draws.below(which_day, jnp.where(acute, acute_days, DAYS_PER_YEAR))
    days_gone = jnp.where(start.under_way, days_gone, 0)
    infections = Infections(
        person=person,
        ordinal=(row >= FIRST_ROW).astype(jnp.int32),
        day=-days_gone - jnp.where(acute, 0, acute_days),
        route=jnp.where(viraemic, Route.INITIAL_VIRAEMIC.value, Route.INITIAL_RESOLVED.value),
        first_stage=stage,
        natural_death_day=take(people.death_day, person),
        clock_day=jnp.zeros_like(person),
    )
    slot, count = jnp.arange(people.birth_day.size), ends[Group.RESOLVED_INJECTOR]
    spare = capacity.infections - capacity.initial_infections
    infections = Infections(*(jnp.pad(column, (0, spare)) for column in infections))
    fate = Fate(*(jnp.full_like(infections.day, day) for day in (0, 0, NEVER, NEVER, NEVER)))
    latest = jnp.where(slot < count, slot + FIRST_ROW, NEVER_INFECTED)
    return Log(latest, count + FIRST_ROW, infections, fate)


def record(
    log: Log,
    people: People,
    person: Int32[Array, " n"],
    previous_row: Int32[Array, " n"],
    day: Int32[Array, " n"],
    route: Int32[Array, " n"],
    chunk: int,
) -> Log:
    """Adds a row for each `day` but NEVER, in order; one a person at most. Fates await `plan`."""
    count = jnp.cumsum(day < NEVER, dtype=jnp.int32)
    offset = jnp.where(day < NEVER, count - 1, NEVER)
    positions = put(jnp.zeros(day.size + chunk, jnp.int32), offset, jnp.arange(day.size))

    def visit(rows: Infections, first: Int32[Array, ""]) -> Infections:
        who, when, how, row = take(
            (person, day, route, previous_row), window(positions, first, chunk)
        )
        ordinal, clock_day, treated_day = take(
            (rows.ordinal, rows.clock_day, log.fate.treated_day), row
        )
        clock_day = jnp.where(treated_day < NEVER, treated_day, clock_day)
        new = Infections(
            person=who,
            ordinal=ordinal + 1,
            day=when,
            route=how,
            first_stage=jnp.full_like(who, Stage.ACUTE.value),
            natural_death_day=take(people.death_day, who),
            clock_day=jnp.where(row == NEVER_INFECTED, when, clock_day),
        )
        return overwrite(rows, log.end + first, new)

    # `latest` stays out of the loop, where reading and writing it would make XLA copy it.
    return Log(
        put(log.latest, jnp.where(day < NEVER, person, NEVER), log.end + offset),
        log.end + count[-1],
        fold_chunks(count[-1], chunk, visit, log.infections),
        log.fate,
    )


def plan(
    log: Log,
    carriers: Carriers,
    parameters: Parameters,
    streams: Streams,
    scenario: Scenario,
    today: Int32[Array, ""],
    chunk: int,
) -> tuple[Log, Carriers]:
    """Gives each unplanned infection its fate under `scenario`, and counts it as a carrier."""
    rows = log.infections.day.size

    def visit(carry: tuple[Fate, Array], offset: Int32[Array, ""]) -> tuple[Fate, Array]:
        first = jnp.minimum(carriers.planned_end + offset, rows - chunk)
        fate = draw_course(parameters, streams, scenario, window(log.infections, first, chunk)).fate
        real = first + jnp.arange(chunk) < log.end
        ending = jnp.where(real, jnp.maximum(fate.viraemic_until, today), NEVER)
        return overwrite(carry[0], first, fate), carry[1].at[ending].add(1, **DROP)

    waiting = log.end - carriers.planned_end
    fate, endings = fold_chunks(waiting, chunk, visit, (log.fate, carriers.endings_by_day))
    return log._replace(fate=fate), Carriers(log.end, carriers.number + waiting, endings)
