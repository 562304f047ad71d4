"""This module draws a person's birth and natural death from their number, whenever it is needed.

So those whom the epidemic never meets take neither time nor memory.
"""

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import cells_at, take
from hcvjax.model.machinery.draws import Luck
from hcvjax.model.parameters import Demography, Group
from hcvjax.model.state import Lives, World
from hcvjax.model.waits import day_of_event


def lives_of(world: World, person: Int32[Array, " n"]) -> Lives:
    """Return these people's lives, which are the same under every policy."""
    demography = world.demography
    later = (person - demography.group_ends[Group.UNINFECTED]) >> demography.block_bits
    # The initial people all read one row, which spares them a wait for memory.
    born_later_on = take(world.panel.birth_day, initial_blocks(demography) + jnp.maximum(later, 0))
    return draw_lives(demography, person, born_later_on, Luck(world.streams, person))


def initial_blocks(demography: Demography) -> Int32[Array, ""]:
    """Return how many blocks the initial people fill, the last perhaps in part."""
    return ((demography.group_ends[Group.UNINFECTED] - 1) >> demography.block_bits) + 1


def draw_lives(
    demography: Demography,
    person: Int32[Array, " n"],
    born_later_on: Int32[Array, " n"],
    luck: Luck,
) -> Lives:
    """Return the lives that this luck gives. `born_later_on` is void for the initial people."""
    is_initial = person < demography.group_ends[Group.UNINFECTED]
    age_days = jnp.where(is_initial, _initial_age_days(demography, person, luck), 0)
    birth_day = jnp.where(is_initial, -age_days, born_later_on)
    lifespan_days = day_of_event(demography.mortality, age_days, luck.exponential(Draw.LIFESPAN))
    lifespan_days = jnp.minimum(lifespan_days, demography.max_age_days)
    return Lives(birth_day, jnp.minimum(birth_day + lifespan_days, NEVER))


def _initial_age_days(
    demography: Demography, person: Int32[Array, " n"], luck: Luck
) -> Int32[Array, " n"]:
    """Return each person's age on day 0, drawn from the ages of their group."""
    ages = demography.group_age_quantiles
    group = sum((person >= end).astype(jnp.int32) for end in demography.group_ends[:-1])
    quantile = luck.below(Draw.AGE_IN_YEARS, ages.shape[1])
    years = cells_at(ages, jnp.asarray(group), quantile).astype(jnp.int32)
    return years * DAYS_PER_YEAR + luck.below(Draw.BIRTHDAY, DAYS_PER_YEAR)
