"""Read the log of a finished run, chunk by chunk, with all that outcomes need."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.accounting.lifetime import TimeLeft, life_left
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import stack, take, update
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.machinery.sums import CHUNK
from hcvjax.model.rules.demographics import lives_of
from hcvjax.model.rules.prognosis import stays_of
from hcvjax.model.rules.progression import draw_history
from hcvjax.model.state.parameters import DiseaseRates, Group, Measures, Route, Stage, Timeline
from hcvjax.model.state.records import (
    Fate,
    Infections,
    Lives,
    Log,
    LogRow,
    Prognosis,
    TreatmentColumns,
    World,
)

Total = TypeVar("Total")
# A person takes the highest mark of any of their infections, or 0 if they are no patient.
_PATIENT = 1
_TREATED = 2


class FinishedCases(NamedTuple):
    """A chunk of the log, with each infection followed to the end of its life."""

    in_use: Bool[Array, " n"]
    infection: Infections
    prognosis: Prognosis
    treatment: TreatmentColumns
    fate: Fate
    life: Lives
    # The bounds are each stage's first day, and then the day after the last stage.
    bounds: Int32[Array, "bounds n"]
    entry_day: Int32[Array, "stages n"]  # A stage that is not entered has NEVER.
    life_left: TimeLeft  # The natural life that remains at each bound.
    is_of_injector: Bool[Array, " n"]  # It came by a needle, or its person injected on day 0.
    # The last two fields describe the infection's person, over all their infections.
    is_patient: Bool[Array, " n"]  # A patient is chronically viraemic on some day of the programme.
    was_treated: Bool[Array, " n"]


def diagnosed_part(measures: Measures, cases: FinishedCases) -> FinishedCases:
    """Return the cases cut down to their time after diagnosis, for which care is paid.

    The diagnosis takes the place of the entry into ACUTE. Being diagnosed in a stage counts as
    entering it, and F0 stands for F0-F3.
    """
    prognosis = cases.prognosis
    day = cases.treatment.diagnosed_day
    is_known = (cases.treatment.day < NEVER) | (day < cases.fate.viraemic_until)
    ends = {
        Stage.F4: prognosis.dc_day,
        Stage.DC: prognosis.past_dc_day,
        Stage.HCC: cases.bounds[Stage.LT],
    }
    entry = {stage: cases.entry_day[stage] for stage in Stage}
    for stage, end_day in ends.items():
        entry[stage] = jnp.where(day < end_day, jnp.maximum(entry[stage], day), NEVER)
    entry |= {Stage.ACUTE: day, Stage.F0: jnp.where(day < prognosis.f4_day, day, NEVER)}
    return cases._replace(
        in_use=cases.in_use & is_known,
        is_patient=cases.is_patient & is_known,
        bounds=jnp.maximum(cases.bounds, day[None]),
        entry_day=stack(list(entry.values())),
        life_left=jnp.minimum(cases.life_left, life_left(measures, cases.life, day[None])),
    )


def fold_cases(
    timeline: Timeline,
    disease: DiseaseRates,
    measures: Measures,
    world: World,
    log: Log,
    add: Callable[[Total, FinishedCases], Total],
    total: Total,
) -> Total:
    """Return `total` after `add` has added every chunk of the log to it.

    A first pass finds who is a patient, because that depends on all of a person's infections.
    """

    def rows_from(first: Int32[Array, ""]) -> tuple[Bool[Array, " n"], LogRow]:
        """Return which rows of a chunk are in use, and their cases."""
        return log.in_use(first + jnp.arange(CHUNK)), log.cases(first, CHUNK)

    def mark_people(marks: Int32[Array, " rows"], first: Int32[Array, ""]) -> Array:
        """Mark the chunk's patients, and those of them who were treated, on their latest rows."""
        in_use, (infection, prognosis, treatment, fate) = rows_from(first)
        since = jnp.maximum(prognosis.chronic_day, timeline.start_day)
        chronic = (since <= timeline.end_day) & (since < fate.viraemic_until)
        is_treated = (timeline.start_day <= treatment.day) & (treatment.day < NEVER)
        is_patient = chronic | (is_treated & (since <= timeline.end_day))
        mark = jnp.where(is_patient, jnp.where(is_treated, _TREATED, _PATIENT), 0)
        row = jnp.where(in_use, take(log.latest, infection.slot), NEVER)
        return update(marks, row, mark, "max")

    marks = fold_chunks(log.end, CHUNK, mark_people, jnp.zeros_like(log.cells[0]))

    def add_chunk(total: Total, first: Int32[Array, ""]) -> Total:
        """Draw the chunk's histories again, date every stage, and add the result."""
        in_use, case = rows_from(first)
        infection, prognosis, treatment, fate = case
        stays = stays_of(case, draw_history(disease, world.streams, infection))
        life = Lives(lives_of(world, infection.person).birth_day, prognosis.natural_death_day)
        bounds = stack(stays.bounds)
        entered = stack([jnp.where(stays.entered[x], stays.first_day[x], NEVER) for x in Stage])
        mark = jnp.where(in_use, take(marks, take(log.latest, infection.slot)), 0)
        is_patient = mark >= _PATIENT
        was_treated = mark == _TREATED
        injected = infection.person >= world.demography.group_ends[Group.VIRAEMIC]
        injected &= infection.route == Route.INITIAL_VIRAEMIC.value
        cases = FinishedCases(
            in_use,
            infection,
            prognosis,
            treatment,
            fate,
            life,
            bounds,
            entered,
            life_left(measures, life, bounds),
            injected | (infection.route == Route.NEEDLE.value),
            is_patient,
            was_treated,
        )
        return add(total, cases)

    return fold_chunks(log.end, CHUNK, add_chunk, total)
