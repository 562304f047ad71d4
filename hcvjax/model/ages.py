"""This module surveys the population by year of age, on any day that has been simulated."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.clock import DAYS_PER_YEAR, OLDEST_AGE_YEARS
from hcvjax.model.injecting_deaths import Dead, fold_dead, log_as_lived
from hcvjax.model.machinery.arrays import update
from hcvjax.model.panel import Rows, fold_panel
from hcvjax.model.parameters import Capacity
from hcvjax.model.people import lives_of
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

    def count(
        birth_day: Int32[Array, " n"], people: Int32[Array, " n"] | Bool[Array, " n"]
    ) -> Array:
        """Return how many people are in each year of age."""
        age = (day - birth_day) // DAYS_PER_YEAR
        return update(nobody, age, people.astype(jnp.int32), "add")

    def add_rows(alive: Int32[Array, " ages"], rows: Rows) -> Int32[Array, " ages"]:
        return alive + count(rows.life.birth_day, jnp.where(rows.life.alive(day), rows.people, 0))

    def less_the_dead(alive: Int32[Array, " ages"], dead: Dead) -> Int32[Array, " ages"]:
        return alive - count(dead.life.birth_day, dead.are_missed_on(day))

    nobody = jnp.zeros(OLDEST_AGE_YEARS, jnp.int32)
    alive = fold_dead(world, state, less_the_dead, fold_panel(world, add_rows, nobody))
    log = log_as_lived(state)
    infection, prognosis, _, fate = log.cases(0, capacity.infections)
    born = lives_of(world, infection.person).birth_day
    has_begun = log.in_use(jnp.arange(capacity.infections)) & (infection.day < day)
    within_lifespan = has_begun & (day < prognosis.natural_death_day)
    liver_deaths = count(born, within_lifespan & (fate.liver_death_day <= day))
    antibody = count(born, within_lifespan & (infection.ordinal == 1)) - liver_deaths
    return ByAge(
        alive=jnp.maximum(alive - liver_deaths, antibody),  # A sample can miss the oldest.
        antibody=antibody,
        viraemic=count(born, has_begun & (day < fate.viraemic_until)),
    )
