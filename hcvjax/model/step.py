"""One step of the model: up to 180 days at once, exact to the day.

Within a day come deaths and progression, then care, then transmission. Births, deaths and
progression need no step: each person's lifespan, and each infection's history, is drawn ahead.

A step is no longer than an acute infection. Nobody infected in it can clear or be treated in it, so
its care can be decided first, whoever is infected later.
"""

from hcvjax.model import care, exposure, infections, injecting, transmission
from hcvjax.model.clock import Period
from hcvjax.model.parameters import Capacity, Intervention, Rates, Region
from hcvjax.model.state import State, World


def step(
    capacity: Capacity,  # the lengths of the arrays
    region: Region,
    rates: Rates,
    policy: Intervention,
    world: World,  # the people, and the random numbers
    state: State,  # a log with a row for each infection, and the roster of those who inject
    period: Period,
) -> State:
    demography = region.demography

    # Care: who is treated and cured, and so how long each infection will last.
    log = care.give_care(region.timeline, rates, policy, world.streams, state.log, period)
    state = state._replace(log=log)

    # Injecting: who starts, and who stops with time, death or treatment.
    state = injecting.start_and_stop(capacity, demography, rates.injecting, world, state, period)

    # Exposure: who meets an unsafe professional at a clinic, and who shares needles.
    state, contacts = exposure.find_contacts(
        capacity, demography, rates.clinics, world, state, period
    )

    # Settling: which contacts meet a carrier and infect. The infected can infect from the next day.
    day_in_step = transmission.settle(rates.injecting, contacts)
    infected = contacts.infecting_on(day_in_step, period)
    return state._replace(
        log=infections.record(capacity, rates.disease, world, state.log, infected)
    )
