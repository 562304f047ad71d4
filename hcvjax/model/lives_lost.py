"""This module sums what deaths from injecting take from the lives that all policies share."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model import yearly
from hcvjax.model.lifetime import UNIT_YEARS, Measure, discount, life_left
from hcvjax.model.machinery.arrays import stack, take, window
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.machinery.sums import CHUNK, Sum
from hcvjax.model.parameters import Capacity, Measures, Timeline
from hcvjax.model.people import People
from hcvjax.model.state import EarlyDeaths


class LivesLost(NamedTuple):
    """This sums the deaths from injecting, and the time that they take from the `Census`.

    Each sum of time is by `Measure`. The tallies of infections stop at such a death, so no time is
    counted as lost twice.
    """

    deaths: Int32[Array, ""]  # This counts those after the programme's start, over whole lives.
    time: Sum  # Those deaths take this much.
    time_by_earlier_deaths: Sum  # Deaths up to the start take this much from the years after it.
    time_as_published: Sum  # All the deaths take this much, each discounted from its own entry.
    # The first row counts the deaths by year, and the second the ends of their shared lifespans.
    events: Int32[Array, "2 readings"]
    days_to_reading: Int32[Array, "2 readings"]


def count_lives_lost(
    capacity: Capacity, timeline: Timeline, measures: Measures, people: People, deaths: EarlyDeaths
) -> LivesLost:
    """Return the sums over the log of early deaths. `people` has the shared lifespans."""
    start_day = timeline.start_day

    def add_chunk(total: LivesLost, first: Int32[Array, ""]) -> LivesLost:
        """Add the chunk of deaths that starts at `first`."""
        in_use = first + jnp.arange(CHUNK) < deaths.end
        person = window(deaths.person, first, CHUNK)
        life = take(people, person)
        day = take(deaths.death_day, person)
        is_later = in_use & (day > start_day)

        def plus(lost: Sum, counted: Array, clock_day: Array) -> Sum:
            """Add the time that the `counted` lose from `clock_day` on, discounted to that day."""
            left = life_left(measures, life, jnp.maximum(day, clock_day)[None])
            worth = left * discount(measures, life, clock_day)
            return lost.plus(worth[:, 0], counted[None], UNIT_YEARS)

        days = stack([day, life.death_day])
        return LivesLost(
            deaths=total.deaths + jnp.sum(is_later),
            time=plus(total.time, is_later, start_day),
            time_by_earlier_deaths=plus(
                total.time_by_earlier_deaths, in_use & ~is_later, start_day
            ),
            time_as_published=plus(total.time_as_published, in_use, jnp.maximum(life.birth_day, 0)),
            events=yearly.add_events(total.events, in_use, days),
            days_to_reading=yearly.add_days_to_reading(total.days_to_reading, in_use, days),
        )

    no_time = Sum.of_nothing(1, len(Measure))
    no_events = jnp.zeros((2, capacity.years + 1), jnp.int32)
    nobody = LivesLost(jnp.int32(0), no_time, no_time, no_time, no_events, no_events)
    return fold_chunks(deaths.end, CHUNK, add_chunk, nobody)
