"""This module gathers a step's chances of infection, before any of them is settled."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model import clinics, directory, needles
from hcvjax.model.clinics import Visits
from hcvjax.model.clock import LONGEST_STEP_DAYS, Period, Stretch
from hcvjax.model.infections import count_carriers
from hcvjax.model.injecting_deaths import as_lived
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import covering, join, take
from hcvjax.model.machinery.earliest import Grouping
from hcvjax.model.parameters import Capacity, Clinics, Route
from hcvjax.model.state import Infected, State, World


class Sources(NamedTuple):
    """These arrays count who can pass infection on, on each day of a step."""

    carriers: Int32[Array, " days"]
    viraemic_injectors: Int32[Array, " days"]


class Contacts(NamedTuple):
    """A step's contacts are its clinic visits, followed by its spells of injecting.

    Days count from the step's first.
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


def find_contacts(
    capacity: Capacity,
    rates: Clinics,
    world: World,
    state: State,
    period: Period,
) -> tuple[State, Contacts]:
    """Return the state with its carriers counted through the step, and the step's contacts."""
    today = period.first_day
    roster = state.roster
    log, carriers = count_carriers(state.log, period)

    # A visit matters only if it would find its carriers with every contact of the step infected.
    drawn, needed_by_others = clinics.draw_visits(rates, world, period, capacity.visits)
    most_carriers = state.log.carriers + capacity.visits + capacity.spells
    matters = drawn.carriers_needed <= most_carriers
    state, visitors_slot = directory.meet(state, drawn.person, matters)

    visitors = drawn.person, visitors_slot, directory.lives_of(world, state, drawn.person).death_day
    person, slot, death_day = join(visitors, (roster.person, roster.slot, roster.death_day))
    at_clinic = slice(capacity.visits)
    injects = slice(capacity.visits, None)
    row = take(log.latest, slot)
    death_day = as_lived(state, slot, death_day) - today
    susceptible_from = log.look_up(lambda case: case.fate.susceptible_from, row) - today

    # A visit can infect only the living and susceptible.
    can_infect = (
        matters & (susceptible_from[at_clinic] <= drawn.day) & (drawn.day < death_day[at_clinic])
    )
    visits = drawn._replace(carriers_needed=jnp.where(can_infect, drawn.carriers_needed, NEVER))

    # An injector is a source while viraemic, and at risk once susceptible.
    spells = Stretch(roster.first_day - today, roster.end_day - today)
    viraemic_until = log.look_up(lambda x: x.fate.viraemic_until, row[injects])
    viraemic_until = jnp.minimum(spells.end_day, viraemic_until - today)
    at_risk = needles.AtRisk(
        first_day=jnp.maximum(jnp.maximum(spells.first_day, susceptible_from[injects]), 0),
        end_day=jnp.where(period.spreading, jnp.minimum(spells.end_day, period.days), 0),
        threshold=needles.draw_threshold(world.streams, roster, period),
    )

    log, by_person = log.by_person(slot, row)
    contacts = Contacts(
        person=person,
        slot=slot,
        by_person=by_person,
        latest_row=row,
        death_day=death_day,
        visits=visits,
        spells=spells,
        at_risk=at_risk,
        injectors=covering(spells.first_day, spells.end_day, LONGEST_STEP_DAYS),
        sources=Sources(carriers, covering(spells.first_day, viraemic_until, LONGEST_STEP_DAYS)),
    )
    overflow = state.overflow.noting(visits=needed_by_others <= most_carriers)
    return state._replace(log=log, overflow=overflow), contacts
