"""Lifetime outcomes, as time in each stage beside the same people's disease-free lives.

Utilities and prices are applied later, in float64. Only the differences that infections make are
summed in float32, so a small effect is not lost beside a population's lifetime.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model import yearly
from hcvjax.model.arrays import DROP, apart, fold_chunks, take, window
from hcvjax.model.clock import NEVER
from hcvjax.model.course import Infections, draw_course
from hcvjax.model.infections import Log
from hcvjax.model.lifetime import Measure, discount, ordered_sum, remaining, weighted_sums
from hcvjax.model.parameters import Capacity, Measures, Parameters, Scenario, Stage
from hcvjax.model.state import State, World


class Lifetimes(NamedTuple):
    """Sums over infections. `who` is everyone, then patients; accountings as in `Accounting`."""

    in_stage: Float32[Array, "accountings who measures stages"]
    entries: Float32[Array, "accountings who 2 charges"]  # plain, discounted; last: treatments
    patients_disease_free: Float32[Array, "accountings measures"]
    restarts: Float32[Array, " measures"]  # what restarting the published clock adds


class Tally(NamedTuple):
    """All that one scenario of one replication reports."""

    lifetimes: Lifetimes
    years: yearly.Years
    injectors_by_year: Int32[Array, " readings"]
    patients: Int32[Array, ""]
    treated_patients: Int32[Array, ""]


class _Cases(NamedTuple):
    """A chunk of the log, with all that outcomes need."""

    rows: Infections
    bounds: Int32[Array, "bounds n"]
    entered: Bool[Array, "stages n"]
    treated_day: Int32[Array, " n"]
    birth_day: Int32[Array, " n"]
    who: Float32[Array, "2 n"]  # 1 if the row is in use; 1 if it is a patient's


def tally(
    capacity: Capacity,
    parameters: Parameters,
    measures: Measures,
    world: World,
    state: State,
    scenario: Scenario,
) -> Tally:
    """Follows every infection to the end of its life."""
    log, start_day = state.log, parameters.timeline.start_day
    patient, treated = _patients(parameters, log)
    columns = (log.infections, log.in_use(), patient)

    def add_chunk(
        total: tuple[Lifetimes, yearly.Years], first: Int32[Array, ""]
    ) -> tuple[Lifetimes, yearly.Years]:
        rows, used, of_patient = window(columns, first, capacity.chunk)
        # An unused row may name an unused slot, whose death at NEVER would overflow a discount.
        rows = rows._replace(natural_death_day=jnp.where(used, rows.natural_death_day, 0))
        course = apart(draw_course(parameters, world.streams, scenario, rows))
        bounds, entered = apart((jnp.stack(course.bounds), jnp.stack(course.entered)))
        who = apart(jnp.stack([used, of_patient]).astype(jnp.float32))
        birth_day = jnp.where(used, take(world.people.birth_day, rows.person), 0)
        cases = _Cases(rows, bounds, entered, course.fate.treated_day, birth_day, who)
        return (
            jax.tree.map(jnp.add, total[0], _lifetimes(measures, start_day, cases)),
            yearly.count_events(total[1], rows, bounds, entered, course.fate, used),
        )

    stages, kinds = len(Stage), len(Measure)
    shapes = (2, 2, kinds, stages), (2, 2, 2, stages + 1), (2, kinds), (kinds,)
    nothing = (
        Lifetimes(*(jnp.zeros(shape, jnp.float32) for shape in shapes)),
        yearly.no_events(capacity.years),
    )
    lifetimes, years = fold_chunks(log.end, capacity.chunk, add_chunk, nothing)
    once = log.infections.ordinal == 1
    counts = jnp.sum(once & patient), jnp.sum(once & treated)
    return Tally(lifetimes, years, state.injectors_by_year, *counts)


def _patients(parameters: Parameters, log: Log) -> tuple[Bool[Array, " n"], Bool[Array, " n"]]:
    """For each row, whether its person is a patient, and whether a treated one."""
    timeline, rows, fate, used = parameters.timeline, log.infections, log.fate, log.in_use()
    first_day = jnp.maximum(rows.day + parameters.disease.acute_days, timeline.start_day)
    chronic = (first_day <= timeline.end_day) & (first_day < fate.viraemic_until)
    level = jnp.where(fate.treated_day < NEVER, 2, chronic.astype(jnp.int32))
    by_person = (
        jnp.zeros_like(log.latest).at[jnp.where(used, rows.person, NEVER)].max(level, **DROP)
    )
    level = jnp.where(used, take(by_person, rows.person), 0)
    return level >= 1, level == 2


def _lifetimes(measures: Measures, start_day: Int32[Array, ""], cases: _Cases) -> Lifetimes:
    rows, birth_day, who = cases.rows, cases.birth_day, cases.who
    death_day, entry_day = rows.natural_death_day, jnp.maximum(birth_day, 0)
    treated_day = jnp.minimum(cases.treated_day, death_day)
    own_day = jnp.where(who[1] > 0, rows.clock_day, entry_day)

    # The worth, at birth, of living on from each of these days, and each day's discount clock.
    origins = jnp.broadcast_to(start_day, entry_day.shape), entry_day, own_day, treated_day
    at_death = remaining(measures, death_day - birth_day)
    from_start, from_entry, from_own, from_treatment = (
        remaining(measures, jnp.minimum(day, death_day) - birth_day) for day in origins
    )
    start_clock, entry_clock, own_clock, treated_clock = (
        discount(measures, birth_day - day) for day in origins
    )
    at_bounds = remaining(measures, cases.bounds - birth_day[None, :])

    def in_stage(clock: Float32[Array, "measures n"], since: Float32[Array, "measures n"]) -> Array:
        # The worth of living on only falls with age, so clipping it clips the stays to a window.
        clipped = jnp.minimum(at_bounds, since[:, None, :])
        return weighted_sums(clock[:, None, :] * who[None], clipped[:, :-1] - clipped[:, 1:])

    def total(*terms: tuple[Float32[Array, " n"], Array, Array]) -> Float32[Array, " measures"]:
        """Of the disease-free life from some day, on some clock, for some rows."""
        worth = sum(mask[None, :] * clock * (since - at_death) for mask, clock, since in terms)
        return ordered_sum(jnp.asarray(worth))

    standard = in_stage(start_clock, from_start)
    restart = treated_clock - own_clock
    published = in_stage(own_clock, from_entry) + in_stage(restart, from_treatment)
    once = who[1] * (rows.ordinal == 1).astype(jnp.float32)
    return Lifetimes(
        in_stage=jnp.stack([standard, published]),
        entries=_entries(measures, start_day, cases, own_day),
        patients_disease_free=jnp.stack(
            [total((once, start_clock, from_start)), total((once, entry_clock, from_entry))]
        ),
        restarts=total(
            (once, own_clock - entry_clock, from_own), (who[1], restart, from_treatment)
        ),
    )


def _entries(
    measures: Measures, start_day: Int32[Array, ""], cases: _Cases, own_day: Int32[Array, " n"]
) -> Float32[Array, "accountings who 2 charges"]:
    """Entries to each stage, and treatments: each is charged whole, on its day."""
    treated_day = cases.treated_day[None, :]
    day = apart(jnp.concatenate([cases.bounds[:-1], treated_day]))
    entered = apart(jnp.concatenate([cases.entered, treated_day < NEVER]))
    # On a round's day, progression comes before the treatment that restarts the clock.
    is_treatment = (jnp.arange(len(Stage) + 1) == len(Stage))[:, None]
    published_origin = jnp.where(is_treatment | (day > treated_day), treated_day, own_day[None, :])
    log_discount = measures.log_discount_per_day[Measure.COST_DISCOUNTED_YEARS]

    def sums(since: Array | int, origin: Array) -> Float32[Array, "who 2 charges"]:
        counts = entered & (day >= since)
        factor = jnp.exp(log_discount * (day - origin).astype(jnp.float32))
        both = [jnp.where(counts, weight, 0.0)[None] for weight in (1.0, factor)]
        return jnp.concatenate([weighted_sums(cases.who[None], x) for x in both], axis=1)

    return jnp.stack([sums(start_day, start_day), sums(0, published_origin)])
