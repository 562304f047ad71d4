"""The finished log, chunk by chunk, with all that outcomes need."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.lifetime import TimeLeft, life_left
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import stack, take, update
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.machinery.sums import CHUNK
from hcvjax.model.parameters import Disease, Measures, Stage, Timeline
from hcvjax.model.people import People
from hcvjax.model.prognosis import stays_of
from hcvjax.model.progression import draw_history
from hcvjax.model.state import Case, Fate, Infections, Log, Treatment, World

Total = TypeVar("Total")
_PATIENT, _TREATED = 1, 2


class FinishedCases(NamedTuple):
    in_use: Bool[Array, " n"]
    infection: Infections
    treatment: Treatment
    fate: Fate
    life: People
    bounds: Int32[Array, "bounds n"]  # each stage's first day, then the day after the last stage
    entry_day: Int32[Array, "stages n"]  # NEVER for a stage that it does not enter
    life_left: TimeLeft  # from each bound
    # Of the infection's person:
    is_patient: Bool[Array, " n"]  # chronically viraemic on some day of the programme
    was_treated: Bool[Array, " n"]


def fold_cases(
    timeline: Timeline,
    disease: Disease,
    measures: Measures,
    world: World,
    log: Log,
    add: Callable[[Total, FinishedCases], Total],
    total: Total,
) -> Total:
    def rows_from(first: Int32[Array, ""]) -> tuple[Bool[Array, " n"], Case]:
        return log.in_use(first + jnp.arange(CHUNK)), log.cases(first, CHUNK)

    def mark_people(marks: Int32[Array, " rows"], first: Int32[Array, ""]) -> Array:
        """Each on their latest row."""
        in_use, (infection, prognosis, treatment, fate) = rows_from(first)
        since = jnp.maximum(prognosis.chronic_day, timeline.start_day)
        chronic = (since <= timeline.end_day) & (since < fate.viraemic_until)
        mark = jnp.where(treatment.day < NEVER, _TREATED, jnp.where(chronic, _PATIENT, 0))
        row = jnp.where(in_use, take(log.latest, infection.person), NEVER)
        return update(marks, row, mark, "max")

    marks = fold_chunks(log.end, CHUNK, mark_people, jnp.zeros_like(log.cells[0]))

    def add_chunk(total: Total, first: Int32[Array, ""]) -> Total:
        in_use, case = rows_from(first)
        infection, prognosis, treatment, fate = case
        stays = stays_of(case, draw_history(disease, world.streams, infection))
        life = People(take(world.people.birth_day, infection.person), prognosis.natural_death_day)
        bounds = stack([*(stays.first_day[stage] for stage in Stage), stays.end])
        entered = stack([jnp.where(stays.entered[x], stays.first_day[x], NEVER) for x in Stage])
        mark = jnp.where(in_use, take(marks, take(log.latest, infection.person)), 0)
        person = mark >= _PATIENT, mark == _TREATED
        cases = FinishedCases(
            in_use,
            infection,
            treatment,
            fate,
            life,
            bounds,
            entered,
            life_left(measures, life, bounds),
            *person,
        )
        return add(total, cases)

    return fold_chunks(log.end, CHUNK, add_chunk, total)
