"""Turn a policy into the model's arrays."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

import numpy as np
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from hcvjax.model.state import parameters as model
from hcvjax.model.state.clock import DAYS_PER_YEAR, LONGEST_PROGRAMME_YEARS
from hcvjax.model.state.parameters import NO_PRIORITY, NO_SHARE, Capacity
from hcvjax.schema.config import Config
from hcvjax.schema.drawn import side_by_side
from hcvjax.schema.levers import Drive, Levers
from hcvjax.schema.policy import Policy
from hcvjax.setup.demography import ByYear
from hcvjax.setup.experiment import Case
from hcvjax.setup.timetable import DriveByYear, Timetable, number_for
from hcvjax.setup.translate import f32, flag, hazard, i32, listed_first, yearly_hazard

_TINY = 1e-30  # This keeps a year with no drive from dividing by zero.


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
        routine_tests=yearly_hazard(timetable.routine_tests_of_the_infected() * confirming),
        drives_by_age=_drives(passes, confirming, capacity, of_injectors=False),
        drives_of_injectors=_drives(passes, confirming, capacity, of_injectors=True),
        returning=yearly_hazard(returning),
        direct_treatment=yearly_hazard(directly),
        retreatment=yearly_hazard(of("retreat") * (returning + directly)),
    )


def _levers(timetable: Timetable) -> model.LeverValues:
    """Return the levers by year. One that is not derived here takes the lever of its name."""
    of = timetable.of
    therapy_days = of("opioid_therapy_coverage") * DAYS_PER_YEAR
    derived = {
        "retreat": flag(of("retreat")),
        "direct_courses": i32(np.minimum(timetable.simulated_courses(), np.iinfo(np.int32).max)),
        "cirrhosis_rank": i32(timetable.rank_of("cirrhosis", NO_PRIORITY)),
        "injector_rank": i32(timetable.rank_of("injectors", NO_PRIORITY)),
        "cirrhosis_share": f32(of("direct_cirrhosis_share", NO_SHARE)),
        "injector_share": f32(of("direct_injector_share", NO_SHARE)),
        "opioid_therapy_days_before": f32(np.cumsum(therapy_days, axis=-1) - therapy_days),
    }
    plain = {x: f32(of(x)) for x in model.LeverValues._fields if x not in derived}
    return model.LeverValues(**derived, **plain)


def _passes(name: str, drive: DriveByYear) -> Iterator[tuple[int, DriveByYear]]:
    """Yield a drive as passes that each reach a person at most once a year, as the model needs.

    A faster drive becomes several passes that are evenly spaced along the same people. Each comes
    with the number that picks the draws of its tests.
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
    return _listed(passes, confirming, capacity, of_injectors) if passes else _no_drives(capacity)


@lru_cache(maxsize=8)
def _no_drives(capacity: Capacity) -> model.Drives:
    return _listed([], np.zeros(0), capacity, False)


def _listed(
    passes: list[tuple[int, DriveByYear]],
    confirming: ByYear,
    capacity: Capacity,
    of_injectors: bool,
) -> model.Drives:
    years = len(passes[0][1].repeats) if passes else 0

    def by_year(values: Iterable[ByYear | int]) -> Float[np.ndarray, "*draws rows"]:
        """Return a row for each pass in each year, the earliest year first."""
        table = side_by_side([np.zeros(years) + x for x in values] or [np.zeros(0)])
        return table.reshape(*table.shape[:-2], -1)

    each = DriveByYear._make(by_year(getattr(x, k) for _, x in passes) for k in DriveByYear._fields)
    runs = (each.share > 0) & (each.injectors_only == of_injectors)

    def listed(values: ArrayLike, as_type: Callable[[ArrayLike], Array]) -> Array:
        """Return the values of the rows that run, at the length that the kernels take."""
        is_listed, values = np.broadcast_arrays(runs, values)
        rows = np.asarray(as_type(listed_first(is_listed, values, 0)))
        padded = np.zeros((*rows.shape[:-1], capacity.years * capacity.drives), rows.dtype)
        padded[..., : rows.shape[-1]] = rows[..., : padded.shape[-1]]
        return as_type(padded)

    so_far = np.cumsum(np.insert(runs, 0, False, axis=-1), axis=-1)
    before_year = np.minimum(np.arange(capacity.years + 1), years) * len(passes)
    drives = model.DriveInYear(
        year=listed(by_year(np.arange(years) for _ in passes), i32),
        name=listed(each.name, i32),
        test_name=listed(by_year(name for name, _ in passes), i32),
        done=listed(each.done, f32),
        share=listed(each.share, f32),
        days_for_everyone=listed(DAYS_PER_YEAR / np.maximum(each.share, _TINY), f32),
        repeats=listed(each.repeats, flag),
        from_age_days=listed(np.rint(each.from_age_years * DAYS_PER_YEAR), i32),
        to_age_days=listed(np.rint(each.to_age_years * DAYS_PER_YEAR), i32),
        confirmation_probability=listed(by_year(confirming[..., :years] for _ in passes), f32),
    )
    return model.Drives(drives, i32(so_far[..., before_year]))
