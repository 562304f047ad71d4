"""This module counts the population as it would live without hepatitis C."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, next_reading
from hcvjax.model.lifetime import UNIT_YEARS, Weighting, discount, life_left
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import update
from hcvjax.model.machinery.sums import LONGEST_CHUNK, Sum
from hcvjax.model.panel import Rows, fold_panel
from hcvjax.model.parameters import Capacity, Measures, Timeline
from hcvjax.model.state import World


class Census(NamedTuple):
    """A census sums over all people, infected or not, as if hepatitis C did not exist.

    It is the only sum that no policy can change, so a replication needs just one. `Tallies` hold
    the differences that infections make to it.
    """

    people: Int32[Array, ""]  # This many people are counted by the accounting.
    disease_free: Sum  # This sums their lives, for each `Weighting`, with a block counted as one.
    people_per_block: Int32[Array, ""]
    births: Int32[Array, " readings"]  # Year 0 holds the initial people.
    deaths: Int32[Array, " readings"]


def take_census(
    capacity: Capacity,
    timeline: Timeline,
    measures: Measures,
    world: World,
    published: Bool[Array, ""],
) -> Census:
    """Return the census of a replication's people.

    Lives are counted and discounted from the programme's start, or under `published` accounting
    from each person's entry into the model.
    """

    block = 1 << world.demography.block_bits

    def add_rows(census: Census, rows: Rows) -> Census:
        life = rows.life
        entry_day = jnp.maximum(life.birth_day, 0)
        clock_day = jnp.where(published, entry_day, timeline.start_day)
        since = jnp.maximum(clock_day, entry_day)
        counted = (life.birth_day < NEVER) & (since < life.death_day)
        lived = (life_left(measures, life, since[None]) * discount(measures, life, clock_day))[:, 0]
        lived *= (rows.people.astype(jnp.float32) / block.astype(jnp.float32))[None]
        return census._replace(
            people=census.people + rows.people_in(counted),
            disease_free=census.disease_free.plus(lived, counted[None], UNIT_YEARS),
            deaths=update(census.deaths, next_reading(life.death_day), rows.people, "add"),
        )

    born = world.demography.born_by_day[::DAYS_PER_YEAR]
    births = jnp.diff(born, prepend=0)
    nobody = Census(
        jnp.int32(0), Sum.of_nothing(1, len(Weighting)), block, births, jnp.zeros_like(births)
    )
    return fold_panel(world, add_rows, nobody, LONGEST_CHUNK)
