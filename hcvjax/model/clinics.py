"""This module transmits infection at clinics.

Most visits are harmless, so it draws only the few that would infect if a carrier had been there.
Those come in order of how few carriers they need, so where carriers are rare most are never drawn.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model.clock import LONGEST_STEP_DAYS, Period
from hcvjax.model.events import draw_events
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import apart, stored, take, window
from hcvjax.model.machinery.draws import LEAST_HAZARD, Luck, hazard
from hcvjax.model.parameters import Clinics
from hcvjax.model.state import World

# The paper's region has one tier. More tiers leave each visit's risk as it is.
UNSAFE_PER_TIER = 32
_VISIT_DRAWS = Draw.VISIT_HAPPENS, Draw.VISITOR, Draw.VISITOR_FINE, Draw.VISIT_DAY


class Visits(NamedTuple):
    """A visit infects if the population holds enough carriers that day; how many is random."""

    person: Int32[Array, " visits"]
    day: Int32[Array, " visits"]  # Days count from the step's first.
    carriers_needed: Int32[Array, " visits"]  # Unused rows hold NEVER.

    def only(self, kept: Bool[Array, " visits"]) -> "Visits":
        """Return the visits with all the others made unused."""
        person = jnp.where(kept, self.person, 0)
        return Visits(person, self.day, jnp.where(kept, self.carriers_needed, NEVER))


class _Tiers(NamedTuple):
    """This describes the unsafe professionals on some days."""

    number: Float32[Array, "*n"]
    size: Int32[Array, "*n"]
    hazard_per_carrier: Float32[Array, "*n"]  # Each carrier adds this to that of seeing one.


def draw_visits(
    clinics: Clinics, world: World, period: Period, room: int
) -> tuple[Visits, Int32[Array, ""]]:
    """Return the step's visits that could infect, and the fewest carriers that any others need.

    Such a visit is to an unsafe professional, and infects if that professional also sees a carrier.
    A professional does so with probability 1 - (1 - visit / staff)^carriers, and all the visits
    there on that day share the outcome. The unsafe are ranked in equal tiers, each with its own
    part of that probability's range, and a visit's place gives its tier.
    """
    visit = clinics.visit_probability_per_day
    risk = visit * clinics.unsafe_probability * clinics.infection_probability
    events = draw_events(_VISIT_DRAWS, hazard(risk), world, period, room)

    staff = window(world.demography.professionals_by_day, period.first_day, LONGEST_STEP_DAYS)
    tiers = take(_tiers_of(clinics, staff), events.day)
    seen = events.luck.below(Draw.PROFESSIONAL_SEEN, tiers.size)
    chance = Luck(world.streams, seen, period.first_day + events.day).uniform(Draw.CARRIERS_NEEDED)
    later_tiers = jnp.maximum(tiers.number - 1 - jnp.floor(events.place * tiers.number), 0.0)
    needed = _carriers_needed(tiers, (later_tiers + chance) / tiers.number)
    visits = Visits(events.person, events.day, jnp.where(events.happens, needed, NEVER))

    # A visit that did not fit is at most one tier ahead of the last one's place.
    widest = _tiers_of(clinics, jnp.minimum(staff[0], staff[-1]))
    by_others = _carriers_needed(widest, jnp.minimum(1 - events.place[-1] + 1 / widest.number, 1.0))
    return apart(visits), jnp.where(events.has_more, by_others, NEVER)


@stored
def _tiers_of(clinics: Clinics, professionals: Int32[Array, "*n"]) -> _Tiers:
    staff = professionals.astype(jnp.float32)
    unsafe = jnp.maximum(jnp.round(staff * clinics.unsafe_probability), 1.0)
    number = jnp.ceil(unsafe / UNSAFE_PER_TIER)
    per_carrier = jnp.maximum(hazard(clinics.visit_probability_per_day / staff), LEAST_HAZARD)
    return _Tiers(number, jnp.round(unsafe / number).astype(jnp.int32), per_carrier)


def _carriers_needed(tiers: _Tiers, chance: Float32[Array, "*n"]) -> Int32[Array, "*n"]:
    """Return how many carriers it takes for the risk of seeing none to fall below each `chance`."""
    needed = apart(-jnp.log(chance)) / tiers.hazard_per_carrier
    return jnp.minimum(needed, NEVER).astype(jnp.int32) + 1


def infection_days(visits: Visits, carriers: Int32[Array, " days"]) -> Int32[Array, " n"]:
    """Return the day of each visit that finds enough carriers, and NEVER for the rest."""
    has_source = take(carriers, visits.day) >= visits.carriers_needed
    return jnp.where(has_source, visits.day, NEVER)
