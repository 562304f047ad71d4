"""From a policy to the model's arrays."""

import numpy as np

from hcvjax.model import parameters as model
from hcvjax.model.clock import DAYS_PER_YEAR, LONGEST_PROGRAMME_YEARS
from hcvjax.model.parameters import NO_PRIORITY, Capacity
from hcvjax.schema.config import Config
from hcvjax.schema.policy import Policy
from hcvjax.setup.timetable import DriveByYear, Timetable
from hcvjax.setup.translate import f32, flag, hazard, i32


def intervention_of(config: Config, policy: Policy, capacity: Capacity) -> model.Intervention:
    hazards = np.zeros(LONGEST_PROGRAMME_YEARS + 2)
    hazards[1 : len(policy.coverage) + 1] = hazard(policy.coverage)
    levers = (
        _levers(Timetable(config, policy, capacity.years), capacity) if capacity.drives else None
    )
    return model.Intervention(
        f32(policy.uptake), f32(np.cumsum(hazards)), flag(policy.transmission), levers
    )


def _levers(timetable: Timetable, capacity: Capacity) -> model.Levers:
    of, drives = timetable.of, _drives(timetable.drives(), capacity)
    return model.Levers(
        tests_per_day=f32(of("tests_per_person_year") / DAYS_PER_YEAR),
        drives=drives,
        drive_count=i32(np.count_nonzero(drives.share, axis=1)),
        confirmation_probability=f32(of("confirmation_probability")),
        start_probability=f32(of("start_probability")),
        return_per_day=f32(of("return_per_year") / DAYS_PER_YEAR),
        retreat=flag(of("retreat")),
        direct_hazard_per_day=f32(hazard(of("direct_share_per_year")) / DAYS_PER_YEAR),
        direct_courses=i32(np.minimum(timetable.simulated_courses(), np.iinfo(np.int32).max)),
        cirrhosis_rank=i32(timetable.rank_of("cirrhosis", NO_PRIORITY)),
        injector_rank=i32(timetable.rank_of("injectors", NO_PRIORITY)),
        clinic_risk_reduction=f32(of("clinic_risk_reduction")),
        needle_programme_coverage=f32(of("needle_programme_coverage")),
        opioid_therapy_coverage=f32(of("opioid_therapy_coverage")),
    )


def _drives(each: list[DriveByYear], capacity: Capacity) -> model.Drive:
    """With axes of years and drives. In each year those that run come first."""
    table = np.zeros((len(DriveByYear._fields), capacity.years, capacity.drives))
    for number, drive in enumerate(each):
        table[..., number] = np.broadcast_arrays(*drive)
    is_idle = DriveByYear(*table).share == 0
    drives = DriveByYear(*np.take_along_axis(table, np.argsort(is_idle, kind="stable")[None], -1))
    return model.Drive(
        name=i32(drives.name),
        test_name=i32(drives.name),
        done=f32(drives.done),
        share=f32(drives.share),
        days_for_everyone=f32(DAYS_PER_YEAR / np.maximum(drives.share, 1e-30)),
        repeats=flag(drives.repeats),
        from_age_days=i32(np.rint(drives.from_age_years * DAYS_PER_YEAR)),
        to_age_days=i32(np.rint(drives.to_age_years * DAYS_PER_YEAR)),
        injectors_only=flag(drives.injectors_only),
    )
