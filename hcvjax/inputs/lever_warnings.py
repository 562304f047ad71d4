"""Warn of levers that are free or do nothing, and refuse more tests than there are people."""

from collections.abc import Iterable, Iterator

import numpy as np

from hcvjax._errors import KeyedError, series_of
from hcvjax.inputs.stack import Stack
from hcvjax.schema.config import Config
from hcvjax.schema.keys import value_at
from hcvjax.schema.levers import ROLES, Exposure, Lever, Levers, in_years
from hcvjax.schema.policy import Policy
from hcvjax.schema.setting import Setting
from hcvjax.setup.timetable import DriveByYear, Timetable

_CARE = "setting.care"


def about_prices(setting: Setting, strategies: Iterable[Levers]) -> Iterator[str]:
    """Yield the warnings about costs that the setting's care and these strategies leave out."""
    care = setting.current_care
    each = [care.changed_by(x) for x in (Levers(), *strategies)]
    if setting.start == "survey" and not setting.tracks_diagnosis:
        yield (
            "Everyone with a chronic infection is counted as diagnosed and in care, which "
            "overstates today's spending and what treatment saves; give "
            "setting.survey.diagnosed_share."
        )
    free = {
        f"setting.{key}": None
        for name, role in ROLES.items()
        for key in role.prices
        if not value_at(setting, key) and any(levers.uses(name) for levers in each)
    }
    free |= {
        f"setting.{role.effort.price}": None
        for name, role in ROLES.items()
        if role.effort
        and not value_at(setting, role.effort.price)
        and any(_rises(getattr(care, name), getattr(levers, name)) for levers in each)
    }
    if free:
        yield (
            "Some levers are used for free, which flatters them; give a price for "
            f"{series_of(free)}."
        )
    is_paid = setting.tracks_diagnosis and setting.screening.direct_treatment_pays
    if not is_paid and any(x.treats_directly for x in each):
        remedy = "; set setting.screening.direct_treatment_pays=true" * setting.tracks_diagnosis
        yield (
            "Direct treatment is costed by its courses alone, with no cost of finding "
            f"people{remedy}."
        )


def _rises(current: Lever, own: Lever) -> bool:
    """Say whether a lever lies above its current value in some year."""
    years = np.array([0, *(year for x in (current, own) if isinstance(x, dict) for year in x)])
    return bool((in_years(own, years) > in_years(current, years)).any())


def levers_without_effect(config: Config, stack: Stack) -> Iterator[str]:
    """Warn of the user's levers that change nothing. A preset's own are left alone."""
    strategies = {config.key_of_strategy(k): x for k, x in config.named_strategies.items()}
    for group in filter(stack.is_users, [_CARE, *strategies]):
        by_cause: dict[str, list[str]] = {}
        idle = _idle_care(config) if group == _CARE else _idle_changes(config, strategies[group])
        for name, cause in idle:
            if stack.is_users(f"{group}.{name}"):
                by_cause.setdefault(cause, []).append(f"{group}.{name}")
        for cause, keys in by_cause.items():
            yield f"{series_of(keys)} {'have' if keys[1:] else 'has'} no effect: {cause}."


def check_drives(config: Config) -> list[str]:
    """Raise if a drive would offer more tests than its group has people, in a year or in all.

    Return a line for each drive whose last few people were added to its last full year.
    """
    plans = {config.key_of_strategy(k): x for k, x in config.named_strategies.items()}
    years = np.arange(config.years_before_programme, config.years_until_own_care)
    calendar = (config.setting.survey_year or 0) + years
    added = {}
    for key, levers in ({_CARE: Levers()} | plans).items():
        timetable = _timetable(config, levers)
        worked = timetable.drives()
        for name, drive in config.setting.current_care.changed_by(levers).running_drives.items():
            share = worked[name].share[years]
            if drive.tests_per_year is None:
                if (extra := (share - in_years(drive.share_per_year, calendar)).max()) > 0:
                    added[name] = extra
                continue
            blame = f"{key}.drives.{name}.tests_per_year"
            tests = in_years(drive.tests_per_year, calendar)
            people = timetable.group_of(drive)[years]
            # The timetable has cut such a year's tests to the whole group.
            for year in np.flatnonzero((share >= 1) & (tests > people))[:1]:
                raise KeyedError(
                    blame,
                    f"{tests[year]:,.0f} is more than the {people[year]:,.0f} people in the "
                    f"drive's group in {config.year_numbered(years[year] + 1)}; give fewer tests, "
                    "or widen the group",
                )
            for year in years[(worked[name].done[years] >= 1) & (tests > 0)][:1]:
                last = config.year_numbered(year)
                raise KeyedError(
                    blame,
                    f"the drive has tested all of its group by the end of {last}; set its repeat "
                    f"to true, or end its path with {last + 1}: 0",
                )
    return [
        f"The drive {name} would leave {x * 100:.2g}% of its people for one more year, and tests "
        "them in its last full year instead"
        for name, x in added.items()
    ]


def _idle_care(config: Config) -> Iterator[tuple[str, str]]:
    """Yield each lever of the setting's care that no policy lets act, with the cause."""
    care = config.setting.current_care
    timetables = [_timetable(config, x) for x in (Levers(), *config.named_strategies.values())]
    for name, value in care.stated_levers().items():
        if value == ROLES[name].neutral or name == "drives":
            continue
        causes = [_lacks_means(config, name, x) for x in timetables]
        if all(causes):
            yield name, causes[0]
        elif isinstance(value, dict) and (timetables[0].of(name) == ROLES[name].neutral).all():
            yield name, _unchanged(config, value, config.simulated_years)
    for name, drive in timetables[0].drives().items():
        if not drive.share.any() and isinstance(care.running_drives[name].pace, dict):
            yield f"drives.{name}", "the drive runs in no simulated year"


def _idle_changes(config: Config, changes: Levers) -> Iterator[tuple[str, str]]:
    """Yield each lever that a strategy states to no effect, with the cause."""
    current = _timetable(config, Levers())
    own = _timetable(config, changes)
    for name, value in changes.stated_levers().items():
        if name == "drives":
            continue
        if name == "direct_priority":
            is_same = value == config.setting.current_care.direct_priority
        else:
            is_same = np.array_equal(own.of(name, np.inf), current.of(name, np.inf))
        if is_same:
            yield name, _unchanged(config, value, config.years_until_own_care)
        elif cause := _lacks_means(config, name, own):
            yield name, cause
        elif name == "direct_courses_per_year" and np.array_equal(
            own.simulated_courses(), current.simulated_courses()
        ):
            yield name, "so few change no simulated person's course; raise setting.people.size"
    earlier = current.drives()
    for name, drive in own.drives().items():
        if name in (changes.drives or {}) and _does_the_same(drive, earlier.get(name)):
            is_stopped = name not in changes.running_drives
            yield f"drives.{name}", _why_drive_is_idle(config, drive, is_stopped=is_stopped)


def _lacks_means(config: Config, name: str, timetable: Timetable) -> str:
    """Return why a lever cannot act in this run, or nothing if it can."""
    role = ROLES[name]
    setting = config.setting

    def is_in_use(other: str) -> bool:
        if other in Levers.model_fields:
            return bool(timetable.of(other)[config.years_before_programme :].any())
        return any(x.share.any() for x in timetable.drives().values())

    if role.acts_through and not any(map(is_in_use, role.acts_through)):
        return f"it acts only through {' or '.join(role.acts_through)}, which is not in use with it"
    injecting = setting.injecting
    saves_lives = injecting.extra_deaths_per_year and injecting.opioid_therapy_death_ratio != 1
    prevents_deaths = name == "opioid_therapy_coverage" and saves_lives
    if role.billed_per and not (config.transmission or prevents_deaths):
        return "it prevents infections, and transmission is switched off; it is still paid for"
    return lacks_people(setting, name)


def lacks_people(setting: Setting, name: str, *, injectors_only: bool = False) -> str:
    """Return why the setting has nobody for a lever, or for a drive's key, or nothing if it has."""
    at_first = setting.burn_in.injectors_per_100000
    if setting.start == "survey":
        at_first = setting.survey.injecting_prevalence
    has_injectors = at_first or setting.injecting.start_probability_per_visit
    is_by_injector = name in ROLES and ROLES[name].billed_per is Exposure.INJECTOR_YEAR
    if (injectors_only or is_by_injector) and not has_injectors:
        return "nobody injects in this setting"
    return ""


def _unchanged(config: Config, value: object, years: int) -> str:
    """Return why a lever that applies for so many years from day 0 leaves them as they were."""
    last_year = config.year_numbered(years)
    if isinstance(value, dict) and max(value) > last_year:
        ending = "the run" if years == config.simulated_years else "the strategy"
        return f"the path changes only after {ending} ends in {last_year}; raise programme_years"
    return "current care is the same"


def _does_the_same(drive: DriveByYear, other: DriveByYear | None) -> bool:
    """Say whether two drives test the same people in every year. None tests nobody."""
    if other is None:
        return not drive.share.any()
    runs = drive.share > 0
    fields = ("done", "from_age_years", "to_age_years", "injectors_only")
    same_group = all((getattr(drive, x) == getattr(other, x))[runs].all() for x in fields)
    wraps = drive.done + drive.share > 1
    same_end = (drive.repeats == other.repeats)[wraps].all()
    return bool(np.array_equal(drive.share, other.share) and same_group and same_end)


def _why_drive_is_idle(config: Config, drive: DriveByYear, *, is_stopped: bool) -> str:
    start = config.years_before_programme
    if is_stopped:
        return "that drive would not have run during the programme anyway"
    if drive.share[start:].any():
        return "current care runs the same drive"
    if drive.done[start] >= 1:
        return (
            "that drive has finished before the programme starts; give a new drive another name, "
            "or set its repeat to true"
        )
    return "the drive runs in no simulated year"


def _timetable(config: Config, changes: Levers) -> Timetable:
    policy = Policy("", 0.0, (), config.transmission, levers=changes)
    return Timetable(config, policy, config.simulated_years)
