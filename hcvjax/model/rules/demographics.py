"""Demographics: births, natural deaths, and a slot for each person whom the epidemic meets.

So those whom the epidemic never meets take neither time nor memory.

What can change about a person is kept by slot, so those arrays follow the infections and the
injectors, and not the population. A small population needs no directory: a number is a slot.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import cells_at, join, take
from hcvjax.model.machinery.draws import RandomNumbers
from hcvjax.model.machinery.flags import Few, fold_few
from hcvjax.model.machinery.hashing import claim_slots
from hcvjax.model.rules.timing import day_of_event
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.model.state.parameters import Capacity, Demography, Group
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import Lives, State, World

_CHANCES_PER_MEETING = 8  # Few of a step's chances matter. This affects only speed.


def lives_of(world: World, person: Int32[Array, " n"]) -> Lives:
    """Return these people's lives, which are the same under every policy."""
    demography = world.demography
    later = (person - demography.group_ends[Group.UNINFECTED]) >> demography.block_bits
    # The initial people all read one row, which spares them a wait for memory.
    born_later_on = take(world.panel.birth_day, initial_blocks(demography) + jnp.maximum(later, 0))
    return draw_lives(demography, person, born_later_on, RandomNumbers(world.streams, person))


def initial_blocks(demography: Demography) -> Int32[Array, ""]:
    """Return how many blocks the initial people fill, the last perhaps in part."""
    return ((demography.group_ends[Group.UNINFECTED] - 1) >> demography.block_bits) + 1


def draw_lives(
    demography: Demography,
    person: Int32[Array, " n"],
    born_later_on: Int32[Array, " n"],
    rng: RandomNumbers,
) -> Lives:
    """Return the lives that these draws give. `born_later_on` is void for the initial people."""
    is_initial = person < demography.group_ends[Group.UNINFECTED]
    age_days = jnp.where(is_initial, _initial_age_days(demography, person, rng), 0)
    birth_day = jnp.where(is_initial, -age_days, born_later_on)
    lifespan_days = day_of_event(demography.mortality, age_days, rng.exponential(Draw.LIFESPAN))
    lifespan_days = jnp.minimum(lifespan_days, demography.max_age_days)
    return Lives(birth_day, jnp.minimum(birth_day + lifespan_days, NEVER))


def _initial_age_days(
    demography: Demography, person: Int32[Array, " n"], rng: RandomNumbers
) -> Int32[Array, " n"]:
    """Return each person's age on day 0, drawn from the ages of their group."""
    ages = demography.group_age_quantiles
    group = sum((person >= end).astype(jnp.int32) for end in demography.group_ends[:-1])
    quantile = rng.below(Draw.AGE_IN_YEARS, ages.shape[1])
    years = cells_at(ages, jnp.asarray(group), quantile).astype(jnp.int32)
    return years * DAYS_PER_YEAR + rng.below(Draw.BIRTHDAY, DAYS_PER_YEAR)


class Met(NamedTuple):
    """The slots of some people, and the days on which their shared lifespans end."""

    slot: Int32[Array, " n"]
    death_day: Int32[Array, " n"]


# A meeting holds the directory, those met so far, and whether any found no slot.
_Meeting = tuple[Int32[Array, " slots"], Met, Bool[Array, ""]]


def initial_directory(
    capacity: Capacity, demography: Demography
) -> tuple[Int32[Array, " slots"] | None, Bool[Array, ""]]:
    """Return the directory on day 0, and whether it is too short.

    Those who inject or have been infected have the lowest numbers, which are also their slots.
    """
    count = demography.group_ends[Group.UNINFECTED_INJECTOR]
    slot = jnp.arange(capacity.slots)
    directory = jnp.where(slot < count, slot, NEVER) if capacity.directory else None
    return directory, count > capacity.slots


def look_up_lives(world: World, state: State, person: Int32[Array, " n"]) -> Lives:
    """Return these people's lives, from the panel if that has everyone, which is faster."""
    if state.directory is None:
        return take(world.panel, person)
    return lives_of(world, person)


def meet(
    world: World, state: State, *groups: tuple[Int32[Array, " _"], Bool[Array, " _"]]
) -> tuple[State, list[Met]]:
    """Return the state, and what is then known of each group's people.

    A group is some people, and whether each of them matters. The others' values are void.
    """
    if state.directory is None:
        return state, [Met(x, look_up_lives(world, state, x).death_day) for x, _ in groups]

    person, matters = join(*groups)

    def meet_few(so_far: _Meeting, few: Few) -> _Meeting:
        directory, met, was_full = so_far
        who = few.of(person)
        directory, slot, is_full = claim_slots(directory, who, few.wanted)
        death_day = lives_of(world, who).death_day
        met = Met(few.put(met.slot, slot), few.put(met.death_day, death_day))
        return directory, met, was_full | is_full

    nobody = state.directory, Met(*jnp.zeros((2, person.size), jnp.int32)), jnp.array(False)
    directory, met, is_full = fold_few(matters, _CHANCES_PER_MEETING, meet_few, nobody)
    ends = np.cumsum([person.size for person, _ in groups])[:-1]
    state = state._replace(directory=directory, overflow=state.overflow.noting(directory=is_full))
    return state, list(map(Met, jnp.split(met.slot, ends), jnp.split(met.death_day, ends)))


def person_in(state: State, slot: Int32[Array, " n"]) -> Int32[Array, " n"]:
    """Return who has each slot."""
    return slot if state.directory is None else take(state.directory, slot)
