"""This module draws what chance offers in a step, which is the same under every policy."""

from typing import NamedTuple

import jax.numpy as jnp

from hcvjax.model import clinics, directory, injecting
from hcvjax.model.clinics import Visits
from hcvjax.model.clock import Period
from hcvjax.model.machinery import NEVER
from hcvjax.model.parameters import Capacity, Rates
from hcvjax.model.state import Spells, State, World


class Chances(NamedTuple):
    """These are a step's chances to start injecting, and to be infected at a clinic."""

    starts: Spells
    visits: Visits
    visitors: directory.Met


def draw_chances(
    capacity: Capacity, rates: Rates, world: World, state: State, period: Period
) -> tuple[State, Chances]:
    """Return the state with the step's people in its directory, and their chances."""
    starts, has_more_starts = injecting.draw_starts(capacity, rates.injecting, world, state, period)
    visits, needed_by_others = clinics.draw_visits(capacity, rates.clinics, world, period)

    # A visit matters only if it would find its carriers with every contact of the step infected.
    most_carriers = state.log.carriers + capacity.visits + capacity.eventful
    matters = visits.carriers_needed <= most_carriers
    visits = visits.only(matters)._replace(person=jnp.where(matters, visits.person, 0))

    state, (starters, visitors) = directory.meet(
        world, state, (starts.person, starts.first_day < NEVER), (visits.person, matters)
    )
    overflow = state.overflow.noting(
        starts=has_more_starts, visits=needed_by_others <= most_carriers
    )
    return state._replace(overflow=overflow), Chances(
        starts._replace(slot=starters.slot), visits, visitors
    )
