"""The population as it would live without hepatitis C: the same in every scenario."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, Int32

from hcvjax.model.arrays import DROP, window
from hcvjax.model.clock import NEVER, next_reading
from hcvjax.model.lifetime import discount, ordered_sum, remaining
from hcvjax.model.parameters import Capacity, Measures, Timeline
from hcvjax.model.people import People


class Census(NamedTuple):
    """Sums by chunk of people, for the host to add in float64, and counts by year."""

    people: Int32[Array, "chunks accountings"]
    disease_free: Float32[Array, "chunks accountings measures"]
    births: Int32[Array, " readings"]  # year 0 holds the initial people
    deaths: Int32[Array, " readings"]


def take_census(
    capacity: Capacity, timeline: Timeline, measures: Measures, people: People
) -> Census:
    def of_chunk(first: Int32[Array, ""]) -> tuple[Int32[Array, "2"], Float32[Array, "2 measures"]]:
        birth_day, death_day = window(people, first, capacity.chunk)
        entry_day = jnp.maximum(birth_day, 0)
        at_death = remaining(measures, death_day - birth_day)
        counts, sums = [], []
        for origin in (timeline.start_day, entry_day):
            since = jnp.maximum(origin, entry_day)
            counted = (birth_day < NEVER) & (since < death_day)
            lived = remaining(measures, since - birth_day) - at_death
            worth = discount(measures, jnp.where(counted, birth_day - origin, 0)) * lived
            counts.append(jnp.sum(counted))
            sums.append(ordered_sum(jnp.where(counted[None, :], worth, 0.0)))
        return jnp.stack(counts), jnp.stack(sums)

    def by_year(day: Int32[Array, " people"]) -> Int32[Array, " readings"]:
        return jnp.zeros(capacity.years + 1, jnp.int32).at[next_reading(day)].add(1, **DROP)

    counts, sums = lax.map(of_chunk, jnp.arange(0, people.birth_day.size, capacity.chunk))
    return Census(counts, sums, by_year(people.birth_day), by_year(people.death_day))
