"""This module gives a slot to each person whom the epidemic meets.

What can change about a person is kept by slot, so those arrays follow the infections and the
injectors, and not the population. A small population needs no directory: a number is a slot.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int32

from hcvjax.model import people
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import join, take
from hcvjax.model.machinery.hashing import claim_slots
from hcvjax.model.parameters import Capacity, Demography, Group
from hcvjax.model.state import People, State, World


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


def look_up_lives(world: World, state: State, person: Int32[Array, " n"]) -> People:
    """Return these people's lives, from the panel if that has everyone, which is faster."""
    if state.directory is None:
        return take(world.panel, person)
    return people.lives_of(world, person)


def meet(
    state: State, *groups: tuple[Int32[Array, " _"], Bool[Array, " _"]]
) -> tuple[State, list[Int32[Array, " _"]]]:
    """Return the state, and the slots of each group's people.

    A group is some people, and whether each of them matters. The others' slots are void.
    """
    if state.directory is None:
        return state, [person for person, _ in groups]
    directory, slot, is_full = claim_slots(state.directory, *join(*groups))
    ends = np.cumsum([person.size for person, _ in groups])
    overflow = state.overflow.noting(directory=is_full)
    return state._replace(directory=directory, overflow=overflow), jnp.split(slot, ends[:-1])


def person_in(state: State, slot: Int32[Array, " n"]) -> Int32[Array, " n"]:
    """Return who has each slot."""
    return slot if state.directory is None else take(state.directory, slot)
