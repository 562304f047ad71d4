"""One step of the model: up to 180 days, exact to the day.

Within a day come deaths and progression, then care, then transmission. Deaths and progression are
drawn ahead, in each person's lifespan and each infection's history. A step decides the rest.
"""

import jax.numpy as jnp

from hcvjax.model import care, exposure, infections, injecting, transmission
from hcvjax.model.clock import Period, next_reading
from hcvjax.model.machinery import NEVER
from hcvjax.model.parameters import Capacity, Intervention, Rates, Region
from hcvjax.model.state import State, World


def step(
    capacity: Capacity,
    region: Region,
    rates: Rates,
    policy: Intervention,
    world: World,
    state: State,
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

    # Settling: which of those contacts infect, and on which day. Each infection joins the log.
    day = transmission.settle(rates.injecting, contacts)
    day = jnp.where(day < NEVER, period.first_day + day, NEVER)
    log = infections.record(
        capacity,
        rates.disease,
        world,
        state.log,
        contacts.person,
        contacts.latest_row,
        day,
        contacts.route,
    )

    # The last step to begin by a year's first day counts that year's injectors.
    year = next_reading(period.first_day)
    injectors_by_year = state.injectors_by_year.at[year].set(contacts.injectors[0])
    return state._replace(log=log, injectors_by_year=injectors_by_year)
