"""Exposure: a step's chances of infection in both environments, before any is settled.

A spell is quiet if nothing in the step can change it. It then only adds to the day's counts, and
need not be settled. Days count from the step's first.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import covering, join
from hcvjax.model.machinery.draws import Streams
from hcvjax.model.machinery.earliest import Grouping
from hcvjax.model.machinery.flags import keep_few
from hcvjax.model.rules import demographics, medical_environment, needles, social_environment
from hcvjax.model.rules.infections import count_carriers
from hcvjax.model.rules.injecting_deaths import as_lived
from hcvjax.model.rules.medical_environment import Visits
from hcvjax.model.state.clock import LONGEST_STEP_DAYS, Period, Stretch
from hcvjax.model.state.parameters import Capacity, InjectingRates, Rates, Route
from hcvjax.model.state.records import Infected, Log, Spells, State, World


class Chances(NamedTuple):
    """A step's chances to start injecting, and to be infected at a clinic."""

    starts: Spells
    visits: Visits
    visitors: demographics.Met


def draw_chances(
    capacity: Capacity, rates: Rates, world: World, state: State, period: Period
) -> tuple[State, Chances]:
    """Return the state with the step's people in its directory, and their chances."""
    starts, has_more_starts = social_environment.draw_starts(
        capacity, rates.injecting, world, state, period
    )
    visits, needed_by_others = medical_environment.draw_visits(
        capacity, rates.clinics, world, period
    )

    # A visit matters only if it would find its carriers with every contact of the step infected.
    most_carriers = state.log.carriers + capacity.visits + capacity.eventful
    matters = visits.carriers_needed <= most_carriers
    visits = visits.only(matters)._replace(person=jnp.where(matters, visits.person, 0))

    state, (starters, visitors) = demographics.meet(
        world, state, (starts.person, starts.first_day < NEVER), (visits.person, matters)
    )
    overflow = state.overflow.noting(
        starts=has_more_starts, visits=needed_by_others <= most_carriers
    )
    return state._replace(overflow=overflow), Chances(
        starts._replace(slot=starters.slot), visits, visitors
    )


class Exposed(NamedTuple):
    """An injector is a source while viraemic, and at risk once susceptible."""

    spells: Spells
    latest_row: Int32[Array, " spells"]
    viraemic_until: Int32[Array, " spells"]
    at_risk: needles.AtRisk


class Injectors(NamedTuple):
    """The spells to be settled, and counts of the quiet ones that were left out."""

    exposed: Exposed
    quiet: Int32[Array, ""] | int = 0
    quiet_and_viraemic: Int32[Array, ""] | int = 0

    def by_day(self) -> tuple[Int32[Array, " days"], Int32[Array, " days"]]:
        """Return how many inject on each day, and how many of them the log has as viraemic."""
        spells, _, viraemic_until, _ = self.exposed
        injecting, viraemic = covering(
            [spells.days, (spells.first_day, viraemic_until)], LONGEST_STEP_DAYS
        )
        return self.quiet + injecting, self.quiet_and_viraemic + viraemic


def of_roster(
    streams: Streams, log: Log, roster: Spells, latest_row: Int32[Array, " spells"], period: Period
) -> Injectors:
    """Return everyone on the roster, each of whom has this latest row in the log."""
    today = period.first_day
    spells = roster._replace(first_day=roster.first_day - today, end_day=roster.end_day - today)
    viraemic_until, susceptible_from = log.look_up(
        lambda x: (x.fate.viraemic_until, x.fate.susceptible_from), latest_row
    )
    at_risk = needles.AtRisk(
        first_day=jnp.maximum(jnp.maximum(spells.first_day, susceptible_from - today), 0),
        end_day=jnp.where(period.spreading, jnp.minimum(spells.end_day, period.days), 0),
        threshold=needles.draw_threshold(streams, roster, period),
    )
    return Injectors(
        Exposed(spells, latest_row, jnp.minimum(spells.end_day, viraemic_until - today), at_risk)
    )


def without_the_quiet(
    room: int,
    rates: InjectingRates,
    everyone: Exposed,
    has_visit: Bool[Array, " spells"],
    period: Period,
) -> tuple[Injectors, Bool[Array, ""]]:
    """Return the injectors with the quiet only counted, and whether the rest outgrew the `room`."""
    spells, _, viraemic_until, at_risk = everyone
    throughout = (spells.first_day <= 0) & (period.days <= spells.end_day)
    loses_virus = (viraemic_until > 0) & (viraemic_until < period.days)
    is_quiet = throughout & ~loses_virus & ~has_visit & ~needles.could_be_infected(rates, at_risk)
    eventful, count = keep_few(everyone, ~is_quiet & (spells.end_day > 0), room)
    # A spare row must stand for nobody, or its latest row would be written to slot 0.
    slot = jnp.where(jnp.arange(room) < count, eventful.spells.slot, NEVER)
    eventful = eventful._replace(spells=eventful.spells._replace(slot=slot))
    viraemic = jnp.sum(is_quiet & (viraemic_until > 0))
    return Injectors(eventful, jnp.sum(is_quiet), viraemic), count > room


class Sources(NamedTuple):
    """Arrays that count who can pass infection on, on each day of a step."""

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
    """Columns that say whose some contacts are."""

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

    injecting = of_roster(world.streams, log, roster, injectors_row, period)
    overflow = state.overflow
    if capacity.eventful < capacity.spells:
        log, visit = log.find_events(visitors_slot, visitors_row, roster.slot)
        injecting, too_many = without_the_quiet(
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
