"""Array lengths for a configuration, and the memory that they take."""

import math
from collections.abc import Iterable

import numpy as np

from hcvjax.model import people as people_drawn
from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.earliest import ROW_BITS
from hcvjax.model.machinery.sums import CHUNK
from hcvjax.model.parameters import Capacity, Group
from hcvjax.model.state import CASES
from hcvjax.schema.config import Config
from hcvjax.setup import demography, translate
from hcvjax.setup.experiment import Case
from hcvjax.setup.interventions import most_passes
from hcvjax.setup.start import initial_population

_MARGIN_SDS = 4  # an overflow costs only a second compilation
# Kernels are compiled with room to spare, so that the next edit can use them too.
_ROOM = 1.5
_LEAST = Capacity(128, 131_072, 28_672, visits=512, starts=224, spells=288, partners=1, drives=0)
_LEAST_DRIVES = 8
_MOST_WASTE = 4  # times the room that would be compiled, before smaller kernels are worth it


def _round_up(value: float, unit: int) -> int:
    return max(math.ceil(value / unit), 1) * unit


def needed_by(case: Case, room: float = 1.0) -> Capacity:
    """Enough that an overflow is very unlikely, even with `room` times as many events."""
    config = case.config
    setting = config.setting
    years = config.simulated_years
    people, clinics, injecting = setting.people, setting.clinics, setting.injecting
    step_days = translate.step_days(setting)
    births = demography.project(setting, years).births_so_far
    slots = people.size + births
    groups = initial_population(setting).sizes

    def slots_for(mean: float) -> int:
        return _round_up(room * mean + _MARGIN_SDS * math.sqrt(room * mean), 16)

    exposure = clinics.visits_per_person_year / DAYS_PER_YEAR * clinics.unsafe_probability
    exposure = -math.log1p(-min(exposure * clinics.infection_probability, 1 - 1e-9))
    start = translate.start_hazards_per_day(injecting)
    mean_start = float(start @ [1 - injecting.unemployed_share, injecting.unemployed_share])
    starts_by_year = _of_injecting_age(config, births) * mean_start * DAYS_PER_YEAR
    initial_injectors = int(groups[Group.VIRAEMIC_INJECTOR : Group.UNINFECTED].sum())
    # A step's roster holds those who started within a spell's length of it, or in it.
    started, year = np.append(0, np.cumsum(starts_by_year)), np.arange(starts_by_year.size + 1)
    window_years = injecting.duration_years + step_days / DAYS_PER_YEAR
    on_roster = (np.interp(year + window_years, year, started) - started).max()
    if setting.start == "survey":  # its injectors are part-way, and stop as the others start
        in_one_step = starts_by_year.max() * step_days / DAYS_PER_YEAR
        on_roster = max(on_roster, initial_injectors + in_one_step)
    else:
        on_roster += initial_injectors

    # Most visits are of the dead or the infected, or have no source. More room also means more
    # carriers, and so counts twice.
    infections = 0.35 * room * min(exposure * slots.sum(), slots[-1] * 4.0)
    infections += starts_by_year.sum() + groups[: Group.UNINFECTED].sum()
    return Capacity(
        years=_round_up(room * translate.followed_years(case), 32),
        people=_round_up(room * slots[-1], people_drawn.CHUNK),
        infections=_round_up(room * infections * 8 / 7 + 2 * CHUNK, CHUNK),
        visits=slots_for(exposure * slots[-1] * step_days),
        starts=slots_for(start.max() * slots[-1] * step_days),
        spells=slots_for(on_roster),
        partners=injecting.group_size - 1,
        drives=_round_up(most_passes(case), _LEAST_DRIVES) if case.has_care else 0,
    )


def roomy_for(case: Case) -> Capacity:
    """What to compile when nothing at hand will serve."""
    return widest([needed_by(case, _ROOM), _LEAST])


def _of_injecting_age(config: Config, births: np.ndarray) -> np.ndarray:
    """In each year, not counting deaths."""
    people, injecting = config.setting.people, config.setting.injecting
    initial = demography.age_shares(people)[::-1] * people.size
    cohorts = np.append(initial, np.diff(births[::DAYS_PER_YEAR]))  # oldest first
    span = injecting.max_start_age_years - injecting.min_start_age_years + 1
    youngest = np.arange(initial.size, cohorts.size + 1) - injecting.min_start_age_years
    total = np.append(0, np.cumsum(cohorts))
    return np.asarray(total[youngest] - total[np.maximum(youngest - span, 0)])


def serves(capacity: Capacity, need: Capacity, roomy: Capacity) -> bool:
    """Whether `capacity` holds `need`, without being far slower or larger than `roomy`."""

    def contacts(of: Capacity) -> int:
        return of.visits + of.starts + of.spells

    return (
        all(have >= want for have, want in zip(capacity, need, strict=True))
        and capacity.has_care == need.has_care
        and bytes_per_lane(capacity) <= _MOST_WASTE * bytes_per_lane(roomy)
        and contacts(capacity) <= _MOST_WASTE * contacts(roomy)
    )


def widest(capacities: Iterable[Capacity]) -> Capacity:
    return Capacity(*map(max, zip(*capacities, strict=True)))


def doubled(capacity: Capacity, names: Iterable[str]) -> Capacity:
    return capacity._replace(**{name: 2 * getattr(capacity, name) for name in names})


def most_lanes(capacity: Capacity) -> int:
    """That 32-bit indices, stamps and yearly counts of days have room for."""
    contacts = capacity.spells + max(capacity.visits, capacity.starts)
    if contacts >= 2**ROW_BITS:
        return 0
    return (NEVER - 1) // max(capacity.people, capacity.infections, capacity.years * DAYS_PER_YEAR)


def burn_in_bytes(capacity: Capacity) -> int:
    """Of one lane's world and state."""
    days = DAYS_PER_YEAR * capacity.years
    return 4 * (
        3 * capacity.people + CASES.count * capacity.infections + days + 3 * capacity.spells
    )


def bytes_per_lane(capacity: Capacity) -> int:
    """In the largest kernel. CI holds this to XLA's own analysis of what it compiles for a GPU."""
    contacts = capacity.visits + capacity.starts + capacity.spells
    planned_care = 40 * capacity.infections if capacity.has_care else 0
    return 2 * burn_in_bytes(capacity) + planned_care + 100 * contacts + 200 * CHUNK
