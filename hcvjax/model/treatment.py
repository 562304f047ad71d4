"""Who is treated, in which round, and with what result."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32, UInt32

from hcvjax.model import draws
from hcvjax.model.arrays import apart, take
from hcvjax.model.clock import DAYS_PER_YEAR, NEVER, next_reading
from hcvjax.model.parameters import Cure, Scenario

TREATMENT_DRAWS = 5


class Treatment(NamedTuple):
    """An infection is treated at most once: a failure is never treated again."""

    day: Int32[Array, " n"]  # NEVER for the untreated
    cured: Bool[Array, " n"]
    quits: Bool[Array, " n"]


class Milestones(NamedTuple):
    """Days in the untreated course. It can be treated from `chronic` and before `too_late`."""

    chronic: Int32[Array, " n"]
    f4: Int32[Array, " n"]
    dc: Int32[Array, " n"]
    too_late: Int32[Array, " n"]


def treat(
    cure: Cure,
    scenario: Scenario,
    start_day: Int32[Array, ""],
    words: UInt32[Array, "5 n"],
    milestones: Milestones,
) -> Treatment:
    """Those assigned at one uptake are among those assigned at any higher one."""
    assignment, _, genotype, response, resolve = draws.uniform(words)
    day = _day_reached(scenario, start_day, words[1], milestones.chronic)
    treated = (assignment < scenario.uptake) & (day < milestones.too_late)
    in_f4 = jnp.where(genotype < cure.genotype_3_share, cure.f4_genotype_3, cure.f4_other_genotypes)
    chance = jnp.where(day < milestones.dc, in_f4, cure.dc)
    chance = jnp.where(day < milestones.f4, cure.f0_f3, chance)
    given = Treatment(
        day=jnp.where(treated, day, NEVER),
        cured=treated & (response < chance),
        quits=treated & (resolve < cure.quit_probability),
    )
    return apart(given)


def _day_reached(
    scenario: Scenario,
    start_day: Int32[Array, ""],
    words: UInt32[Array, " n"],
    chronic_day: Int32[Array, " n"],
) -> Int32[Array, " n"]:
    """The first round on or after `chronic_day` to reach each person, each with its coverage."""
    cumulative = jnp.cumsum(draws.hazard(scenario.coverage))
    first_round = next_reading(chronic_day - start_day)
    missed = take(apart(jnp.pad(cumulative, (1, 0))), first_round) + draws.exponential(words)
    reached = jnp.searchsorted(cumulative, missed, side="right")
    return jnp.where(reached < cumulative.size, start_day + reached * DAYS_PER_YEAR, NEVER)
