"""This module follows a drive along its queue of people, year by year."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from hcvjax.schema.drawn import PerDraw
from hcvjax.setup.demography import ByYear

_ROUNDING = 1e-9  # Five years at 0.2 must finish a drive.
# A pace of 0.33 means three years, not a fourth for the last 1%. A drive finishes early when
# no more than this share of its people is left, and that is also a small part of a year's work.
_LEFT_BY_ROUNDING = 0.01 + _ROUNDING
_SMALL_PART_OF_A_YEAR = 0.1


class DriveByYear(NamedTuple):
    """A drive works along its people, whose places run from 0 to 1."""

    name: int  # A hash of its name fixes the order of its people.
    done: ByYear  # The year begins at this place.
    share: ByYear  # This is 0 in a year when it does not run.
    repeats: Bool[np.ndarray, " years"]
    from_age_years: ByYear
    to_age_years: ByYear
    injectors_only: Bool[np.ndarray, " years"]


class _Place(NamedTuple):
    """This says how far along its people a drive has come."""

    done: PerDraw = 0.0
    has_wrapped: PerDraw = False  # It has been through them all, and has begun again.


def worked_through(
    drive: DriveByYear, goes_on: Bool[np.ndarray, "*draws years"], strategy_years: range
) -> DriveByYear:
    """Return the drive with each year's place filled in, and no share once it has finished.

    `goes_on` says whether it is meant to run in the next year too.
    """
    stated = (drive.share, drive.from_age_years, drive.to_age_years)
    share = np.broadcast_arrays(*stated)[0].copy()
    done = np.zeros_like(share)
    running = np.flatnonzero(np.atleast_2d(share).any(axis=0))
    at_start = place = _Place()
    for year in range(running[0], running[-1] + 1) if running.size else ():
        if year == strategy_years.start:
            at_start = place
        if year == strategy_years.stop:
            place = _resumed(drive, strategy_years, at_start, place)
        pace = share[..., year]
        passes = np.floor(place.done + _ROUNDING)
        if drive.repeats[year]:
            done[..., year] = np.maximum(place.done - passes, 0)
            place = _Place(done[..., year] + pace, place.has_wrapped | (passes > 0))
            continue
        done[..., year] = np.where(passes, 1, place.done)
        left = 1 - done[..., year] - pace
        is_sliver = (left > _ROUNDING) & goes_on[..., year]
        is_sliver &= left <= np.minimum(_LEFT_BY_ROUNDING, _SMALL_PART_OF_A_YEAR * pace)
        share[..., year] = (pace + left * is_sliver) * (passes == 0)
        place = place._replace(done=np.minimum(done[..., year] + share[..., year], 1))
    return drive._replace(done=done, share=share)


def _resumed(drive: DriveByYear, strategy_years: range, at_start: _Place, at_end: _Place) -> _Place:
    """Return where the setting's own drive goes on, in the year after the strategy's.

    The strategy's work counts only if it reached the whole of the own drive's group.
    """
    own = strategy_years.stop
    is_narrower = (
        (drive.from_age_years > drive.from_age_years[..., own, None])
        | (drive.to_age_years < drive.to_age_years[..., own, None])
        | (drive.injectors_only & ~drive.injectors_only[own])
    )
    is_void = (is_narrower & (drive.share > 0))[..., strategy_years].any(axis=-1)
    is_finished = at_end.has_wrapped & ~drive.repeats[own]
    return _Place(
        np.select([is_void, is_finished], [at_start.done, 1.0], at_end.done), at_end.has_wrapped
    )
