"""Give a policy's levers and drives year by year, for the kernels and for the bills."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from hcvjax.model.state.clock import OLDEST_AGE_YEARS
from hcvjax.schema.config import Config
from hcvjax.schema.drawn import PerDraw, column, side_by_side, unstacked
from hcvjax.schema.levers import NO_CARE, ROLES, Drive, Levers, in_years
from hcvjax.schema.policy import Policy
from hcvjax.setup import demography
from hcvjax.setup.demography import ByYear
from hcvjax.setup.start import injectors_by_age

_ROUNDING = 1e-9  # Five years at 0.2 must finish a drive.
# A pace of 0.33 means three years, not a fourth for the last 1%. A drive finishes early when
# no more than this share of its people is left, and that is also a small part of a year's work.
_LEFT_BY_ROUNDING = 0.01 + _ROUNDING
_SMALL_PART_OF_A_YEAR = 0.1


class DriveByYear(NamedTuple):
    """A drive works along its people, whose places run from 0 to 1."""

    name: int  # A hash of its name fixes the order of its people.
    done: ByYear  # The year begins at this place.
    share: ByYear  # 0 in a year when it does not run.
    repeats: Bool[np.ndarray, " years"]
    from_age_years: ByYear
    to_age_years: ByYear
    injectors_only: Bool[np.ndarray, " years"]


class _Place(NamedTuple):
    """How far along its people a drive has come."""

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


class Timetable:
    """The policy's care runs for a strategy's years, and the setting's own before and after.

    The setting's own also holds until a path of the strategy's begins. A burn-in has none.
    """

    def __init__(self, config: Config, policy: Policy, years: int) -> None:
        setting = config.setting
        self._setting = setting
        own = setting.current_care
        before = own if setting.start == "survey" else NO_CARE
        self._phases = (before, own.changed_by(policy.levers or Levers()), own)
        self._calendar = (setting.survey_year or 0) + np.arange(years)
        ends = config.years_before_programme, config.years_until_own_care
        self._strategy_years = range(*ends)
        self._phase_by_year = np.digitize(np.arange(years), ends)

    def of(self, name: str, otherwise: float = 0.0) -> ByYear:
        """Return the value of one lever in each year from day 0, or `otherwise` if it has none."""
        return self._joined(self._phases, name, otherwise)

    def rise_of(self, name: str) -> ByYear:
        """Return by how much one lever lies above the setting's own care in each year."""
        before, _, own = self._phases
        return np.asarray(np.maximum(self.of(name) - self._joined((before, own, own), name), 0))

    def routine_tests_of_the_infected(self) -> ByYear:
        """Return the yearly tests of someone with antibodies.

        Current care tests those at risk first, and any further tests are at random.
        """
        name = "tests_per_person_year"
        targeted = self.of(name) - self.rise_of(name)
        more = column(self._setting.screening.routine_yield_ratio) - 1
        return np.asarray(self.of(name) + targeted * more)

    def rank_of(self, group: str, otherwise: int) -> ByYear:
        """Return a group's place in the order of priority, or `otherwise` where it has none."""
        orders = (x.direct_priority or () for x in self._phases)
        ranks = [x.index(group) if group in x else otherwise for x in orders]
        return np.array(ranks)[self._phase_by_year]

    def simulated_courses(self) -> ByYear:
        """Return whole courses for the simulated people, with no fraction lost between years."""
        setting = self._setting
        if not (courses := self.of("direct_courses_per_year")).any():
            return courses
        people = demography.project(setting, setting.burn_in_years).alive[..., -1:]
        so_far = np.cumsum(courses, axis=-1) * people / column(setting.real_population)
        return np.asarray(np.diff(np.rint(so_far), prepend=0))

    def drives(self) -> dict[str, DriveByYear]:
        """Return each drive by its name. One that a strategy changes goes on from where it was."""
        running = [x.running_drives for x in self._phases]
        names = dict.fromkeys(name for drives in running for name in drives)
        return {name: self._drive(name, [x.get(name, Drive()) for x in running]) for name in names}

    def group_of(self, drive: Drive) -> ByYear:
        """Return how many real people a drive's group is expected to have in each year.

        Those who inject are taken to stay the same share of everyone, with the same ages.
        """
        setting = self._setting
        youngest = in_years(drive.from_age_years, self._calendar)
        oldest = in_years(drive.to_age_years, self._calendar, OLDEST_AGE_YEARS)
        if not drive.injectors_only:
            of_age = demography.share_aged(setting, youngest, oldest)
            return np.asarray(of_age * setting.real_population)
        everyone = demography.share_aged(setting, 0 * youngest, 0 * oldest + OLDEST_AGE_YEARS)
        ages = demography.AGES + 0.5
        is_of_age = (column(youngest) <= ages) & (ages < column(oldest))
        share = (injectors_by_age(setting)[..., None, :] * is_of_age).sum(axis=-1)
        return np.asarray(share * everyone * setting.real_population)

    def _as_shares(self, drive: Drive) -> Drive:
        """Return a drive with any number of tests made a path of shares of its group."""
        tests = drive.tests_per_year
        if tests is None:
            return drive
        shares = in_years(tests, self._calendar) / np.maximum(self.group_of(drive), 1)
        path = dict(zip(self._calendar.tolist(), unstacked(np.minimum(shares, 1)), strict=True))
        first_year = min(tests) if isinstance(tests, dict) else min(path)
        path = {year: x for year, x in path.items() if year >= first_year} or {first_year: 0.0}
        return drive.model_copy(update={"share_per_year": path})

    def _drive(self, name: str, phases: Sequence[Drive]) -> DriveByYear:
        phases = [*map(self._as_shares, phases)]
        share = self._joined(phases, "share_per_year")
        as_stated = DriveByYear(
            name=number_for(name),
            done=np.zeros_like(share),
            share=share,
            repeats=self._joined(phases, "repeat") > 0,
            from_age_years=self._joined(phases, "from_age_years"),
            to_age_years=self._joined(phases, "to_age_years", OLDEST_AGE_YEARS),
            injectors_only=self._joined(phases, "injectors_only") > 0,
        )
        goes_on = self._joined(phases, "share_per_year", years_ahead=1) > 0
        return worked_through(as_stated, goes_on, self._strategy_years)

    def _joined(
        self,
        phases: Sequence[Levers | Drive],
        name: str,
        otherwise: float = 0.0,
        years_ahead: int = 0,
    ) -> ByYear:
        """Return the key's value in each year, from the phase in which that year lies."""
        levers = [getattr(x, name) for x in phases]
        if not any(isinstance(x, dict) for x in levers):  # The usual case, and quicker.
            by_phase = side_by_side(otherwise if x is None else x for x in levers)
            return by_phase.take(self._phase_by_year, axis=-1)
        values = [in_years(x, self._calendar + years_ahead, otherwise) for x in levers]
        changed = levers[1]
        # A drive that is new has no ages to keep, and tests nobody until its own pace begins.
        if isinstance(changed, dict) and (name in ROLES or phases[-1].stated()):
            has_begun = self._calendar + years_ahead >= min(changed)
            values[1] = np.where(has_begun, values[1], values[2])
        return np.asarray(np.choose(self._phase_by_year, values))


def number_for(name: str) -> int:
    """Return a number that stands for a name, with room in 32 bits to add a year to it."""
    return zlib.crc32(name.encode(errors="replace")) >> 2
