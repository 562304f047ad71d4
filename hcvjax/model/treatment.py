"""This module says who can have a course of antivirals, and what it does."""

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.clock import Period
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import stored
from hcvjax.model.machinery.draws import Luck, Streams
from hcvjax.model.parameters import Rates
from hcvjax.model.state import UNPLANNED, LogRow, TreatmentColumns


def treatable_until(case: LogRow) -> Int32[Array, " n"]:
    """Return the first day on which each infection can no longer be treated.

    An infection is treatable while it is chronic, in F0-F4 or DC.
    """
    return jnp.minimum(case.prognosis.past_dc_day, case.fate.viraemic_until)


@stored
def treat(
    rates: Rates, streams: Streams, case: LogRow, day: Int32[Array, " n"], period: Period
) -> TreatmentColumns:
    """Return each infection's treatment after a course on its `day`; NEVER gives no course.

    A course counts as a diagnosis, and a cure is immediate.
    """
    cure = rates.cure
    so_far = case.treatment
    is_treated = day < NEVER
    person = case.infection.person
    ordinal = case.infection.ordinal
    genotype = Luck(streams, person, ordinal).uniform(Draw.GENOTYPE)
    # A first course meets the same luck under every policy, and a later one that of its day.
    course = jnp.where(so_far.day == NEVER, ordinal, -day)
    response, quitting = Luck(streams, person, course).uniform([Draw.RESPONSE, Draw.QUITTING])

    in_f4 = jnp.where(genotype < cure.genotype_3_share, cure.f4_genotype_3, cure.f4_other_genotypes)
    chance = jnp.where(day < case.prognosis.dc_day, in_f4, cure.dc)
    chance = jnp.where(day < case.prognosis.f4_day, cure.f0_f3, chance)
    has_just_quit = (period.first_day <= so_far.quit_day) & (so_far.quit_day < NEVER)
    quits = is_treated & ~has_just_quit & (quitting < rates.injecting.quit_on_treatment_probability)
    cured = so_far.cured | (is_treated & (response < chance))
    return TreatmentColumns(
        diagnosed_day=jnp.minimum(so_far.diagnosed_day, day),
        first_day=jnp.minimum(so_far.first_day, day),
        day=jnp.where(is_treated, day, so_far.day),
        cured=cured,
        quit_day=jnp.where(quits, day, so_far.quit_day),
        next_day=jnp.where(is_treated, jnp.where(cured, NEVER, UNPLANNED), so_far.next_day),
    )
