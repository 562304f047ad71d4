"""One step of the model: up to 180 days at once, exact to the day.

Within a day come deaths and progression, then care, then transmission. Births, natural deaths
and progression need no step: each person's lifespan, and each infection's history, is drawn ahead.

A step is no longer than an acute infection. Nobody infected in it can clear or be treated in it, so
its care can be decided first, whoever is infected later.
"""

from hcvjax.model.accounting import services
from hcvjax.model.rules import (
    care,
    exposure,
    infections,
    injecting_deaths,
    prevention,
    social_environment,
    transmission,
    treatment,
)
from hcvjax.model.rules.exposure import draw_chances
from hcvjax.model.state.clock import Period
from hcvjax.model.state.parameters import Capacity, Intervention, Rates, Timeline
from hcvjax.model.state.records import State, World


def step(
    capacity: Capacity,
    timeline: Timeline,
    rates: Rates,
    policy: Intervention,
    world: World,
    state: State,
    period: Period,
) -> State:
    """Return the state after the days of `period`.

    `capacity` gives the lengths of the arrays, and `world` the people and the random numbers.
    `state` holds a log with a row for each infection, and the roster of those who inject.
    """
    # Chance offers some people a start of injecting, and others a risky visit to a clinic.
    state, chances = draw_chances(capacity, rates, world, state, period)
    state, possible = social_environment.possible_spells(
        rates.injecting, policy, world.streams, state, chances.starts, period
    )

    # Care decides who is diagnosed, treated and cured, and so how long each infection will last.
    state = treatment.hold_round(timeline, rates, policy, world.streams, state, period)
    state = care.give_care(capacity, rates, policy, world, state, possible, period)

    # Some people start injecting, and others stop with time, death or treatment.
    state, possible = social_environment.start_and_stop(capacity, state, possible, period)
    state = injecting_deaths.strike(timeline, state, possible, period)

    # People are exposed when they meet an unsafe professional at a clinic, or share needles.
    levers = policy.care.levers_in(period.year) if policy.care else None
    if levers:
        rates = rates._replace(injecting=prevention.with_harm_reduction(levers, rates.injecting))
    state, contacts = exposure.find_contacts(capacity, rates, world, state, chances, period)
    if levers:
        contacts = prevention.with_safer_clinics(levers, world.streams, contacts, period)

    # Contacts that meet a carrier infect, and the infected can infect others from the next day.
    settled = transmission.settle(rates.injecting, contacts)
    infected = contacts.infecting_on(settled.by_contact, period)
    state = state._replace(log=infections.record(capacity, rates, world, state.log, infected))

    # Injectors and tests are counted now, because the log does not keep them.
    state = services.count_injectors(state, contacts, settled, period)
    if policy.care:
        state = services.count_among_injectors(rates.diagnosis, policy.care, world, state, period)
    return state
