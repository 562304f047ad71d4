"""This module gives a slot to each person whom the epidemic meets.

What can change about a person is kept by slot, so those arrays follow the infections and the
injectors, and not the population. A small population needs no directory: a number is a slot.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int32

from hcvjax.model import people
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import join, take
from hcvjax.model.machinery.flags import Few, fold_few
from hcvjax.model.machinery.hashing import claim_slots
from hcvjax.model.parameters import Capacity, Demography, Group
from hcvjax.model.state import Lives, State, World

_CHANCES_PER_MEETING = 8  # Few of a step's chances matter. This affects only speed.


class Met(NamedTuple):
    """These are the slots of some people, and the days on which their shared lifespans end."""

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
    return people.lives_of(world, person)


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
        death_day = people.lives_of(world, who).death_day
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
