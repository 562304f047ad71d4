"""Transmit infection through shared needles.

Groups form anew each day, so every susceptible injector runs the same risk, set by how many inject
and how many of them are viraemic. Each is infected on the day when that risk has added up to their
own random threshold (Sellke's construction): more carriers can only bring the day forward.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import running_sum, stored, take
from hcvjax.model.machinery.bands import count_up_to
from hcvjax.model.machinery.draws import RandomNumbers, Streams, hazard
from hcvjax.model.state.clock import Period
from hcvjax.model.state.parameters import InjectingRates
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import Spells


class AtRisk(NamedTuple):
    """The days of the step on which each spell's injector can be infected."""

    first_day: Int32[Array, " spells"]
    end_day: Int32[Array, " spells"]
    threshold: Float32[Array, " spells"]


def draw_threshold(streams: Streams, roster: Spells, period: Period) -> Float32[Array, " spells"]:
    """Return the summed hazard at which each spell's injector is infected.

    It is drawn afresh in every step, which a memoryless wait allows.
    """
    since = jnp.maximum(roster.first_day, period.first_day)
    return RandomNumbers(streams, roster.person, since).exponential(Draw.NEEDLE_THRESHOLD)


def could_be_infected(injecting: InjectingRates, at_risk: AtRisk) -> Bool[Array, " spells"]:
    """Return whether each threshold would be reached if every partner were a carrier."""
    days = (at_risk.end_day - at_risk.first_day).astype(jnp.float32)
    most = (days + 1) * hazard(injecting.needle_risk_per_day)  # The spare day covers rounding.
    return (at_risk.first_day < at_risk.end_day) & (at_risk.threshold < most)


class Crowd(NamedTuple):
    """With whom an injector could share on each day of a step."""

    others: Float32[Array, " days"]
    at_least_partners: list[Float32[Array, " days"]]


def crowd_of(injecting: InjectingRates, injectors: Int32[Array, " days"]) -> Crowd:
    """Return the crowd among so many injectors, which no infection changes."""
    return Crowd(
        (injectors - 1).astype(jnp.float32), take(list(injecting.at_least_partners), injectors)
    )


@stored
def risk_per_day(
    injecting: InjectingRates, crowd: Crowd, viraemic: Int32[Array, " days"]
) -> Float32[Array, " days"]:
    """Return the probability that a susceptible injector is infected on each day."""
    others = crowd.others
    carriers = viraemic.astype(jnp.float32)
    source = jnp.zeros_like(others)
    none_yet = jnp.ones_like(others)
    for partner, present in enumerate(crowd.at_least_partners):
        is_carrier = jnp.minimum(carriers / jnp.maximum(others - partner, 1.0), 1.0)
        source += present * none_yet * is_carrier
        none_yet *= 1.0 - is_carrier
    return injecting.needle_risk_per_day * source


def infection_days(risk: Float32[Array, " days"], at_risk: AtRisk) -> Int32[Array, " spells"]:
    """Return the day on which the summed hazard passes each spell's threshold, or NEVER."""
    summed = running_sum(hazard(risk))
    before = jnp.where(at_risk.first_day > 0, take(summed, at_risk.first_day - 1), 0.0)
    day = jnp.maximum(count_up_to(summed, before + at_risk.threshold), at_risk.first_day)
    return jnp.where(day < at_risk.end_day, day, NEVER)
