"""Births and deaths from other causes, drawn once for all scenarios of a replication."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model import draws
from hcvjax.model.arrays import apart, overwrite, take
from hcvjax.model.clock import DAYS_PER_YEAR, NEVER
from hcvjax.model.draws import Purpose, Streams
from hcvjax.model.parameters import Demography


class People(NamedTuple):
    """A person lives, liver disease apart, on the days from `birth_day` and before `death_day`."""

    birth_day: Int32[Array, "*people"]
    death_day: Int32[Array, "*people"]

    def alive(self, day: Int32[Array, "..."]) -> Bool[Array, "*people"]:
        return (self.birth_day <= day) & (day < self.death_day)


def draw_people(demography: Demography, streams: Streams, initial_capacity: int) -> People:
    """The initial people, then everyone to be born. Unused slots are born and die at NEVER."""
    slot = jnp.arange(initial_capacity + demography.birth_day.size)
    initial = -_initial_age_days(demography, streams, slot[:initial_capacity])
    initial = jnp.where(slot[:initial_capacity] < demography.group_ends[-1], initial, NEVER)
    birth_day = overwrite(jnp.full_like(slot, NEVER), slot[0], initial)
    birth_day = overwrite(birth_day, demography.group_ends[-1], demography.birth_day)
    luck = draws.exponential(draws.bits(streams, Purpose.DEATH, 1, slot)[0])
    lifespan_days = _age_at_death_days(demography, jnp.maximum(-birth_day, 0), luck)
    return apart(People(birth_day, jnp.minimum(birth_day + lifespan_days, NEVER)))


def _initial_age_days(
    demography: Demography, streams: Streams, slot: Int32[Array, " n"]
) -> Int32[Array, " n"]:
    which_year, which_day = draws.bits(streams, Purpose.AGE, 2, slot)
    quantiles = demography.group_age_quantiles
    group = sum((slot >= end).astype(jnp.int32) for end in demography.group_ends[:-1])
    cell = group * quantiles.shape[1] + draws.below(which_year, quantiles.shape[1])
    year = take(quantiles.ravel(), cell).astype(jnp.int32)
    return year * DAYS_PER_YEAR + draws.below(which_day, DAYS_PER_YEAR)


def _age_at_death_days(
    demography: Demography, age_days: Int32[Array, " n"], luck: Float32[Array, " n"]
) -> Int32[Array, " n"]:
    """Each person spends their `luck` on the hazard of each age band in turn, until it runs out."""
    edges, age = demography.band_edges_days.astype(jnp.float32), age_days.astype(jnp.float32)

    def through_band(band: Int32[Array, ""], carry: tuple[Array, Array]) -> tuple[Array, Array]:
        left, lived = carry
        hazard = demography.hazard_per_day[band]
        days = jnp.maximum(edges[band + 1] - jnp.maximum(edges[band], age), 0.0)
        return left - days * hazard, lived + jnp.clip(left * draws.mean_wait(hazard), 0.0, days)

    _, lived = lax.fori_loop(0, edges.size - 1, through_band, (luck, jnp.zeros_like(luck)))
    return jnp.minimum(age_days + lived.astype(jnp.int32) + 1, demography.band_edges_days[-1])
