"""This module counts the population as it would live without hepatitis C."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, next_reading
from hcvjax.model.lifetime import UNIT_YEARS, Measure, discount, life_left
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import update, window
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.machinery.sums import CHUNK, Sum
from hcvjax.model.parameters import Capacity, Measures, Region
from hcvjax.model.people import People


class Census(NamedTuple):
    """A census sums over all people, infected or not, as if hepatitis C did not exist.

    It is the only sum that no policy can change, so a replication needs just one. `Tallies` hold
    the differences that infections make to it.
    """

    people: Int32[Array, ""]  # This many people are counted by the accounting.
    disease_free: Sum  # This sums their lives, for each `Measure`.
    births: Int32[Array, " readings"]  # Year 0 holds the initial people.
    deaths: Int32[Array, " readings"]


def take_census(
    capacity: Capacity,
    region: Region,
    measures: Measures,
    people: People,
    published: Bool[Array, ""],
) -> Census:
    """Return the census of a replication's people.

    Lives are counted and discounted from the programme's start, or under `published` accounting
    from each person's entry into the model.
    """

    def add_chunk(census: Census, first: Int32[Array, ""]) -> Census:
        """Add the chunk of people that starts at `first`."""
        life = window(people, first, CHUNK)
        entry_day = jnp.maximum(life.birth_day, 0)
        clock_day = jnp.where(published, entry_day, region.timeline.start_day)
        since = jnp.maximum(clock_day, entry_day)
        counted = (life.birth_day < NEVER) & (since < life.death_day)
        lived = (life_left(measures, life, since[None]) * discount(measures, life, clock_day))[:, 0]
        return census._replace(
            people=census.people + jnp.sum(counted),
            disease_free=census.disease_free.plus(lived, counted[None], UNIT_YEARS),
            deaths=update(census.deaths, next_reading(life.death_day), 1, "add"),
        )

    born = region.demography.born_by_day[::DAYS_PER_YEAR]
    births = jnp.diff(born, prepend=0)
    nobody = Census(jnp.int32(0), Sum.of_nothing(1, len(Measure)), births, jnp.zeros_like(births))
    return fold_chunks(region.demography.born_by_day[-1], CHUNK, add_chunk, nobody)
