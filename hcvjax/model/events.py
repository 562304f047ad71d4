"""This module draws rare events that can befall anyone, as a list and not person by person."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model.clock import Period
from hcvjax.model.luck import Draw
from hcvjax.model.machinery.arrays import take
from hcvjax.model.machinery.draws import Luck
from hcvjax.model.state import World


class Events(NamedTuple):
    """These are one step's events of one kind, each in a row of its own."""

    happens: Bool[Array, " events"]
    person: Int32[Array, " events"]  # This person has been born, but may be dead.
    day: Int32[Array, " events"]  # Days count from the step's first.
    place: Float32[Array, " events"]  # The events are in order of this uniform number.
    luck: Luck  # This gives further draws about each event.
    has_more: Bool[Array, ""]  # If true, there may be events for which there was no room.


def draw_events(
    names: tuple[Draw, Draw, Draw, Draw],
    hazard_per_day: Float32[Array, ""],
    world: World,
    period: Period,
    room: int,
) -> Events:
    """Return the events of a Poisson process over the step's days and everyone born by then.

    The four `names` are those of the draws for whether an event happens, for its person (coarse,
    then fine) and for its day.
    """
    happens, person, person_fine, day = names
    demography = world.demography
    people = take(demography.born_by_day, period.first_day + period.days - 1)
    mean = hazard_per_day * period.days.astype(jnp.float32) * people.astype(jnp.float32)
    luck = Luck(world.streams, jnp.arange(room), period.first_day)
    used, place = luck.poisson(happens, jnp.where(period.spreading, mean, 0.0))
    when = luck.below(day, period.days)
    who = jnp.where(used, luck.pick(person, person_fine, people), 0)
    is_born = who < take(demography.born_by_day, period.first_day + when)
    return Events(used & is_born, who, when, place, luck, has_more=used[-1])
