"""Refuse care that cannot be simulated."""

import numpy as np

from hcvjax._errors import KeyedError
from hcvjax.model.state.clock import OLDEST_AGE_YEARS
from hcvjax.schema.levers import CURRENT, Drive, Levers, in_years
from hcvjax.schema.setting import Setting

RESERVED_NAMES = (CURRENT, "status_quo")  # Tables know the setting's own care by these.
_LONGEST_WAIT_YEARS = 100
_LONGEST_RUN_YEARS = 400  # This outlasts the longest wait, programme and follow-up together.
_LONGEST_NAME = 60
# Persian, Sinhala and other scripts need these inside words, yet Python calls them unprintable.
_JOINERS = dict.fromkeys(map(ord, "\u200c\u200d\u00a0\u3000"))


def check_start_year(setting: Setting, start_year: int) -> None:
    """Raise unless the programme starts at the survey, or not too long after it."""
    survey_year = _survey_year(setting, "start_year", "a calendar year")
    if not survey_year <= start_year <= survey_year + _LONGEST_WAIT_YEARS:
        side = "before" if start_year < survey_year else "far after"
        raise KeyedError(
            "start_year",
            f"{start_year} is {side} the survey of {survey_year}; give a year from "
            f"{survey_year} to {survey_year + _LONGEST_WAIT_YEARS}",
        )


def check_name(key: str, name: str) -> None:
    """Raise if a strategy's name is reserved, or could not head a column."""
    if name.strip() in RESERVED_NAMES:
        raise KeyedError(key, f"{name} names the setting's own care; choose another name")
    check_title(key, name)


def check_title(key: str, title: str) -> None:
    """Raise if a text could not head a column."""
    visible = title.translate(_JOINERS)
    if not 0 < len(visible.strip()) <= _LONGEST_NAME or not visible.isprintable():
        raise KeyedError(key, f"give a name of 1 to {_LONGEST_NAME} characters, on one line")


def check_levers(setting: Setting, key: str, changes: Levers) -> None:
    """Raise unless the `changes` at `key` can be simulated, when laid over the setting's care."""
    for parts, lever in changes.numbers():
        if isinstance(lever, dict):
            place = ".".join((key, *parts))
            if min(lever) < (survey_year := _survey_year(setting, place, "a path")):
                raise KeyedError(
                    place,
                    f"{min(lever)} is before the survey of {survey_year}; start the path in "
                    f"{survey_year} or later",
                )
    for name, drive in (changes.drives or {}).items():
        # On the command line, null may have stopped a preset's drive.
        if drive is None and key != "strategy" and name not in (setting.care.drives or {}):
            raise KeyedError(
                f"{key}.drives.{name}",
                "this drive is empty, and current care has none of that name to stop; give its "
                "share_per_year, or leave it out",
            )
    levers = setting.current_care.changed_by(changes)
    for name, drive in levers.running_drives.items():
        _check_drive(setting, f"{key}.drives.{name}", drive)
    _check_shares_of_courses(setting, key, levers)
    if levers.screens and not setting.tracks_diagnosis:
        name = "drives" if levers.has_drives else "tests_per_person_year"
        remedy = "" if setting.start == "survey" else "start from a survey, and "
        raise KeyedError(
            f"{key}.{name}",
            "in this setting everyone counts as diagnosed, so screening has nobody to find; "
            f"{remedy}give setting.survey.diagnosed_share",
        )


def _check_shares_of_courses(setting: Setting, key: str, levers: Levers) -> None:
    shares = levers.direct_cirrhosis_share, levers.direct_injector_share
    if not all(shares):
        return
    years = (setting.survey.year or 0) + np.arange(_LONGEST_RUN_YEARS)
    if (most := np.add(*(in_years(x, years) for x in shares)).max()) > 1 + 1e-9:
        raise KeyedError(
            f"{key}.direct_injector_share",
            f"with direct_cirrhosis_share it makes {most * 100:.4g}% of the courses; lower one",
        )


def _check_drive(setting: Setting, key: str, drive: Drive) -> None:
    if drive.pace is None:
        raise KeyedError(key, "share_per_year is missing; give it, or tests_per_year")
    years = (setting.survey.year or 0) + np.arange(_LONGEST_RUN_YEARS)
    if 0 < (most := in_years(drive.tests_per_year, years).max()) < 1:
        raise KeyedError(
            f"{key}.tests_per_year", f"{most:g} is less than one test; a share is share_per_year"
        )
    fastest = in_years(drive.share_per_year, years).max()
    if fastest > 1 and not drive.repeat:
        raise KeyedError(
            f"{key}.share_per_year",
            f"{fastest:g} is more than everyone; write {fastest / 100:g} for {fastest:g}%, or set "
            f"the drive's repeat to true to test {fastest:g} times a year",
        )
    youngest = in_years(drive.from_age_years, years)
    oldest = np.minimum(
        in_years(drive.to_age_years, years, OLDEST_AGE_YEARS), setting.people.max_age_years
    )
    if (empty := youngest >= oldest).any():
        raise KeyedError(
            key,
            f"nobody is aged from {youngest[empty][0]:g} to under {oldest[empty][0]:g}; put "
            "from_age_years below to_age_years and the maximum age",
        )


def _survey_year(setting: Setting, key: str, what: str) -> int:
    """Return the year in which the calendar begins, or raise if `what` has no calendar."""
    if setting.start == "burn_in":
        raise KeyedError(
            key,
            f"a burn-in has no calendar, so it cannot take {what}; start from a survey with a "
            "setting.survey.year, or do without",
        )
    if setting.survey.year is None:
        raise KeyedError(key, f"{what} needs the survey's year; give setting.survey.year")
    return setting.survey.year
