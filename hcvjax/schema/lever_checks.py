"""Care that cannot be simulated, and care that is hardly what its author meant."""

from collections.abc import Iterator, Mapping

import numpy as np

from hcvjax._errors import HcvjaxError, series_of
from hcvjax.model.clock import OLDEST_AGE_YEARS
from hcvjax.schema.levers import CURRENT, Levers, in_years, is_used
from hcvjax.schema.setting import Setting

_LONGEST_WAIT_YEARS = 100
_LONGEST_NAME = 60


def check_start_year(setting: Setting, start_year: int) -> None:
    survey_year = _survey_year(setting, "start_year", "a calendar year")
    if not survey_year <= start_year <= survey_year + _LONGEST_WAIT_YEARS:
        side = "before" if start_year < survey_year else "far after"
        raise HcvjaxError(
            f"start_year: {start_year} is {side} the survey of {survey_year}; give a year from "
            f"{survey_year} to {survey_year + _LONGEST_WAIT_YEARS}"
        )


def check_name(key: str, name: str) -> None:
    if name.strip() in (CURRENT, "status_quo"):
        raise HcvjaxError(f"{key}: {name} names the setting's own care; choose another name")
    if not 0 < len(name.strip()) <= _LONGEST_NAME or not name.isprintable():
        raise HcvjaxError(f"{key}: give a name of 1 to {_LONGEST_NAME} characters, on one line")


def check_levers(setting: Setting, key: str, given: Levers) -> None:
    """`given` is at `key`, and is laid over the setting's care."""
    for parts, lever in given.numbers():
        if isinstance(lever, dict):
            place = ".".join((key, *parts))
            if min(lever) < (survey_year := _survey_year(setting, place, "a path")):
                raise HcvjaxError(
                    f"{place}: {min(lever)} is before the survey of {survey_year}; start the path "
                    f"in {survey_year} or later"
                )
    for name, drive in (given.drives or {}).items():
        # On the command line, null may have stopped a preset's drive.
        if drive is None and key != "strategy" and name not in (setting.care.drives or {}):
            raise HcvjaxError(f"{key}.drives.{name}: this drive is empty; give its share_per_year")
    levers = setting.current_care.changed_by(given)
    years = (setting.survey.year or 0) + np.arange(400)
    for name, drive in levers.running_drives.items():
        if drive.share_per_year is None:
            raise HcvjaxError(f"{key}.drives.{name}: share_per_year is missing; give it")
        youngest = in_years(drive.from_age_years, years)
        oldest = np.minimum(
            in_years(drive.to_age_years, years, OLDEST_AGE_YEARS), setting.people.max_age_years
        )
        if (empty := youngest >= oldest).any():
            raise HcvjaxError(
                f"{key}.drives.{name}: nobody is aged from {youngest[empty][0]:g} to under "
                f"{oldest[empty][0]:g}; put from_age_years below to_age_years and the maximum age"
            )
    if levers.screens and not setting.tracks_diagnosis:
        name = "drives" if levers.has_drives else "tests_per_person_year"
        remedy = "" if setting.start == "survey" else "start from a survey, and "
        raise HcvjaxError(
            f"{key}.{name}: in this setting everyone counts as diagnosed, so screening has nobody "
            f"to find; {remedy}give setting.survey.diagnosed_share"
        )


def _survey_year(setting: Setting, key: str, what: str) -> int:
    if setting.start == "burn_in":
        raise HcvjaxError(
            f"{key}: a burn-in has no calendar, so it cannot take {what}; start from a survey with "
            "a setting.survey.year, or do without"
        )
    if setting.survey.year is None:
        raise HcvjaxError(f"{key}: {what} needs the survey's year; give setting.survey.year")
    return setting.survey.year


def warnings_for(setting: Setting, strategies: Mapping[str, Levers]) -> Iterator[str]:
    each = [setting.current_care.changed_by(x) for x in (Levers(), *strategies.values())]
    if setting.start == "survey" and not setting.tracks_diagnosis:
        yield (
            "Everyone with a chronic infection is counted as diagnosed and in care, which "
            "overstates today's spending and what treatment saves; give "
            "setting.survey.diagnosed_share."
        )
    if free := [key for key, (used, price) in _prices(setting, each).items() if used and not price]:
        yield (
            "Some levers are used for free, which flatters them; give a price for "
            f"{series_of(f'setting.{key}' for key in free)}."
        )
    if any(x.treats_directly for x in each):
        yield "Direct treatment is costed by its courses alone, with no cost of finding people."


def _prices(setting: Setting, each: list[Levers]) -> dict[str, tuple[bool, float]]:
    """Whether each is needed, and what it is. A drive's fixed cost may well be nothing."""

    def uses(*names: str) -> bool:
        return any(is_used(getattr(levers, name)) for levers in each for name in names)

    tests, costs, screens = setting.screening, setting.costs, any(x.screens for x in each)
    treats = uses("start_probability", "return_per_year") or any(x.treats_directly for x in each)
    return {
        "screening.cost_per_antibody_test": (screens, tests.cost_per_antibody_test),
        "screening.cost_per_rna_test": (screens, tests.cost_per_rna_test),
        "costs.per_course": (treats, costs.per_course),
        "costs.per_safer_visit": (uses("clinic_risk_reduction"), costs.per_safer_visit),
        "costs.per_needle_programme_year": (
            uses("needle_programme_coverage"),
            costs.per_needle_programme_year,
        ),
        "costs.per_opioid_therapy_year": (
            uses("opioid_therapy_coverage"),
            costs.per_opioid_therapy_year,
        ),
    }
