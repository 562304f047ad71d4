"""The model's calendar. Day 0 is the first day of the burn-in, or that of the survey."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

DAYS_PER_YEAR = 360
LONGEST_STEP_DAYS = 180
OLDEST_AGE_YEARS = 120
LONGEST_PROGRAMME_YEARS = 60


class Period(NamedTuple):
    """The days of one step."""

    first_day: Int32[Array, ""]
    days: Int32[Array, ""]
    spreading: Bool[Array, ""]  # false if nobody is infected or starts injecting in it
    caring: Bool[Array, ""]  # false if it is only there for its first day's round and reading

    @property
    def year(self) -> Int32[Array, ""]:
        return self.first_day // DAYS_PER_YEAR

    def has_care_on(self, day: Int32[Array, "*n"]) -> Bool[Array, "*n"]:
        return self.caring & (self.first_day < day) & (day <= self.first_day + self.days)


def next_reading(day: Int32[Array, "*n"]) -> Int32[Array, "*n"]:
    """The year of the first reading on or after `day`, or 0."""
    days = jnp.maximum(day, 0).astype(jnp.uint32) + (DAYS_PER_YEAR - 1)
    return (days // DAYS_PER_YEAR).astype(jnp.int32)


class Stretch(NamedTuple):
    """The days from `first_day` and before `end_day`."""

    first_day: Int32[Array, " n"]
    end_day: Int32[Array, " n"]

    def covers(self, day: Int32[Array, "..."]) -> Bool[Array, " n"]:
        return (self.first_day <= day) & (day < self.end_day)
