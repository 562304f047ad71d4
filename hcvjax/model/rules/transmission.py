"""State the daily rule of transmission, and solve it for a whole step at once."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.machinery import NEVER, earliest
from hcvjax.model.machinery.arrays import covering, join
from hcvjax.model.machinery.loops import fixed_point
from hcvjax.model.rules import medical_environment, needles
from hcvjax.model.rules.exposure import Contacts, Sources
from hcvjax.model.state.clock import LONGEST_STEP_DAYS
from hcvjax.model.state.parameters import InjectingRates

Days = Int32[Array, " contacts"]  # Days count from the step's first; NEVER means no infection.


class Settled(NamedTuple):
    """Which of a step's contacts infect, and when."""

    by_contact: Days  # Each contact infects on this day.
    by_person: Days  # Each contact's person is infected on this day, by whichever contact.


def infection_days(injecting: InjectingRates, contacts: Contacts, sources: Sources) -> Days:
    """Return the day on which each contact would infect, given each day's sources."""
    at_clinics = medical_environment.infection_days(contacts.visits, sources.carriers)
    needle_risk = needles.risk_per_day(injecting, contacts.crowd, sources.viraemic_injectors)
    return join(at_clinics, needles.infection_days(needle_risk, contacts.at_risk))


def with_new_sources(contacts: Contacts, infected: earliest.Stamps) -> Sources:
    """Return each day's sources, with those added who are infected within the step.

    A person infected today is infectious from tomorrow. No step outlasts an acute infection, so
    only death ends one that began within it.
    """
    known = contacts.sources
    spells = contacts.spells
    infectious_from = earliest.day_of(infected) + 1
    carrier_from = jnp.where(earliest.is_own(infected), infectious_from, NEVER)
    shares_from = jnp.maximum(spells.first_day, infectious_from[-spells.first_day.size :])
    carriers, viraemic_injectors = covering(
        [(carrier_from, contacts.death_day), (shares_from, spells.end_day)], LONGEST_STEP_DAYS
    )
    return Sources(known.carriers + carriers, known.viraemic_injectors + viraemic_injectors)


def settle(injecting: InjectingRates, contacts: Contacts) -> Settled:
    """Return who is infected, and when. A person's first infection is the one that counts.

    Infections make sources, and sources infections, so the two are worked out in turn until nothing
    changes. A day depends only on earlier days, so pass k gets the first k days right at the least,
    and the one fixed point is what stepping day by day gives. It takes a pass for each link in the
    longest chain of infections, which is a handful.
    """

    def again(days: Days) -> tuple[Days, earliest.Stamps]:
        """Return the days of infection that follow from these, and each person's earliest."""
        infected = contacts.by_person.earliest(days)
        return infection_days(injecting, contacts, with_new_sources(contacts, infected)), infected

    infected = fixed_point(again, infection_days(injecting, contacts, contacts.sources))
    day = jnp.where(infected < NEVER, earliest.day_of(infected), NEVER)
    return Settled(jnp.where(earliest.is_own(infected), day, NEVER), day)
