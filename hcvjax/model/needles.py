"""Transmission through shared needles.

Groups form anew each day, so every susceptible injector runs the same risk, set by how many inject
and how many of them are viraemic. Each is infected on the day when that risk has added up to their
own random resistance (Sellke's construction): more carriers can only bring the day forward.
"""

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32

from hcvjax.model import draws
from hcvjax.model.arrays import apart, take
from hcvjax.model.draws import Purpose, Streams
from hcvjax.model.injecting import Spells
from hcvjax.model.parameters import Injecting


def draw_resistance(
    streams: Streams, roster: Spells, first_day: Int32[Array, ""]
) -> Float32[Array, " spells"]:
    """Fresh in every step, which a memoryless wait allows."""
    salt = jnp.maximum(roster.first_day, first_day)
    return draws.exponential(draws.bits(streams, Purpose.NEEDLE, 1, roster.person, salt)[0])


def risk_per_day(
    injecting: Injecting, injectors: Int32[Array, " days"], viraemic: Int32[Array, " days"]
) -> Float32[Array, " days"]:
    """The probability that a susceptible injector is infected on each day."""
    others, carriers = (injectors - 1).astype(jnp.float32), viraemic.astype(jnp.float32)
    source, none_yet = jnp.zeros_like(others), jnp.ones_like(others)
    for partner, present in enumerate(injecting.at_least_partners.T):
        is_carrier = jnp.minimum(carriers / jnp.maximum(others - partner, 1.0), 1.0)
        source += take(present, injectors) * none_yet * is_carrier
        none_yet *= 1.0 - is_carrier
    return injecting.exposure_probability_per_day * source


def infection_days(
    risk: Float32[Array, " days"],
    resistance: Float32[Array, " spells"],
    at_risk_from: Int32[Array, " spells"],
    at_risk_until: Int32[Array, " spells"],
) -> Int32[Array, " spells"]:
    """The day on which each spell's resistance gives way; the step's length if it holds."""
    cumulative = apart(jnp.cumsum(apart(draws.hazard(risk))))
    before = jnp.where(at_risk_from > 0, take(cumulative, at_risk_from - 1), 0.0)
    day = jnp.searchsorted(cumulative, before + resistance, side="right")
    day = jnp.maximum(day, at_risk_from)
    return jnp.where(day < jnp.minimum(at_risk_until, risk.size), day, risk.size)
