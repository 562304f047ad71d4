"""This module says whom a screening drive reaches, and when.

A drive gives everyone a fixed place in [0, 1), and works along them.
"""

from collections.abc import Callable
from typing import TypeVar

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.arrays import take
from hcvjax.model.machinery.draws import Luck, Streams
from hcvjax.model.machinery.loops import repeat
from hcvjax.model.parameters import Diagnosis, DriveInYear, Drives

Total = TypeVar("Total")
Days = Int32[Array, " n"]


def fold_drives(
    drives: Drives,
    first_year: Int32[Array, ""],
    end_year: Int32[Array, ""],
    add: Callable[[Total, DriveInYear], Total],
    total: Total,
) -> Total:
    """Return `total` after `add` has taken it with each drive of each year before `end_year`."""
    first = drives.before_year[first_year]
    count = drives.before_year[end_year] - first

    def add_one(so_far: Total, number: Int32[Array, ""]) -> Total:
        drive = take(drives.each, first + number)
        # Another lane may have more drives, and this lane's spare ones must reach nobody.
        return add(so_far, drive._replace(share=jnp.where(number < count, drive.share, 0.0)))

    return repeat(count, add_one, total)


def turn_of(drive: DriveInYear, luck: Luck, birth_day: Days) -> Days:
    """Return the day of its year on which the drive comes to each person, or NEVER.

    It passes over those of another age. `luck` is that of the people.
    """
    day = turn_at_any_age(drive, luck)
    return jnp.where(is_of_age(drive, day - birth_day), day, NEVER)


def turn_at_any_age(drive: DriveInYear, luck: Luck) -> Days:
    """Return the day of its year on which the drive comes to each person's place, or NEVER."""
    ahead = luck._replace(salt=drive.name).uniform(Draw.PLACE_IN_DRIVE) - drive.done
    ahead = jnp.where(drive.repeats & (ahead < 0), ahead + 1, ahead)
    is_reached = (ahead >= 0) & (ahead < drive.share)
    days = jnp.clip(ahead * drive.days_for_everyone, 0, DAYS_PER_YEAR - 1).astype(jnp.int32)
    return jnp.where(is_reached, drive.year * DAYS_PER_YEAR + 1 + days, NEVER)


def is_of_age(drive: DriveInYear, age_days: Days) -> Bool[Array, " n"]:
    """Return whether the drive tests people of each age."""
    return (drive.from_age_days <= age_days) & (age_days < drive.to_age_days)


def gets_rna_test(
    rates: Diagnosis, drive: DriveInYear, streams: Streams, person: Int32[Array, " n"]
) -> Bool[Array, " n"]:
    """Return whether each person, if they have antibodies, gets an RNA test in this drive."""
    followed_up = rates.antibody_sensitivity * drive.confirmation_probability
    luck = Luck(streams, person, drive.test_name + drive.year)
    return luck.uniform(Draw.RNA_TEST) < followed_up
