"""This module keeps the panel: the lives over which everything about all people is summed.

In a small population each row is one person. In a large one a row stands for a block of
neighbours, and the rows' draws are spread evenly, so that their sums vary far less than a random
sample's would. Each person then still has a life of their own, which the panel does not hold.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import overwrite, running_sum, update, window
from hcvjax.model.machinery.draws import Luck, Streams
from hcvjax.model.machinery.loops import fold_chunks
from hcvjax.model.parameters import Capacity, Demography, Group
from hcvjax.model.people import draw_lives, initial_blocks
from hcvjax.model.state import Lives, World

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
    """These are some rows of the panel."""

    life: Lives
    luck: Luck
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
        luck = _luck_of(demography, streams, row)
        lives = draw_lives(demography, person, jnp.where(in_use, day, NEVER), luck)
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
        luck = _luck_of(demography, world.streams, row)
        return add(total, Rows(window(world.panel, first, chunk), luck, people))

    return fold_chunks(_rows_by_day(demography)[-1], chunk, add_chunk, total)


def _rows_by_day(demography: Demography) -> Int32[Array, " days"]:
    """Return how many rows hold the initial people and those who are born by each day."""
    births = demography.born_by_day - demography.group_ends[Group.UNINFECTED]
    return initial_blocks(demography) + (births >> demography.block_bits)


def _luck_of(demography: Demography, streams: Streams, row: Int32[Array, " n"]) -> Luck:
    """Return the luck of these rows, which is their own person's if each has only one."""
    is_sample = demography.block_bits > 0
    steps = {
        int(name): jnp.where(is_sample, jnp.uint32(round(share * 2**32)), jnp.uint32(0))
        for name, share in _EVEN_STEPS.items()
    }
    return Luck(streams, row, steps=steps)
