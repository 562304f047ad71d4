"""The daily rule of transmission, and its solution for all the days of a step at once."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model import clinics, firsts, needles
from hcvjax.model.arrays import apart, batch_max, covering, take
from hcvjax.model.clinics import Exposures
from hcvjax.model.clock import NEVER
from hcvjax.model.injecting import Spells
from hcvjax.model.parameters import Injecting

# For each label, the stamp of the contact that infects its person, or NEVER; see `firsts`.
Infected = Int32[Array, " contacts"]


class Contacts(NamedTuple):
    """All that is known of a step before its infections. Days count from the step's first.

    A contact is a clinic exposure or a spell of injecting, in that order.
    """

    label: Int32[Array, " contacts"]  # shared by one person's contacts
    death_day: Int32[Array, " contacts"]
    exposures: Exposures
    spells: Spells
    spell_at_risk_from: Int32[Array, " spells"]
    resistance: Float32[Array, " spells"]
    carriers: Int32[Array, " days"]
    injectors: Int32[Array, " days"]
    viraemic_injectors: Int32[Array, " days"]


def transmit(injecting: Injecting, contacts: Contacts, so_far: Infected) -> Infected:
    """The daily rule, applied to every day of the step, given the infections found so far.

    No step outlasts an acute infection, so only death ends one that began within it.
    """
    days, spells, split = contacts.carriers.size, contacts.spells, contacts.exposures.day.size
    exposure_label, spell_label = contacts.label[:split], contacts.label[split:]

    # A person infected today is infectious from tomorrow.
    infectious_from = firsts.day_of(so_far) + 1
    carriers = contacts.carriers + covering(infectious_from, contacts.death_day, days)
    shares_from = jnp.maximum(spells.first_day, take(infectious_from, spell_label))
    viraemic_injectors = contacts.viraemic_injectors + covering(shares_from, spells.end_day, days)

    at_clinics = clinics.infection_days(contacts.exposures, apart(carriers))
    by_needles = lax.cond(
        batch_max(viraemic_injectors > 0),
        lambda: needles.infection_days(
            needles.risk_per_day(injecting, contacts.injectors, viraemic_injectors),
            contacts.resistance,
            contacts.spell_at_risk_from,
            spells.end_day,
        ),
        lambda: jnp.full_like(spells.end_day, days),
    )
    infected = jnp.full_like(so_far, NEVER)
    infected = firsts.keep_earliest(infected, exposure_label, firsts.stamp(at_clinics, days))
    return firsts.keep_earliest(infected, spell_label, firsts.stamp(by_needles, days, split))


def settle(injecting: Injecting, contacts: Contacts) -> Infected:
    """Applies `transmit` until nothing changes.

    A day depends only on earlier days, so pass k gets the first k days right at the least, and the
    one fixed point is what stepping day by day gives. It takes a pass for each link in the longest
    chain of infections, which is a handful.
    """

    def again(carry: tuple[Infected, Bool[Array, ""]]) -> tuple[Infected, Bool[Array, ""]]:
        infected = transmit(injecting, contacts, carry[0])
        return infected, batch_max(infected != carry[0])

    nobody = jnp.full_like(contacts.label, NEVER)
    return lax.while_loop(lambda carry: carry[1], again, (nobody, jnp.array(True)))[0]
