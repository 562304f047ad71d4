"""This module gathers a step's chances of infection, before any of them is settled."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model import directory, needles
from hcvjax.model.chances import Chances
from hcvjax.model.clinics import Visits
from hcvjax.model.clock import LONGEST_STEP_DAYS, Period, Stretch
from hcvjax.model.infections import count_carriers
from hcvjax.model.injecting_deaths import as_lived
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import covering, join
from hcvjax.model.machinery.earliest import Grouping
from hcvjax.model.machinery.flags import keep_few
from hcvjax.model.parameters import Capacity, Injecting, Rates, Route
from hcvjax.model.state import Infected, Spells, State, World


class Sources(NamedTuple):
    """These arrays count who can pass infection on, on each day of a step."""

    carriers: Int32[Array, " days"]
    viraemic_injectors: Int32[Array, " days"]


class Contacts(NamedTuple):
    """A step's contacts are its clinic visits, followed by its spells of injecting.

    Days count from the step's first. Where many inject, the quiet spells are left out: those that
    nothing can change in this step. They still count among the `injectors` and the `sources`.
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


class _Injectors(NamedTuple):
    """This describes some spells for one step. Days count from its first."""

    spells: Spells
    latest_row: Int32[Array, " spells"]
    viraemic_until: Int32[Array, " spells"]
    at_risk: needles.AtRisk


def find_contacts(
    capacity: Capacity, rates: Rates, world: World, state: State, chances: Chances, period: Period
) -> tuple[State, Contacts]:
    """Return the state with its carriers counted through the step, and the step's contacts."""
    today = period.first_day
    _, visits, visitors_slot = chances
    log, carriers = count_carriers(state.log, period)
    log, row = log.latest_rows(join(visitors_slot, state.roster.slot))
    susceptible_from = log.look_up(lambda case: case.fate.susceptible_from, row) - today
    at_clinic = slice(capacity.visits)
    injects = slice(capacity.visits, None)

    # A visit can infect only the living and susceptible.
    lifespan_end = directory.lives_of(world, state, visits.person).death_day
    visitors_death_day = as_lived(state, visitors_slot, lifespan_end)
    can_infect = (susceptible_from[at_clinic] <= visits.day) & (
        today + visits.day < visitors_death_day
    )
    visits = visits.only(can_infect)

    # An injector is a source while viraemic, and at risk once susceptible.
    roster = state.roster
    spells = roster._replace(first_day=roster.first_day - today, end_day=roster.end_day - today)
    viraemic_until = log.look_up(lambda x: x.fate.viraemic_until, row[injects]) - today
    at_risk = needles.AtRisk(
        first_day=jnp.maximum(jnp.maximum(spells.first_day, susceptible_from[injects]), 0),
        end_day=jnp.where(period.spreading, jnp.minimum(spells.end_day, period.days), 0),
        threshold=needles.draw_threshold(world.streams, roster, period),
    )
    injectors = _Injectors(
        spells, row[injects], jnp.minimum(spells.end_day, viraemic_until), at_risk
    )

    overflow = state.overflow
    quiet = quiet_and_viraemic = jnp.int32(0)
    if capacity.eventful < capacity.spells:
        log, visit = log.find_events(visitors_slot, row[at_clinic], roster.slot)
        is_quiet = _is_quiet(rates.injecting, injectors, period) & (visit == NEVER)
        quiet = jnp.sum(is_quiet)
        quiet_and_viraemic = jnp.sum(is_quiet & (injectors.viraemic_until > 0))
        injectors, count = keep_few(injectors, ~is_quiet & (spells.end_day > 0), capacity.eventful)
        overflow = overflow.noting(eventful=count > capacity.eventful)

    spells = injectors.spells
    person, slot, row, death_day = join(
        (visits.person, visitors_slot, row[at_clinic], visitors_death_day),
        (
            spells.person,
            spells.slot,
            injectors.latest_row,
            as_lived(state, spells.slot, spells.death_day),
        ),
    )
    log, key = log.find_events(slot, row, slot)
    injecting, viraemic = covering(
        [spells.days, (spells.first_day, injectors.viraemic_until)], LONGEST_STEP_DAYS
    )
    contacts = Contacts(
        person=person,
        slot=slot,
        by_person=Grouping(key),
        latest_row=row,
        death_day=death_day - today,
        visits=visits,
        spells=spells.days,
        at_risk=injectors.at_risk,
        injectors=quiet + injecting,
        crowd=needles.crowd_of(rates.injecting, quiet + injecting),
        sources=Sources(carriers, quiet_and_viraemic + viraemic),
    )
    return state._replace(log=log, overflow=overflow), contacts


def _is_quiet(rates: Injecting, injectors: _Injectors, period: Period) -> Bool[Array, " spells"]:
    """Return whether each spell covers the whole step, and no needle or cure can change it."""
    spells = injectors.spells
    throughout = (spells.first_day <= 0) & (period.days <= spells.end_day)
    loses_virus = (injectors.viraemic_until > 0) & (injectors.viraemic_until < period.days)
    return throughout & ~loses_virus & ~needles.could_be_infected(rates, injectors.at_risk)
