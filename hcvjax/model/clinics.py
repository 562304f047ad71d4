"""Transmission at clinics, as the few visits that would infect if a carrier had been there."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model import draws
from hcvjax.model.arrays import apart, take
from hcvjax.model.clock import NEVER
from hcvjax.model.draws import Purpose, Streams
from hcvjax.model.parameters import Capacity, Clinics
from hcvjax.model.people import People


class Exposures(NamedTuple):
    """An exposure finds its source if the population then holds enough carriers."""

    person: Int32[Array, "*steps exposures"]
    day: Int32[Array, "*steps exposures"]
    carriers_needed: Int32[Array, "*steps exposures"]  # NEVER for the dead, and in unused slots


def draw_exposures(
    clinics: Clinics,
    people: People,
    streams: Streams,
    born: Int32[Array, " steps"],
    capacity: Capacity,
) -> tuple[Exposures, Bool[Array, ""]]:
    """Every visit to an unsafe professional that would infect, and whether some did not fit."""
    visit = clinics.visit_probability_per_day
    hazard = draws.hazard(visit * clinics.unsafe_probability * clinics.infection_probability)
    events = draws.rare_events(
        streams, Purpose.EXPOSURE, hazard, born, capacity.step_days, capacity.exposures
    )
    # Exposures at one professional on one day share their luck. Only the unsafe cause any.
    professionals = take(clinics.professionals_by_day, events.day).astype(jnp.float32)
    unsafe = jnp.maximum(jnp.round(professionals * clinics.unsafe_probability), 1.0)
    professional = draws.below(events.luck, unsafe.astype(jnp.int32))
    luck = draws.bits(streams, Purpose.PROFESSIONAL, 1, professional, events.day)[0]
    # A professional sees some carrier with probability 1 - (1 - visit / professionals)^carriers.
    needed = jnp.minimum(draws.exponential(luck) / draws.hazard(visit / professionals), NEVER)
    happens = events.happens & take(people, events.person).alive(events.day)
    needed = jnp.where(happens, needed.astype(jnp.int32) + 1, NEVER)
    return apart(Exposures(events.person, events.day, needed)), events.happens[:, -1].any()


def infection_days(exposures: Exposures, carriers: Int32[Array, " days"]) -> Int32[Array, " n"]:
    """The day of each exposure that finds its source; for the rest, the step's length."""
    source = take(carriers, exposures.day) >= exposures.carriers_needed
    return jnp.where(source, exposures.day, carriers.size)
