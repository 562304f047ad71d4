"""The model's calendar. Day 0 is the first of the burn-in, or the survey's day."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

DAYS_PER_YEAR = 360  # The paper's year has this many days.
LONGEST_STEP_DAYS = 180  # The paper's acute infection lasts this long, and no step may outlast one.
OLDEST_AGE_YEARS = 120
LONGEST_PROGRAMME_YEARS = 60


class Period(NamedTuple):
    """A period is the days of one step, and says what may happen on them."""

    first_day: Int32[Array, ""]
    days: Int32[Array, ""]
    spreading: Bool[Array, ""]  # If this is false, nobody is infected or starts injecting.
    last_day: Int32[Array, ""]  # The policy gives care up to and on this day.

    @property
    def caring(self) -> Bool[Array, ""]:
        """Return false for the last step, which only holds a round and takes its reading."""
        return self.first_day < self.last_day

    @property
    def year(self) -> Int32[Array, ""]:
        """Return the year in which the step lies, counted from day 0."""
        return self.first_day // DAYS_PER_YEAR

    def has_care_on(self, day: Int32[Array, "*n"]) -> Bool[Array, "*n"]:
        """Return whether this step gives the care that falls on `day`.

        A step's care runs from its second day to the first day of the next step.
        """
        return self.caring & (self.first_day < day) & (day <= self.first_day + self.days)


def year_of(day: Int32[Array, "*n"]) -> Int32[Array, "*n"]:
    """Return the year in which each day lies, counted from day 0; earlier days give 0."""
    return (jnp.maximum(day, 0).astype(jnp.uint32) // DAYS_PER_YEAR).astype(jnp.int32)


def next_reading(day: Int32[Array, "*n"]) -> Int32[Array, "*n"]:
    """Return the year of the first reading on or after `day`; days before day 0 give 0."""
    days = jnp.maximum(day, 0).astype(jnp.uint32) + (DAYS_PER_YEAR - 1)
    return (days // DAYS_PER_YEAR).astype(jnp.int32)


class Stretch(NamedTuple):
    """A stretch runs from `first_day` to the day before `end_day`."""

    first_day: Int32[Array, " n"]
    end_day: Int32[Array, " n"]

    def covers(self, day: Int32[Array, "..."]) -> Bool[Array, " n"]:
        """Return whether `day` lies within each stretch."""
        return (self.first_day <= day) & (day < self.end_day)
