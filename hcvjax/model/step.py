"""One step of the model.

Within a day come deaths and progression, then any round of treatment, then transmission. The first
two are written ahead in each infection's course, so a step has only transmission to decide.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model import firsts, infections, injecting, needles, transmission
from hcvjax.model.arrays import apart, covering, overwrite, put, take, window
from hcvjax.model.clinics import Exposures
from hcvjax.model.clock import NEVER, next_reading
from hcvjax.model.course import Fate
from hcvjax.model.infections import Carriers
from hcvjax.model.injecting import Spells
from hcvjax.model.parameters import Capacity, Parameters, Route, Scenario
from hcvjax.model.state import State, World
from hcvjax.model.transmission import Contacts


class Working(NamedTuple):
    """What passes from step to step and is never stored."""

    carriers: Carriers
    scratch: Int32[Array, " people"]


def step(
    capacity: Capacity,
    parameters: Parameters,
    scenario: Scenario,
    world: World,
    state: State,
    working: Working,
    index: Int32[Array, ""],
    spreading: Bool[Array, ""],
) -> tuple[State, Working]:
    """Advances `capacity.step_days` days, exactly to the day."""
    days, split, chunk = capacity.step_days, capacity.exposures, capacity.chunk // 8
    today = index * days

    # What will become of those infected lately, and so how many carriers each day has.
    log, carriers = infections.plan(
        state.log, working.carriers, parameters, world.streams, scenario, today, chunk
    )
    by_day = carriers.number - jnp.cumsum(window(carriers.endings_by_day, today, days))

    # Who meets an unsafe professional, and who injects.
    exposures = apart(jax.tree.map(lambda by_step: by_step[index], world.exposures))
    first = world.offers.roster_start[index]
    offers, end_day = window((world.offers.spells, state.spell_end_day), first, capacity.roster)
    person = apart(jnp.concatenate([exposures.person, offers.person]))
    scratch, label = firsts.label_by_person(working.scratch, person)
    row = take(log.latest, person)
    fate = take(log.fate, row[split:])
    roster = injecting.update_roster(
        offers, end_day, fate, label[split:], person.size, today, days, spreading
    )

    # Who is infected, and on which day.
    at_risk = spreading & (take(log.fate.susceptible_from, row[:split]) <= exposures.day)
    contacts = _contacts(
        world, person, label, exposures, at_risk, roster, fate, by_day, today, spreading
    )
    infected = transmission.settle(parameters.injecting, contacts)
    day = firsts.day_of(put(jnp.full_like(infected, NEVER), firsts.row_of(infected), infected))
    day = apart(jnp.where(day < days, today + day, NEVER))
    route = jnp.where(jnp.arange(day.size) < split, Route.CLINIC.value, Route.NEEDLE.value)

    state = State(
        infections.record(log, world.people, person, row, day, route, chunk),
        overwrite(state.spell_end_day, first, roster.end_day),
        state.injectors_by_year.at[next_reading(today)].set(contacts.injectors[0]),
    )
    return state, Working(carriers._replace(number=by_day[-1]), scratch)


def _contacts(
    world: World,
    person: Int32[Array, " contacts"],
    label: Int32[Array, " contacts"],
    exposures: Exposures,
    at_risk: Bool[Array, " exposures"],
    roster: Spells,
    fate: Fate,
    carriers: Int32[Array, " days"],
    today: Int32[Array, ""],
    spreading: Bool[Array, ""],
) -> Contacts:
    days = carriers.size
    spells = apart(Spells(roster.person, roster.first_day - today, roster.end_day - today))
    needed = jnp.where(at_risk, exposures.carriers_needed, NEVER)
    at_risk_from = jnp.clip(jnp.maximum(spells.first_day, fate.susceptible_from - today), 0, days)
    viraemic_until = jnp.minimum(spells.end_day, fate.viraemic_until - today)
    return Contacts(
        label=label,
        death_day=take(world.people.death_day, person) - today,
        exposures=Exposures(exposures.person, exposures.day - today, needed),
        spells=spells,
        spell_at_risk_from=jnp.where(spreading, at_risk_from, days),
        resistance=needles.draw_resistance(world.streams, roster, today),
        carriers=carriers,
        injectors=covering(spells.first_day, spells.end_day, days),
        viraemic_injectors=covering(spells.first_day, viraemic_until, days),
    )
