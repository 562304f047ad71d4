"""This module draws births and natural deaths, once for all the policies of a replication."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import cells_at, overwrite, window
from hcvjax.model.machinery.draws import Luck, Streams, mean_wait
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.parameters import Demography, Group

CHUNK = 4096  # A pass over the population works on this many people at once.


class People(NamedTuple):
    """A person lives, liver disease apart, on the days from `birth_day` and before `death_day`."""

    birth_day: Int32[Array, "*people"]
    death_day: Int32[Array, "*people"]

    def alive(self, day: Int32[Array, "..."]) -> Bool[Array, "*people"]:
        """Return whether each person would be alive on `day`, but for liver disease."""
        return (self.birth_day <= day) & (day < self.death_day)


def draw_people(demography: Demography, streams: Streams) -> People:
    """Return the initial people, and then all to be born. Unused slots hold NEVER."""

    def draw_chunk(people: People, first: Int32[Array, ""]) -> People:
        """Draw the lives of the chunk of people that starts at `first`."""
        person = first + jnp.arange(CHUNK)
        luck = Luck(streams, person)
        is_initial = person < demography.group_ends[Group.UNINFECTED]
        age_days = jnp.where(is_initial, _initial_age_days(demography, luck), 0)
        birth_day = jnp.where(is_initial, -age_days, window(demography.birth_day, first, CHUNK))
        lifespan_days = _age_at_death_days(demography, age_days, luck.exponential(Draw.LIFESPAN))
        death_day = jnp.minimum(birth_day + lifespan_days, NEVER)
        return overwrite(people, first, People(birth_day, death_day))

    never = jnp.full_like(demography.birth_day, NEVER)
    return fold_chunks(demography.born_by_day[-1], CHUNK, draw_chunk, People(never, never))


def _initial_age_days(demography: Demography, luck: Luck) -> Int32[Array, " n"]:
    """Return each person's age on day 0, drawn from the ages of their group."""
    ages = demography.group_age_quantiles
    group = sum((luck.index >= end).astype(jnp.int32) for end in demography.group_ends[:-1])
    quantile = luck.below(Draw.AGE_IN_YEARS, ages.shape[1])
    years = cells_at(ages, jnp.asarray(group), quantile).astype(jnp.int32)
    return years * DAYS_PER_YEAR + luck.below(Draw.BIRTHDAY, DAYS_PER_YEAR)


def _age_at_death_days(
    demography: Demography, age_days: Int32[Array, " n"], vigour: Float32[Array, " n"]
) -> Int32[Array, " n"]:
    """Return the age at which each person, now aged `age_days`, dies a natural death.

    Each spends their `vigour`, an exponential draw, on each age band's hazard in turn until it is
    gone.
    """
    edges = demography.band_edges_days.astype(jnp.float32)
    age = age_days.astype(jnp.float32)

    def through_band(band: Int32[Array, ""], carry: tuple[Array, Array]) -> tuple[Array, Array]:
        """Return the vigour that is left after this band, and the days lived so far."""
        left, lived = carry
        hazard = demography.hazard_per_day[band]
        days = jnp.maximum(edges[band + 1] - jnp.maximum(edges[band], age), 0.0)
        return left - days * hazard, lived + jnp.clip(left * mean_wait(hazard), 0.0, days)

    _, lived = lax.fori_loop(0, demography.bands, through_band, (vigour, jnp.zeros_like(vigour)))
    return jnp.minimum(age_days + lived.astype(jnp.int32) + 1, demography.band_edges_days[-1])
