"""Turn a setting's people and survey into a replication's first arrays."""

from typing import NamedTuple, cast

import numpy as np
from jaxtyping import Array, Float, Int

from hcvjax.model.state import parameters as model
from hcvjax.model.state.clock import DAYS_PER_YEAR, LONGEST_STEP_DAYS
from hcvjax.model.state.parameters import Capacity
from hcvjax.schema.config import Config
from hcvjax.schema.drawn import PerDraw, column
from hcvjax.setup import demography
from hcvjax.setup.demography import AGES, Projection
from hcvjax.setup.start import initial_population, stages_by_age
from hcvjax.setup.translate import f32, flag, i32, yearly_hazard

MOST_COUNTED_ONE_BY_ONE = 100_000  # Up to this size, the panel has a row for every person.
_MOST_INITIAL_BLOCKS = 2**15  # A larger one has the smallest blocks of which this many hold it.
_AGE_QUANTILES = 2**14  # This puts the share under any age within 0.00003 of the age table's.


class Blocks(NamedTuple):
    """How a population is dealt into the rows of its panel."""

    bits: PerDraw  # A block has 2 to this power of people.
    initial: PerDraw
    born_by_day: Int[np.ndarray, "*draws days"]  # People are born in whole blocks.

    @property
    def rows(self) -> PerDraw:
        return self.initial + self.born_by_day[..., -1]


def blocks_of(size: PerDraw, projection: Projection) -> Blocks:
    """Return the blocks, whose size follows from the initial people alone.

    So a longer run leaves the earlier years as they were.
    """
    needed = np.ceil(np.log2(size / _MOST_INITIAL_BLOCKS)).astype(int)
    bits = needed * (size > MOST_COUNTED_ONE_BY_ONE)
    block = 1 << bits
    born = (projection.births_so_far + column(block // 2)) >> column(bits)
    return Blocks(bits, -(-size // block), born)


def population_of(config: Config, capacity: Capacity) -> model.Population:
    """Return the demography and the seeding, padded to the lengths in `capacity`."""
    setting = config.setting
    people = setting.people
    initial = initial_population(setting)
    projection = demography.project(setting, config.simulated_years)
    blocks = blocks_of(people.size, projection)
    born = column(people.size) + (blocks.born_by_day << column(blocks.bits))
    professionals = np.rint(projection.alive / column(setting.clinics.people_per_professional))
    return model.Population(
        model.Demography(
            group_ends=i32(np.cumsum(initial.sizes, axis=-1)),
            group_age_quantiles=_age_quantiles(initial.ages),
            block_bits=i32(blocks.bits),
            born_by_day=_for_every_day(born, capacity),
            professionals_by_day=_for_every_day(np.maximum(professionals, 1), capacity),
            mortality=yearly_hazard(demography.hazard_by_age(people)),
            max_age_days=i32(people.max_age_years * DAYS_PER_YEAR),
        ),
        model.Seeding(
            f32(np.cumsum(stages_by_age(setting), axis=-2)),
            flag(setting.start == "survey"),
            f32(setting.survey.new_dc_share),
        ),
    )


def _for_every_day(by_day: Float[np.ndarray, "*draws days"], capacity: Capacity) -> Array:
    """Return the counts, with the last one repeated for all the days that the kernels can hold."""
    *draws, days = by_day.shape
    padded = np.empty((*draws, capacity.years * DAYS_PER_YEAR + LONGEST_STEP_DAYS), np.int32)
    padded[..., :days] = by_day
    padded[..., days:] = by_day[..., -1:]
    return i32(padded)


def _age_quantiles(by_age: Float[np.ndarray, "*draws groups ages"]) -> Array:
    """Return each group's age at evenly spaced quantiles, so that a random index draws an age."""
    cumulative = np.cumsum(by_age, axis=-1)
    ends = np.rint(cumulative / cumulative[..., -1:] * _AGE_QUANTILES).astype(int)
    ages = np.broadcast_to(AGES.astype(np.uint8), ends.shape)
    quantiles = np.repeat(ages.ravel(), np.diff(ends, prepend=0).ravel())
    return cast(Array, quantiles.reshape(*ends.shape[:-1], -1))
