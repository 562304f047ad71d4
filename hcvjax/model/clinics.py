"""This module transmits infection at clinics.

Most visits are harmless, so it draws only the few that would infect if a carrier had been there.
Those come in order of how few carriers they need, so where carriers are rare most are never drawn.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32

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


@stored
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
    staff = staff.astype(jnp.float32)
    unsafe = jnp.maximum(jnp.round(staff * clinics.unsafe_probability), 1.0)
    tiers = jnp.ceil(unsafe / UNSAFE_PER_TIER)
    per_carrier = hazard(visit / staff)
    left_out = _carriers_needed(events.place[-1], tiers, 1.0, per_carrier)

    in_tier = jnp.round(unsafe / tiers).astype(jnp.int32)
    in_tier, tiers, per_carrier = take((in_tier, tiers, per_carrier), events.day)
    seen = events.luck.below(Draw.PROFESSIONAL_SEEN, in_tier)
    chance = Luck(world.streams, seen, period.first_day + events.day).uniform(Draw.CARRIERS_NEEDED)
    needed = jnp.where(
        events.happens, _carriers_needed(events.place, tiers, chance, per_carrier), NEVER
    )
    return Visits(events.person, events.day, needed), jnp.where(
        events.has_more, jnp.min(left_out), NEVER
    )


def _carriers_needed(
    place: Float32[Array, "..."],
    tiers: Float32[Array, " n"],
    chance: Float32[Array, " n"] | float,
    per_carrier: Float32[Array, " n"],
) -> Int32[Array, " n"]:
    """Return how many carriers it takes for one to see a professional in the tier at `place`.

    `chance` is the professional's own, and 1 needs the fewest. Each carrier adds `per_carrier` to
    the hazard.
    """
    later_tiers = jnp.maximum(tiers - 1 - jnp.floor(place * tiers), 0.0)
    threshold = apart(-jnp.log((later_tiers + chance) / tiers))
    return (
        jnp.minimum(threshold / jnp.maximum(per_carrier, LEAST_HAZARD), NEVER).astype(jnp.int32) + 1
    )


def infection_days(visits: Visits, carriers: Int32[Array, " days"]) -> Int32[Array, " n"]:
    """Return the day of each visit that finds enough carriers, and NEVER for the rest."""
    has_source = take(carriers, visits.day) >= visits.carriers_needed
    return jnp.where(has_source, visits.day, NEVER)
