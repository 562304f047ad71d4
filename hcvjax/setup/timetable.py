"""A policy's levers year by year, from day 0: for the kernels, and for pricing what they do."""

import zlib
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from hcvjax.model.clock import OLDEST_AGE_YEARS
from hcvjax.schema.config import Config
from hcvjax.schema.levers import NO_CARE, Drive, Levers, in_years
from hcvjax.schema.policy import Policy
from hcvjax.setup import demography

ByYear = Float[np.ndarray, " years"]
_ROUNDING = 1e-9  # five years at 0.2 must finish a drive


class DriveByYear(NamedTuple):
    name: int
    done: ByYear
    share: ByYear  # 0 in the years when it does not run
    repeats: Bool[np.ndarray, " years"]
    from_age_years: ByYear
    to_age_years: ByYear
    injectors_only: Bool[np.ndarray, " years"]


class Timetable:
    """The setting's care until the programme, and then the policy's. A burn-in has none."""

    def __init__(self, config: Config, policy: Policy, years: int) -> None:
        setting, self._config = config.setting, config
        self._before = setting.current_care if setting.start == "survey" else NO_CARE
        own = config.named_strategies.get(policy.treatment) if policy.is_strategy else None
        self._after = setting.current_care.changed_by(own or Levers())
        self._calendar = (setting.survey_year or 0) + np.arange(years)
        self._is_before = np.arange(years) < config.years_before_programme

    def of(self, name: str) -> ByYear:
        return self._joined(self._before, self._after, name)

    def rank_of(self, group: str, otherwise: int) -> ByYear:
        orders = (x.direct_priority or () for x in (self._before, self._after))
        before, after = (x.index(group) if group in x else otherwise for x in orders)
        return np.where(self._is_before, before, after)

    def simulated_courses(self) -> ByYear:
        """Whole courses, rounded so that no fraction is lost from one year to the next."""
        setting = self._config.setting
        people = demography.project(setting, setting.burn_in_years).alive[-1]
        so_far = np.cumsum(self.of("direct_courses_per_year")) * people / setting.real_population
        return np.asarray(np.diff(np.rint(so_far), prepend=0))

    def drives(self) -> list[DriveByYear]:
        """A drive that a strategy changes goes on from where it was."""
        before, after = self._before.running_drives, self._after.running_drives
        return [
            self._drive(name, before.get(name, Drive()), after.get(name, Drive()))
            for name in before | after
        ]

    def _drive(self, name: str, before: Drive, after: Drive) -> DriveByYear:
        share = self._joined(before, after, "share_per_year")
        repeats, done, place = self._joined(before, after, "repeat") > 0, np.zeros_like(share), 0.0
        for year in range(share.size):
            if place > 1 - _ROUNDING:
                place = max(place - 1, 0.0) if repeats[year] else 1.0
            done[year], share[year] = place, share[year] * (place < 1)
            place += share[year]
        return DriveByYear(
            name=zlib.crc32(name.encode(errors="replace")) >> 2,
            done=done,
            share=share,
            repeats=repeats,
            from_age_years=self._joined(before, after, "from_age_years"),
            to_age_years=self._joined(before, after, "to_age_years", OLDEST_AGE_YEARS),
            injectors_only=self._joined(before, after, "injectors_only") > 0,
        )

    def _joined(
        self, before: Levers | Drive, after: Levers | Drive, name: str, otherwise: float = 0.0
    ) -> ByYear:
        old, new = (in_years(getattr(x, name), self._calendar, otherwise) for x in (before, after))
        return np.where(self._is_before, old, new)


def most_drives(config: Config) -> int:
    """In any one policy's timetable."""
    own = config.setting.current_care.running_drives.keys()
    others = [x.running_drives.keys() for x in config.named_strategies.values()]
    return max(len(own | names) for names in (own, *others))
