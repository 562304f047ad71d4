"""This module transmits infection at clinics.

Most visits are harmless, so it draws only the few that would infect if a carrier had been there.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.clock import LONGEST_STEP_DAYS, Period
from hcvjax.model.events import draw_events
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import stored, take, window
from hcvjax.model.machinery.draws import Luck, hazard
from hcvjax.model.parameters import Clinics, Demography
from hcvjax.model.state import World

_VISIT_DRAWS = Draw.VISIT_HAPPENS, Draw.VISITOR, Draw.VISITOR_FINE, Draw.VISIT_DAY


class Visits(NamedTuple):
    """A visit infects if the population holds enough carriers that day; how many is random."""

    person: Int32[Array, " visits"]
    day: Int32[Array, " visits"]  # Days count from the step's first.
    carriers_needed: Int32[Array, " visits"]  # Unused slots hold NEVER.


@stored
def draw_visits(
    clinics: Clinics, demography: Demography, world: World, period: Period, slots: int
) -> tuple[Visits, Bool[Array, ""]]:
    """Return the step's visits that could infect, and whether some did not fit in `slots`.

    Such a visit is to an unsafe professional, and infects if that professional also sees a carrier.
    """
    visit = clinics.visit_probability_per_day
    risk = visit * clinics.unsafe_probability * clinics.infection_probability
    events = draw_events(_VISIT_DRAWS, hazard(risk), demography, world.streams, period, slots)

    staff = window(demography.professionals_by_day, period.first_day, LONGEST_STEP_DAYS)
    staff = staff.astype(jnp.float32)
    unsafe = jnp.maximum(jnp.round(staff * clinics.unsafe_probability), 1.0).astype(jnp.int32)
    seen = events.luck.below(Draw.PROFESSIONAL_SEEN, take(unsafe, events.day))
    # A professional sees some carrier with probability 1 - (1 - visit / staff)^carriers, and all
    # the visits there on that day share the outcome.
    luck = Luck(world.streams, seen, period.first_day + events.day)
    needed = luck.exponential(Draw.CARRIERS_NEEDED) / take(hazard(visit / staff), events.day)
    needed = jnp.where(events.happens, jnp.minimum(needed, NEVER).astype(jnp.int32) + 1, NEVER)
    return Visits(events.person, events.day, needed), events.overflowed


def infection_days(visits: Visits, carriers: Int32[Array, " days"]) -> Int32[Array, " n"]:
    """Return the day of each visit that finds enough carriers, and NEVER for the rest."""
    has_source = take(carriers, visits.day) >= visits.carriers_needed
    return jnp.where(has_source, visits.day, NEVER)
