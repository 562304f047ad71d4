"""Transmit infection at clinics.

Most visits are harmless, so it draws only the few that would infect if a carrier had been there.
In a large population the unsafe professionals are ranked each day, in tiers, by how few carriers it
takes for one to see them. Visits come in order of tier, so few are drawn if carriers are rare.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import optimisation_barrier, stored, take, window
from hcvjax.model.machinery.draws import LEAST_HAZARD, RandomNumbers, hazard
from hcvjax.model.rules.timing import draw_events
from hcvjax.model.state.clock import LONGEST_STEP_DAYS, Period
from hcvjax.model.state.parameters import Capacity, ClinicRates, Demography
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import World

UNSAFE_PER_TIER = 32  # This leaves each visit's risk as it is, whatever its value.
_VISIT_DRAWS = Draw.VISIT_HAPPENS, Draw.VISITOR, Draw.VISITOR_FINE, Draw.VISIT_DAY


class Visits(NamedTuple):
    """A visit infects if the population holds enough carriers that day; how many is random."""

    person: Int32[Array, " visits"]
    day: Int32[Array, " visits"]  # Days count from the step's first.
    carriers_needed: Int32[Array, " visits"]  # Unused rows hold NEVER.

    def only(self, kept: Bool[Array, " visits"]) -> "Visits":
        """Return the visits with all the others made unused."""
        return self._replace(carriers_needed=jnp.where(kept, self.carriers_needed, NEVER))


@stored
def draw_visits(
    capacity: Capacity, clinics: ClinicRates, world: World, period: Period
) -> tuple[Visits, Int32[Array, ""]]:
    """Return the step's visits that could infect, and the fewest carriers that any left out need.

    Such a visit is to an unsafe professional, and infects if that professional also sees a carrier.
    """
    visit = clinics.visit_probability_per_day
    risk = visit * clinics.unsafe_probability * clinics.infection_probability
    events = draw_events(_VISIT_DRAWS, hazard(risk), world, period, capacity.visits)

    staff = window(world.demography.professionals_by_day, period.first_day, LONGEST_STEP_DAYS)
    staff = staff.astype(jnp.float32)
    unsafe = jnp.maximum(jnp.round(staff * clinics.unsafe_probability), 1.0)
    # Kernels with no directory serve only populations that have one tier.
    tiers = _count_tiers(world.demography, unsafe) if capacity.directory else None
    in_a_tier = unsafe if tiers is None else jnp.round(unsafe / tiers)
    seen = events.rng.below(Draw.PROFESSIONAL_SEEN, take(in_a_tier.astype(jnp.int32), events.day))

    # A professional sees no carrier with probability (1 - visit / staff)^carriers. They see one if
    # that is under their own chance, which all the visits there on that day share.
    per_carrier = hazard(visit / staff)
    chance = RandomNumbers(world.streams, seen, period.first_day + events.day).uniform(
        Draw.CARRIERS_NEEDED
    )
    needed_by_others = jnp.int32(0)
    if tiers is not None:
        chance = _chance_in_tier(take(tiers, events.day), events.place, chance)
        # A visit that was left out is under one tier ahead of the last one's place.
        best = jnp.minimum(1 - events.place[-1] + 1 / jnp.min(tiers), 1.0)
        needed_by_others = _carriers_needed(best, jnp.max(per_carrier))
    needed = _carriers_needed(chance, take(per_carrier, events.day))
    visits = Visits(events.person, events.day, jnp.where(events.happens, needed, NEVER))
    return visits, jnp.where(events.has_more, needed_by_others, NEVER)


def _count_tiers(
    demography: Demography, unsafe: Float32[Array, " days"]
) -> Float32[Array, " days"]:
    """Return in how many tiers the unsafe are ranked. A population counted one by one has one."""
    return jnp.where(demography.block_bits > 0, jnp.ceil(unsafe / UNSAFE_PER_TIER), 1.0)


def _chance_in_tier(
    tiers: Float32[Array, " n"], place: Float32[Array, " n"], chance: Float32[Array, " n"]
) -> Float32[Array, " n"]:
    """Return each chance moved into the part of (0, 1) that belongs to the tier at `place`.

    The first tier has the highest part. Over all places the result is still uniform.
    """
    later_tiers = jnp.maximum(tiers - 1 - jnp.floor(place * tiers), 0.0)
    return (later_tiers + chance) / tiers


def _carriers_needed(
    chance: Float32[Array, "*n"], per_carrier: Float32[Array, "*n"]
) -> Int32[Array, "*n"]:
    """Return how many carriers bring the probability of seeing none under each `chance`."""
    needed = optimisation_barrier(-jnp.log(chance)) / jnp.maximum(per_carrier, LEAST_HAZARD)
    return jnp.minimum(needed, NEVER).astype(jnp.int32) + 1


def infection_days(visits: Visits, carriers: Int32[Array, " days"]) -> Int32[Array, " n"]:
    """Return the day of each visit that finds enough carriers, and NEVER for the rest."""
    has_source = take(carriers, visits.day) >= visits.carriers_needed
    return jnp.where(has_source, visits.day, NEVER)
