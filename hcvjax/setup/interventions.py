"""This module turns a policy into the model's arrays."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hcvjax.model import parameters as model
from hcvjax.model.clock import DAYS_PER_YEAR, LONGEST_PROGRAMME_YEARS
from hcvjax.model.parameters import NO_PRIORITY, Capacity
from hcvjax.schema.config import Config
from hcvjax.schema.levers import Drive, Levers
from hcvjax.schema.policy import Policy
from hcvjax.setup.drive_queue import ByYear, DriveByYear
from hcvjax.setup.experiment import Case
from hcvjax.setup.timetable import Timetable, number_for
from hcvjax.setup.translate import f32, flag, hazard, i32, yearly_hazard

_TINY = 1e-30  # This keeps a spare row of drives from dividing by zero.


def intervention_of(config: Config, policy: Policy, capacity: Capacity) -> model.Intervention:
    """Return the arrays of one policy, from day 0 on."""
    # There is a round in year 0 and in each year after, and the sums begin with 0 before them.
    hazards = np.zeros(LONGEST_PROGRAMME_YEARS + 2)
    hazards[1 : len(policy.coverage) + 1] = hazard(policy.coverage)
    care = _care(config, policy, capacity) if capacity.has_care else None
    return model.Intervention(
        f32(policy.uptake), f32(np.cumsum(hazards)), flag(policy.transmission), care
    )


def most_passes(case: Case) -> int:
    """Return the most passes of drives that any one of the policies needs room for."""
    care = case.config.setting.current_care
    changes = [*case.config.named_strategies.values(), *(x.levers for x in case.policies)]
    most = 0
    for levers in (Levers(), *filter(None, changes)):
        passes = {name: _passes_needed(x) for name, x in care.running_drives.items()}
        for name, drive in levers.running_drives.items():
            passes[name] = max(passes.get(name, 1), _passes_needed(drive))
        most = max(most, sum(passes.values()))
    return most


def _passes_needed(drive: Drive) -> int:
    pace = drive.share_per_year or 1
    return max(math.ceil(max(pace.values()) if isinstance(pace, dict) else pace), 1)


def _care(config: Config, policy: Policy, capacity: Capacity) -> model.Care:
    timetable = Timetable(config, policy, capacity.years)
    of = timetable.of
    confirming = of("confirmation_probability")
    returning = of("return_per_year")
    directly = hazard(of("direct_share_per_year"))
    # A drive's queue is followed year by year, so it is worth leaving out the spare years.
    drives = Timetable(config, policy, config.simulated_years + 1).drives()
    passes = [x for name, drive in drives.items() for x in _passes(name, drive)]
    return model.Care(
        levers=_levers(timetable),
        routine_tests=yearly_hazard(of("tests_per_person_year") * confirming),
        drives_by_age=_drives(passes, confirming, capacity, of_injectors=False),
        drives_of_injectors=_drives(passes, confirming, capacity, of_injectors=True),
        returning=yearly_hazard(returning),
        direct_treatment=yearly_hazard(directly),
        retreatment=yearly_hazard(of("retreat") * (returning + directly)),
    )


def _levers(timetable: Timetable) -> model.Levers:
    """Return the levers by year. One that is not derived here takes the lever of its name."""
    of = timetable.of
    therapy_days = of("opioid_therapy_coverage") * DAYS_PER_YEAR
    derived = {
        "retreat": flag(of("retreat")),
        "direct_courses": i32(np.minimum(timetable.simulated_courses(), np.iinfo(np.int32).max)),
        "cirrhosis_rank": i32(timetable.rank_of("cirrhosis", NO_PRIORITY)),
        "injector_rank": i32(timetable.rank_of("injectors", NO_PRIORITY)),
        "opioid_therapy_days_before": f32(np.cumsum(therapy_days) - therapy_days),
    }
    plain = {x: f32(of(x)) for x in model.Levers._fields if x not in derived}
    return model.Levers(**derived, **plain)


def _passes(name: str, drive: DriveByYear) -> Iterator[tuple[int, DriveByYear]]:
    """Yield a drive as passes that each reach a person at most once a year, as the model needs.

    A faster drive becomes several passes that are evenly spaced along the same people. Each comes
    with the number that picks the luck of its tests.
    """
    passes = np.maximum(np.ceil(drive.share), 1)
    for number in range(int(passes.max())):
        yield (
            number_for(f"{name}\n{number}") if number else drive.name,
            drive._replace(
                done=(drive.done + number) / passes,
                share=np.where(number < passes, drive.share / passes, 0),
            ),
        )


def _drives(
    passes: list[tuple[int, DriveByYear]],
    confirming: ByYear,
    capacity: Capacity,
    *,
    of_injectors: bool,
) -> model.Drives:
    """Return a row for each year in which each pass of this kind runs, and then spare rows."""
    passes = [x for x in passes if (x[1].injectors_only == of_injectors).any()]
    if not passes:
        return _no_drives(capacity)
    return _listed(passes, confirming, capacity, of_injectors=of_injectors)


@lru_cache(maxsize=8)
def _no_drives(capacity: Capacity) -> model.Drives:
    return _listed([], np.zeros(capacity.years), capacity, of_injectors=False)


def _listed(
    passes: list[tuple[int, DriveByYear]],
    confirming: ByYear,
    capacity: Capacity,
    *,
    of_injectors: bool,
) -> model.Drives:
    by_year = np.zeros((2 + len(DriveByYear._fields), capacity.years, len(passes)))
    for number, (test_name, drive) in enumerate(passes):
        years = drive.share.size
        for row, values in enumerate((np.arange(years), test_name, *drive)):
            by_year[row, :years, number] = np.asarray(values)
    each = DriveByYear(*by_year[2:])
    runs = (each.share > 0) & (each.injectors_only == of_injectors)
    before_year = np.append(0, np.cumsum(runs.sum(axis=1)))
    table = np.zeros((len(by_year), capacity.years * capacity.drives))
    table[:, : before_year[-1]] = by_year[:, runs]
    drives = DriveByYear(*table[2:])
    listed = model.Drive(
        year=i32(table[0]),
        name=i32(drives.name),
        test_name=i32(table[1]),
        done=f32(drives.done),
        share=f32(drives.share),
        days_for_everyone=f32(DAYS_PER_YEAR / np.maximum(drives.share, _TINY)),
        repeats=flag(drives.repeats),
        from_age_days=i32(np.rint(drives.from_age_years * DAYS_PER_YEAR)),
        to_age_days=i32(np.rint(drives.to_age_years * DAYS_PER_YEAR)),
        confirmation_probability=f32(confirming[i32(table[0])]),
    )
    return model.Drives(listed, i32(before_year))
