"""Count the whole population, from a panel of lives: in all, and by age.

In a small population each row is one person. In a large one a row stands for a block of
neighbours, and the rows' draws are spread evenly, so that their sums vary far less than a random
sample's would. Each person then still has a life of their own, which the panel does not hold.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.accounting.lifetime import UNIT_YEARS, Weighting, discount, life_left
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import overwrite, running_sum, update, window
from hcvjax.model.machinery.draws import RandomNumbers, Streams
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.machinery.sums import LONGEST_CHUNK, Sum
from hcvjax.model.rules.demographics import draw_lives, initial_blocks, lives_of
from hcvjax.model.rules.injecting_deaths import Dead, fold_dead, log_as_lived
from hcvjax.model.state.clock import DAYS_PER_YEAR, OLDEST_AGE_YEARS, next_reading
from hcvjax.model.state.parameters import Capacity, Demography, Group, Measures, Timeline
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import Lives, State, World

Total = TypeVar("Total")
CHUNK = 4096  # A pass over the panel works on this many rows at once.
# Steps of these shares of the range cover each draw, and each pair and triple of them, evenly. They
# are the fractional parts of the golden ratio, and of the square roots of 2 and 3.
_EVEN_STEPS = {
    Draw.LIFESPAN: (5**0.5 - 1) / 2,
    Draw.AGE_IN_YEARS: 2**0.5 - 1,
    Draw.PLACE_IN_DRIVE: 3**0.5 - 1,
}


class Rows(NamedTuple):
    """Some rows of the panel."""

    life: Lives
    rng: RandomNumbers
    people: Int32[Array, " n"]  # Each row stands for this many.

    def people_in(self, is_counted: Bool[Array, " n"]) -> Int32[Array, ""]:
        """Return for how many people the counted rows stand."""
        return jnp.sum(jnp.where(is_counted, self.people, 0))


def draw_panel(capacity: Capacity, demography: Demography, streams: Streams) -> Lives:
    """Return the rows of the initial people, and then of all to be born. Spare rows hold NEVER."""
    rows_by_day = _rows_by_day(demography)
    # A row is born on the day after the last that ends with it still unborn.
    days_ended = update(jnp.zeros(capacity.panel, jnp.int32), rows_by_day, 1, "add")

    def draw_chunk(so_far: tuple[Lives, Array], first: Int32[Array, ""]) -> tuple[Lives, Array]:
        panel, days_before = so_far
        row = first + jnp.arange(CHUNK)
        in_use = row < rows_by_day[-1]
        day = days_before + running_sum(window(days_ended, first, CHUNK))
        person = jnp.where(in_use, row << demography.block_bits, NEVER)
        rng = _rng_of(demography, streams, row)
        lives = draw_lives(demography, person, jnp.where(in_use, day, NEVER), rng)
        return overwrite(panel, first, lives), day[-1]

    never = jnp.full(capacity.panel, NEVER, jnp.int32)
    return fold_chunks(rows_by_day[-1], CHUNK, draw_chunk, (Lives(never, never), jnp.int32(0)))[0]


def fold_panel(
    world: World, add: Callable[[Total, Rows], Total], total: Total, chunk: int = CHUNK
) -> Total:
    """Return `total` after `add` has taken it with each chunk of the panel."""
    demography = world.demography
    block = 1 << demography.block_bits
    last_initial_row = initial_blocks(demography) - 1
    in_last = demography.group_ends[Group.UNINFECTED] - last_initial_row * block

    def add_chunk(total: Total, first: Int32[Array, ""]) -> Total:
        row = first + jnp.arange(chunk)
        people = jnp.where(row == last_initial_row, in_last, block)
        rng = _rng_of(demography, world.streams, row)
        return add(total, Rows(window(world.panel, first, chunk), rng, people))

    return fold_chunks(_rows_by_day(demography)[-1], chunk, add_chunk, total)


def _rows_by_day(demography: Demography) -> Int32[Array, " days"]:
    """Return how many rows hold the initial people and those who are born by each day."""
    births = demography.born_by_day - demography.group_ends[Group.UNINFECTED]
    return initial_blocks(demography) + (births >> demography.block_bits)


def _rng_of(demography: Demography, streams: Streams, row: Int32[Array, " n"]) -> RandomNumbers:
    """Return the random numbers of these rows, which is their own person's if each has only one."""
    is_sample = demography.block_bits > 0
    steps = {
        int(name): jnp.where(is_sample, jnp.uint32(round(share * 2**32)), jnp.uint32(0))
        for name, share in _EVEN_STEPS.items()
    }
    return RandomNumbers(streams, row, steps=steps)


class Census(NamedTuple):
    """A census sums over all people, infected or not, as if hepatitis C did not exist.

    It is the only sum that no policy can change, so a replication needs just one. `Tallies` hold
    the differences that infections make to it.
    """

    people: Int32[Array, ""]  # How many people are counted by the accounting.
    disease_free: Sum  # Their lives, for each `Weighting`, with a block counted as one.
    people_per_block: Int32[Array, ""]
    births: Int32[Array, " readings"]  # Year 0 holds the initial people.
    deaths: Int32[Array, " readings"]


def take_census(
    capacity: Capacity,
    timeline: Timeline,
    measures: Measures,
    world: World,
    published: Bool[Array, ""],
) -> Census:
    """Return the census of a replication's people.

    Lives are counted and discounted from the programme's start, or under `published` accounting
    from each person's entry into the model.
    """

    block = 1 << world.demography.block_bits

    def add_rows(census: Census, rows: Rows) -> Census:
        life = rows.life
        entry_day = jnp.maximum(life.birth_day, 0)
        clock_day = jnp.where(published, entry_day, timeline.start_day)
        since = jnp.maximum(clock_day, entry_day)
        counted = (life.birth_day < NEVER) & (since < life.death_day)
        lived = (life_left(measures, life, since[None]) * discount(measures, life, clock_day))[:, 0]
        lived *= (rows.people.astype(jnp.float32) / block.astype(jnp.float32))[None]
        return census._replace(
            people=census.people + rows.people_in(counted),
            disease_free=census.disease_free.plus(lived, counted[None], UNIT_YEARS),
            deaths=update(census.deaths, next_reading(life.death_day), rows.people, "add"),
        )

    born = world.demography.born_by_day[::DAYS_PER_YEAR]
    births = jnp.diff(born, prepend=0)
    nobody = Census(
        jnp.int32(0), Sum.of_nothing(1, len(Weighting)), block, births, jnp.zeros_like(births)
    )
    return fold_panel(world, add_rows, nobody, LONGEST_CHUNK)


class ByAge(NamedTuple):
    """Arrays that count the people in each year of age on one day."""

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
