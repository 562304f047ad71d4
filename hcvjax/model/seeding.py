"""This module makes the infections of day 0: a burn-in's few seeds, or what a survey found."""

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, LONGEST_STEP_DAYS
from hcvjax.model.infections import CHUNK, add_cases, new_cases
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take
from hcvjax.model.machinery.draws import Luck
from hcvjax.model.parameters import Capacity, Group, Rates, Route, Seeding, Stage
from hcvjax.model.people import lives_of
from hcvjax.model.state import (
    CASES,
    FIRST_ROW,
    NEVER_INFECTED,
    Fate,
    Infections,
    Log,
    LogRow,
    TreatmentColumns,
    World,
)


def initial_log(capacity: Capacity, start: Seeding, rates: Rates, world: World) -> Log:
    """Return the log on day 0, with a row for everyone who is or has been infected."""
    ends = world.demography.group_ends
    disease = rates.disease

    def cases_from(_: Log, first: Int32[Array, ""]) -> LogRow:
        """Return the cases of a chunk of people, each dated back to the start of its stage."""
        person = first + jnp.arange(CHUNK)
        luck = Luck(world.streams, person)
        viraemic = (ends[Group.RESOLVED] <= person) & (person < ends[Group.VIRAEMIC_INJECTOR])
        life = lives_of(world, person)
        quantile = luck.uniform(Draw.INITIAL_STAGE)
        age_years = -life.birth_day // DAYS_PER_YEAR
        cumulative = take(list(start.stage_cdf[:-1]), age_years)
        stage = sum((quantile >= share).astype(jnp.int32) for share in cumulative)
        stage = jnp.where(viraemic, stage, Stage.ACUTE.value)
        acute = viraemic & (stage == Stage.ACUTE.value)
        stay_days = jnp.where(acute, disease.acute_days, DAYS_PER_YEAR)
        days_gone = jnp.where(start.under_way, 1 + luck.below(Draw.DAYS_INTO_STAGE, stay_days), 0)
        infection = Infections(
            person=person,
            slot=person,
            ordinal=jnp.ones_like(person),
            day=-days_gone - jnp.where(acute, 0, disease.acute_days),
            route=jnp.where(viraemic, Route.INITIAL_VIRAEMIC.value, Route.INITIAL_RESOLVED.value),
            first_stage=stage,
            clock_day=jnp.zeros_like(person),
        )
        return new_cases(capacity, rates, world, infection, life.death_day)

    slot = jnp.arange(capacity.slots)
    count = ends[Group.RESOLVED_INJECTOR]
    zero = jnp.int32(0)
    empty = Log(
        latest=jnp.where(slot < count, slot + FIRST_ROW, NEVER_INFECTED),
        end=jnp.int32(FIRST_ROW),
        cells=jnp.zeros((CASES.count, capacity.infections), jnp.int32),
        carriers=zero,
        counted_to=zero,
        carriers_ending=jnp.zeros(capacity.years * DAYS_PER_YEAR + LONGEST_STEP_DAYS, jnp.int32),
    )
    # The never infected are susceptible from day 0, and stay so when care goes over their row.
    yes = jnp.ones(1, bool)
    never = jnp.full(1, NEVER)
    at_once = jnp.zeros(1, jnp.int32)
    healthy = TreatmentColumns.none_yet(never, yes), Fate(at_once, at_once, never)
    empty = empty.rewrite(lambda case: (case.treatment, case.fate), NEVER_INFECTED, healthy)
    empty = empty.rewrite(lambda case: case.prognosis.clears, NEVER_INFECTED, yes)
    return add_cases(empty, count, cases_from, CHUNK)
