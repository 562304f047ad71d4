"""This module surveys the population by year of age, on any day that has been simulated."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, OLDEST_AGE_YEARS
from hcvjax.model.injecting_deaths import as_lived, log_as_lived
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take, update
from hcvjax.model.parameters import Capacity
from hcvjax.model.state import State, World


class ByAge(NamedTuple):
    """These arrays count the people in each year of age on one day."""

    alive: Int32[Array, " ages"]
    antibody: Int32[Array, " ages"]
    viraemic: Int32[Array, " ages"]


def read_by_age(capacity: Capacity, world: World, state: State, day: Int32[Array, ""]) -> ByAge:
    """Return how many of each age are alive, have antibodies and are viraemic on `day`.

    The log keeps every infection, so a later state still knows an earlier day.
    """

    def count(birth_day: Int32[Array, " n"], is_counted: Bool[Array, " n"]) -> Array:
        """Return how many of the counted people are in each year of age."""
        age = jnp.where(is_counted, (day - birth_day) // DAYS_PER_YEAR, NEVER)
        return update(jnp.zeros(OLDEST_AGE_YEARS, jnp.int32), age, 1, "add")

    people = as_lived(world, state).people
    log = log_as_lived(state)
    infection, prognosis, _, fate = log.cases(0, capacity.infections)
    born = take(people.birth_day, infection.person)
    has_begun = log.in_use(jnp.arange(capacity.infections)) & (infection.day < day)
    within_lifespan = has_begun & (day < prognosis.natural_death_day)
    liver_deaths = count(born, within_lifespan & (fate.liver_death_day <= day))
    return ByAge(
        alive=count(people.birth_day, people.alive(day)) - liver_deaths,
        antibody=count(born, within_lifespan & (infection.ordinal == 1)) - liver_deaths,
        viraemic=count(born, has_begun & (day < fate.viraemic_until)),
    )
