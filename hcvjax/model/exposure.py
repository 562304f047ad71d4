"""This module gathers a step's chances of infection, before any of them is settled."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model import injectors, needles
from hcvjax.model.chances import Chances
from hcvjax.model.clinics import Visits
from hcvjax.model.clock import Period, Stretch
from hcvjax.model.infections import count_carriers
from hcvjax.model.injecting_deaths import as_lived
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import join
from hcvjax.model.machinery.earliest import Grouping
from hcvjax.model.parameters import Capacity, Rates, Route
from hcvjax.model.state import Infected, State, World


class Sources(NamedTuple):
    """These arrays count who can pass infection on, on each day of a step."""

    carriers: Int32[Array, " days"]
    viraemic_injectors: Int32[Array, " days"]


class Contacts(NamedTuple):
    """A step's contacts are its clinic visits, followed by its spells of injecting.

    Days count from the step's first. Quiet spells may be left out, but still count among the
    `injectors` and the `sources`.
    """

    person: Int32[Array, " contacts"]
    slot: Int32[Array, " contacts"]
    by_person: Grouping
    latest_row: Int32[Array, " contacts"]
    death_day: Int32[Array, " contacts"]
    visits: Visits
    spells: Stretch
    at_risk: needles.AtRisk
    injectors: Int32[Array, " days"]
    crowd: needles.Crowd
    sources: Sources  # These leave out the step's own infections.

    def infecting_on(self, day_in_step: Int32[Array, " contacts"], period: Period) -> Infected:
        """Return the infections that the contacts cause on these days, dated from day 0."""
        day = jnp.where(day_in_step < NEVER, period.first_day + day_in_step, NEVER)
        route = join(
            jnp.full_like(self.visits.day, Route.CLINIC.value),
            jnp.full_like(self.spells.first_day, Route.NEEDLE.value),
        )
        death_day = period.first_day + self.death_day
        return Infected(self.person, self.slot, death_day, self.latest_row, day, route)


class _Who(NamedTuple):
    """These columns say whose some contacts are."""

    person: Int32[Array, " n"]
    slot: Int32[Array, " n"]
    latest_row: Int32[Array, " n"]
    death_day: Int32[Array, " n"]


def find_contacts(
    capacity: Capacity, rates: Rates, world: World, state: State, chances: Chances, period: Period
) -> tuple[State, Contacts]:
    """Return the state with its carriers counted through the step, and the step's contacts."""
    today = period.first_day
    roster = state.roster
    _, visits, (visitors_slot, lifespan_end) = chances
    log, carriers = count_carriers(state.log, period)
    log, row = log.latest_rows(join(visitors_slot, roster.slot))
    visitors_row, injectors_row = jnp.split(row, [capacity.visits])

    # A visit can infect only the living and susceptible.
    visitors = _Who(
        visits.person, visitors_slot, visitors_row, as_lived(state, visitors_slot, lifespan_end)
    )
    susceptible_from = log.look_up(lambda case: case.fate.susceptible_from, visitors_row)
    day = today + visits.day
    visits = visits.only((susceptible_from <= day) & (day < visitors.death_day))

    injecting = injectors.of_roster(world.streams, log, roster, injectors_row, period)
    overflow = state.overflow
    if capacity.eventful < capacity.spells:
        log, visit = log.find_events(visitors_slot, visitors_row, roster.slot)
        injecting, too_many = injectors.without_the_quiet(
            capacity.eventful, rates.injecting, injecting.exposed, visit < NEVER, period
        )
        overflow = overflow.noting(eventful=too_many)
    spells, row, _, at_risk = injecting.exposed
    injectors_by_day, viraemic_by_day = injecting.by_day()

    death_day = as_lived(state, spells.slot, spells.death_day)
    who = join(visitors, _Who(spells.person, spells.slot, row, death_day))
    log, key = log.find_events(who.slot, who.latest_row, who.slot)
    contacts = Contacts(
        person=who.person,
        slot=who.slot,
        by_person=Grouping(key),
        latest_row=who.latest_row,
        death_day=who.death_day - today,
        visits=visits,
        spells=spells.days,
        at_risk=at_risk,
        injectors=injectors_by_day,
        crowd=needles.crowd_of(rates.injecting, injectors_by_day),
        sources=Sources(carriers, viraemic_by_day),
    )
    return state._replace(log=log, overflow=overflow), contacts
