"""Sum what deaths from injecting take from the lives that all policies share."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.accounting import yearly
from hcvjax.model.accounting.lifetime import UNIT_YEARS, TimeLeft, Weighting, discount, life_left
from hcvjax.model.machinery.arrays import stack, take
from hcvjax.model.machinery.sums import Sum
from hcvjax.model.rules.injecting_deaths import Dead, fold_dead
from hcvjax.model.rules.prognosis import stays_of
from hcvjax.model.rules.progression import draw_history
from hcvjax.model.state.parameters import Capacity, DiseaseRates, Measures, Stage, Timeline
from hcvjax.model.state.records import Log, State, World


class TimeLost(NamedTuple):
    """The time that some deaths from injecting take, for each `Weighting`."""

    whole: Sum  # It runs from each death to the end of the shared lifespan.
    # The part that is left at each bound, had any infection gone on with no more care. Its
    # first axis has the diagnosed, and then the others.
    left_at_bounds: Sum

    @classmethod
    def by_nobody(cls) -> "TimeLost":
        """Return sums of zero."""
        return cls(
            Sum.of_nothing(1, len(Weighting)), Sum.of_nothing(2, len(Weighting), len(Stage) + 1)
        )

    def plus(self, left: TimeLeft, counted: Bool[Array, " n"], known: Array) -> "TimeLost":
        """Return the sums with the `counted` added. `left` has each death, and then its bounds."""
        groups = stack([counted & known, counted & ~known])
        return TimeLost(
            self.whole.plus(left[:, 0], counted[None], UNIT_YEARS),
            self.left_at_bounds.plus(left[:, 1:], groups, UNIT_YEARS),
        )


class LivesLost(NamedTuple):
    """The deaths from injecting, and the time that they take from the `Census`.

    The tallies of infections stop at such a death, so no time is counted as lost twice.
    """

    deaths: Int32[Array, ""]  # Those after the programme's start, over whole lives.
    time: TimeLost  # Those deaths take this much.
    time_by_earlier_deaths: Sum  # Deaths up to the start take this much from the years after it.
    time_as_published: TimeLost  # All the deaths take this, each discounted from its own entry.
    # The first row counts the deaths by year, and the second the ends of their shared lifespans.
    events: Int32[Array, "2 readings"]
    days_to_reading: Int32[Array, "2 readings"]


def count_lives_lost(
    capacity: Capacity,
    timeline: Timeline,
    disease: DiseaseRates,
    measures: Measures,
    world: World,
    state: State,
) -> LivesLost | None:
    """Return the sums over the log of early deaths, or None if the kernels keep no such log."""
    if state.early_deaths is None:
        return None
    start_day = timeline.start_day

    def add_chunk(total: LivesLost, dead: Dead) -> LivesLost:
        in_use = dead.in_use
        life = dead.life
        day = dead.death_day
        is_later = in_use & (day > start_day)
        bounds, known = _had_they_lived(disease, world, state.log, dead)

        left = life_left(measures, life, stack([day, *bounds]))
        from_start = discount(measures, life, start_day)
        from_entry = discount(measures, life, jnp.maximum(life.birth_day, 0))
        since_start = life_left(measures, life, jnp.maximum(day, start_day)[None]) * from_start
        is_earlier = (in_use & ~is_later)[None]
        ends = stack([day, life.death_day])
        events, days = yearly.add_events_and_days(total.events, total.days_to_reading, in_use, ends)
        return LivesLost(
            deaths=total.deaths + jnp.sum(is_later),
            time=total.time.plus(left * from_start, is_later, known),
            time_by_earlier_deaths=total.time_by_earlier_deaths.plus(
                since_start[:, 0], is_earlier, UNIT_YEARS
            ),
            time_as_published=total.time_as_published.plus(left * from_entry, in_use, known),
            events=events,
            days_to_reading=days,
        )

    no_time = TimeLost.by_nobody()
    no_events = jnp.zeros((2, capacity.years + 1), jnp.int32)
    nobody = LivesLost(jnp.int32(0), no_time, no_time.whole, no_time, no_events, no_events)
    return fold_dead(world, state, add_chunk, nobody)


def _had_they_lived(
    disease: DiseaseRates,
    world: World,
    log: Log,
    dead: Dead,
) -> tuple[list[Int32[Array, " n"]], Bool[Array, " n"]]:
    """Return the bounds of each person's last infection after their death, and if it was known.

    Without these, sparing an infected person would count as a loss to hepatitis C.
    """
    death_day = dead.death_day
    case = log.cases_at(take(log.latest, dead.slot))
    prognosis = case.prognosis._replace(natural_death_day=dead.life.death_day)
    history = draw_history(disease, world.streams, case.infection)
    bounds = stays_of(case._replace(prognosis=prognosis), history).bounds
    is_known = case.treatment.diagnosed_day <= jnp.maximum(death_day, prognosis.chronic_day)
    return [jnp.maximum(day, death_day) for day in bounds], is_known
