"""Time rare events: as a list for everyone, or by one threshold against a changing hazard.

The event comes when the hazard, summed from a given day, passes an exponential threshold. A higher
hazard can then only bring it forward, so policies have common random numbers.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import stored, take
from hcvjax.model.machinery.bands import day_of_level
from hcvjax.model.machinery.draws import RandomNumbers
from hcvjax.model.state.clock import DAYS_PER_YEAR, Period, year_of
from hcvjax.model.state.parameters import Hazard
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import World


class Events(NamedTuple):
    """One step's events of one kind, each in a row of its own."""

    happens: Bool[Array, " events"]
    person: Int32[Array, " events"]  # This person has been born, but may be dead.
    day: Int32[Array, " events"]  # Days count from the step's first.
    place: Float32[Array, " events"]  # The events are in order of this uniform number.
    rng: RandomNumbers  # Further draws about each event.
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
    rng = RandomNumbers(world.streams, jnp.arange(room), period.first_day)
    used, place = rng.poisson(happens, jnp.where(period.spreading, mean, 0.0))
    when = rng.below(day, period.days)
    who = jnp.where(used, rng.pick(person, person_fine, people), 0)
    is_born = who < take(demography.born_by_day, period.first_day + when)
    return Events(used & is_born, who, when, place, rng, has_more=used[-1])


@stored
def day_of_event(
    hazard: Hazard, since: Int32[Array, " n"], threshold: Float32[Array, " n"]
) -> Int32[Array, " n"]:
    """Return the first day after `since` by which the summed hazard has passed each threshold.

    The result is at most NEVER. The last year's hazard holds for ever.
    """
    year = jnp.minimum(year_of(since), hazard.per_day.size - 1)
    before, per_day = take((hazard.before, hazard.per_day), year)
    level = before + per_day * (since - year * DAYS_PER_YEAR).astype(jnp.float32) + threshold
    day = day_of_level(hazard.by_band, hazard.bands, level)
    # Rounding must not put the event before its wait began.
    return jnp.minimum(jnp.maximum(day, since) + 1, NEVER)
