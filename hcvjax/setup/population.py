"""This module turns a setting's people and survey into the arrays from which a replication begins.

The long arrays are cached, so draws that leave them alone share them.
"""

import math
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np
from jaxtyping import Array, Int

from hcvjax.model import parameters as model
from hcvjax.model.clock import DAYS_PER_YEAR, LONGEST_STEP_DAYS
from hcvjax.model.machinery import NEVER
from hcvjax.model.parameters import Capacity
from hcvjax.schema.config import Config
from hcvjax.setup import demography
from hcvjax.setup.demography import AGES, Projection
from hcvjax.setup.start import initial_population
from hcvjax.setup.translate import f32, flag, i32, yearly_hazard

MOST_COUNTED_ONE_BY_ONE = 100_000  # Up to this size, the panel has a row for every person.
_MOST_INITIAL_BLOCKS = 2**15  # A larger one has the smallest blocks of which this many hold it.
_AGE_QUANTILES = 2**14  # This puts the share under any age within 0.00003 of the age table's.
_CACHED = 16


class Blocks(NamedTuple):
    """This says how a population is dealt into the rows of its panel."""

    bits: int  # A block has 2 to this power of people.
    initial: int
    born_by_day: Int[np.ndarray, " days"]  # People are born in whole blocks.

    @property
    def rows(self) -> int:
        return self.initial + int(self.born_by_day[-1])


def blocks_of(size: int, projection: Projection) -> Blocks:
    """Return the blocks, whose size follows from the initial people alone.

    So a longer run leaves the earlier years as they were.
    """
    bits = (
        0 if size <= MOST_COUNTED_ONE_BY_ONE else math.ceil(math.log2(size / _MOST_INITIAL_BLOCKS))
    )
    block = 1 << bits
    return Blocks(bits, math.ceil(size / block), (projection.births_so_far + block // 2) // block)


def population_of(config: Config, capacity: Capacity) -> model.Population:
    """Return the demography and the seeding, padded to the lengths in `capacity`."""
    setting = config.setting
    people = setting.people
    initial = initial_population(setting)
    projection = demography.project(setting, config.simulated_years)
    block_bits, birth_day, born_by_day = _births(people.size, projection, capacity)
    per_professional = setting.clinics.people_per_professional
    table = people.life_table
    return model.Population(
        model.Demography(
            group_ends=i32(np.cumsum(initial.sizes)),
            group_age_quantiles=_age_quantiles(initial.ages.tobytes()),
            block_bits=block_bits,
            born_by_day=born_by_day,
            professionals_by_day=_professionals(projection, per_professional, capacity),
            mortality=yearly_hazard(demography.by_age(table.from_age_years, table.hazard_per_year)),
            max_age_days=i32(people.max_age_years * DAYS_PER_YEAR),
        ),
        birth_day,
        model.Seeding(
            f32(np.cumsum(initial.stage_shares, axis=0)), flag(setting.start == "survey")
        ),
    )


@lru_cache(maxsize=_CACHED)
def _births(size: int, projection: Projection, capacity: Capacity) -> tuple[Array, Array, Array]:
    """Return the blocks' bits, each row's day of birth, and how many have lived by each day."""
    blocks = blocks_of(size, projection)
    birth_day = np.full(capacity.panel, NEVER, np.int32)
    each_day = np.diff(blocks.born_by_day, prepend=0)
    birth_day[blocks.initial : blocks.rows] = np.repeat(np.arange(each_day.size), each_day)
    born_by_day = _for_every_day(size + (blocks.born_by_day << blocks.bits), capacity)
    return i32(blocks.bits), i32(birth_day), born_by_day


@lru_cache(maxsize=_CACHED)
def _professionals(projection: Projection, people_each: float, capacity: Capacity) -> Array:
    return _for_every_day(np.maximum(np.rint(projection.alive / people_each), 1), capacity)


def _for_every_day(by_day: np.ndarray, capacity: Capacity) -> Array:
    """Return the counts, with the last one repeated for all the days that the kernels can hold."""
    spare_days = capacity.years * DAYS_PER_YEAR + LONGEST_STEP_DAYS - by_day.size
    return i32(np.pad(i32(by_day), (0, spare_days), "edge"))


@lru_cache(maxsize=_CACHED)
def _age_quantiles(groups_by_age: bytes) -> Array:
    """Return each group's age at evenly spaced quantiles, so that a random index draws an age."""
    by_age = np.frombuffer(groups_by_age).reshape(-1, AGES.size)
    cumulative = np.cumsum(by_age, axis=1)
    ends = np.rint(cumulative / cumulative[:, -1:] * _AGE_QUANTILES).astype(int)
    ages = np.tile(AGES.astype(np.uint8), len(by_age))
    return cast(Array, np.repeat(ages, np.diff(ends, prepend=0).ravel()).reshape(len(by_age), -1))
