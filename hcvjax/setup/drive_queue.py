"""This module follows a drive along its queue of people, year by year."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

ByYear = Float[np.ndarray, " years"]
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

    done: float = 0.0
    has_wrapped: bool = False  # It has been through them all, and has begun again.

    def wrapped(self) -> "_Place":
        """Return the place in the present pass, for a drive that repeats."""
        done = self.done
        while done > 1 - _ROUNDING:
            done = max(done - 1, 0.0)
        return _Place(done, self.has_wrapped or done != self.done)


def worked_through(
    drive: DriveByYear, goes_on: Bool[np.ndarray, " years"], strategy_years: range
) -> DriveByYear:
    """Return the drive with each year's place filled in, and no share once it has finished.

    `goes_on` says whether it is meant to run in the next year too.
    """
    share = drive.share.tolist()  # Python's own numbers are several times as fast, one at a time.
    done = []
    place = _Place()
    at_start = place
    for year, repeats in enumerate(drive.repeats.tolist()):
        if year == strategy_years.start:
            at_start = place
        if year == strategy_years.stop:
            place = _resumed(drive, strategy_years, at_start, place)
        if repeats:
            place = place.wrapped()
        if place.done > 1 - _ROUNDING:
            place = _Place(1.0, place.has_wrapped)
            share[year] = 0
        left = 1 - place.done - share[year]
        is_sliver = _ROUNDING < left <= _LEFT_BY_ROUNDING
        is_sliver = is_sliver and left <= _SMALL_PART_OF_A_YEAR * share[year]
        if is_sliver and goes_on[year] and not repeats:
            share[year] += left
        done.append(place.done)
        reached = place.done + share[year]
        place = _Place(reached if repeats else min(reached, 1.0), place.has_wrapped)
    return drive._replace(done=np.array(done), share=np.array(share, float))


def _resumed(drive: DriveByYear, strategy_years: range, at_start: _Place, at_end: _Place) -> _Place:
    """Return where the setting's own drive goes on, in the year after the strategy's.

    The strategy's work counts only if it reached the whole of the own drive's group.
    """
    own = strategy_years.stop
    is_narrower = drive.from_age_years > drive.from_age_years[own]
    is_narrower |= drive.to_age_years < drive.to_age_years[own]
    is_narrower |= drive.injectors_only & ~drive.injectors_only[own]
    if (is_narrower & (drive.share > 0))[strategy_years].any():
        return at_start
    return _Place(done=1.0) if at_end.has_wrapped and not drive.repeats[own] else at_end
