"""Who injects: spells start by chance, and end with time, death or treatment."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model import draws, firsts
from hcvjax.model.arrays import DROP, put, take
from hcvjax.model.clock import NEVER
from hcvjax.model.course import Fate
from hcvjax.model.draws import Purpose, Streams
from hcvjax.model.parameters import Capacity, Group, Parameters
from hcvjax.model.people import People


class Spells(NamedTuple):
    """A person injects on the days from `first_day` and before `end_day`; in unused rows, never."""

    person: Int32[Array, " spells"]
    first_day: Int32[Array, " spells"]
    end_day: Int32[Array, " spells"]


class Offers(NamedTuple):
    """Every spell that chance offers, in order of step. A step's roster is a window onto them."""

    spells: Spells
    roster_start: Int32[Array, " steps"]


def draw_offers(
    parameters: Parameters,
    people: People,
    streams: Streams,
    born: Int32[Array, " steps"],
    capacity: Capacity,
) -> tuple[Offers, Bool[Array, ""], Bool[Array, ""], Bool[Array, ""]]:
    """The initial injectors, then a spell for each person of the right age who is tempted.

    The flags tell of too many starts in a step, spells on a roster, and spells in all.
    """
    injecting, days = parameters.injecting, capacity.step_days
    hazard = draws.hazard(injecting.start_probability_per_day)
    events = draws.rare_events(streams, Purpose.START, hazard.max(), born, days, capacity.starts)
    employment = draws.uniform(draws.bits(streams, Purpose.EMPLOYMENT, 1, events.person)[0])
    own_hazard = jnp.where(employment < injecting.unemployed_share, hazard[1], hazard[0])
    tempted = events.happens & (draws.uniform(events.luck) * hazard.max() < own_hazard)
    life = take(people, events.person)
    age_days = events.day - life.birth_day
    of_age = (injecting.start_ages_days[0] <= age_days) & (age_days < injecting.start_ages_days[1])
    offered = tempted & of_age & (events.day + 1 < life.death_day)
    end_day = jnp.minimum(events.day + 1 + injecting.duration_days, life.death_day)

    initial, initial_count = _initial_spells(parameters, people, streams, capacity.spells)
    total = initial_count + jnp.cumsum(offered.ravel(), dtype=jnp.int32)
    later = jax.tree.map(jnp.ravel, Spells(events.person, events.day + 1, end_day))
    spells = put(initial, jnp.where(offered.ravel(), total - 1, NEVER), later)

    after_step = total.reshape(offered.shape)[:, -1]
    last_finished = jnp.arange(born.size) - 1 - (injecting.duration_days + days - 1) // days
    start = jnp.where(last_finished < 0, 0, take(after_step, last_finished))
    return (
        Offers(spells, start),
        events.happens[:, -1].any(),
        jnp.any(after_step - start > capacity.roster),
        total[-1] + capacity.roster > capacity.spells,
    )


def _initial_spells(
    parameters: Parameters, people: People, streams: Streams, capacity: int
) -> tuple[Spells, Int32[Array, ""]]:
    ends = parameters.demography.group_ends
    count = ends[Group.UNINFECTED_INJECTOR] - ends[Group.VIRAEMIC]
    used = jnp.arange(capacity) < count
    person = jnp.where(used, ends[Group.VIRAEMIC] + jnp.arange(capacity), 0)
    whole = parameters.injecting.duration_days
    gone = draws.below(draws.bits(streams, Purpose.INITIAL_INJECTING, 1, person)[0], whole)
    left = whole - jnp.where(parameters.start.under_way, gone, 0)
    end_day = jnp.minimum(left, take(people.death_day, person))
    return Spells(person, jnp.where(used, 0, NEVER), jnp.where(used, end_day, 0)), count


def update_roster(
    offers: Spells,
    end_day: Int32[Array, " spells"],
    fate: Fate,
    label: Int32[Array, " spells"],
    labels: int,
    first_day: Int32[Array, ""],
    days: int,
    spreading: Bool[Array, ""],
) -> Spells:
    """Ends spells at a liver death or on quitting, and takes up the step's offers.

    `end_day` is as this scenario has it so far. Only someone who is not injecting takes an offer.
    """
    day = offers.first_day - 1 - first_day  # of the offer, within the step
    begun = day < 0
    end_day = jnp.minimum(jnp.where(begun, end_day, offers.end_day), fate.liver_death_day)
    quits = fate.quit_day >= offers.first_day
    end_day = jnp.where(quits, jnp.minimum(end_day, fate.quit_day), end_day)

    busy_until = (
        jnp.zeros(labels, jnp.int32).at[jnp.where(begun, label, NEVER)].max(end_day, **DROP)
    )
    free = spreading & ~begun & (take(busy_until, label) < offers.first_day)
    stamps = firsts.stamp(jnp.where(free, day, days), days)
    earliest = take(firsts.keep_earliest(jnp.full(labels, NEVER), label, stamps), label)
    taken = (stamps < NEVER) & (stamps == earliest)
    return offers._replace(end_day=jnp.where(begun | taken, end_day, 0))
