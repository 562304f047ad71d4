"""A course of antivirals: who can have one, and what it does."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import stored
from hcvjax.model.machinery.draws import Luck
from hcvjax.model.parameters import Rates
from hcvjax.model.state import Case, Treatment


def is_treatable(case: Case, day: Int32[Array, "..."]) -> Bool[Array, " n"]:
    """Chronic, in F0-F4 or DC. A failure is never treated again."""
    in_time = (case.prognosis.chronic_day <= day) & (day < case.prognosis.past_dc_day)
    return in_time & (day < case.fate.viraemic_until) & (case.treatment.day == NEVER)


@stored
def treat(rates: Rates, luck: Luck, case: Case, day: Int32[Array, " n"]) -> Treatment:
    """Gives a course on each `day` but NEVER. A cure is immediate."""
    cure, so_far, given = rates.cure, case.treatment, day < NEVER
    genotype, response, quitting = luck.uniform([Draw.GENOTYPE, Draw.RESPONSE, Draw.QUITTING])
    in_f4 = jnp.where(genotype < cure.genotype_3_share, cure.f4_genotype_3, cure.f4_other_genotypes)
    chance = jnp.where(day < case.prognosis.dc_day, in_f4, cure.dc)
    chance = jnp.where(day < case.prognosis.f4_day, cure.f0_f3, chance)
    return Treatment(
        day=jnp.where(given, day, so_far.day),
        cured=so_far.cured | (given & (response < chance)),
        quits=so_far.quits | (given & (quitting < rates.injecting.quit_on_treatment_probability)),
    )
