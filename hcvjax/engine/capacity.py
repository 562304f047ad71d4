"""Array lengths for a configuration, and the memory that they take."""

import math
from collections.abc import Iterable

import numpy as np

from hcvjax.engine import demography, translate
from hcvjax.engine.start import initial_population
from hcvjax.inputs.config import Config
from hcvjax.model.clock import DAYS_PER_YEAR, NEVER
from hcvjax.model.firsts import ROW_BITS
from hcvjax.model.parameters import Capacity, Group

_LONGEST_STEP_DAYS = 180
_MOST_WASTE = 4  # times the memory needed, before smaller kernels are worth compiling
_MARGIN_SDS = 5  # an overflow costs only a second compilation


def _round_up(value: float, unit: int) -> int:
    return max(math.ceil(value / unit), 1) * unit


def _room_for(mean: float) -> int:
    return _round_up(mean + _MARGIN_SDS * math.sqrt(mean) + 8, 16)


def needed_by(config: Config) -> Capacity:
    """Enough that an overflow is very unlikely."""
    setting, years = config.setting, translate.simulated_years(config)
    people, clinics, injecting = setting.people, setting.clinics, setting.injecting
    spell_days = translate.injecting_days(injecting)
    longest = min(_LONGEST_STEP_DAYS, setting.disease.acute_days, spell_days)
    step_days = max(days for days in range(1, longest + 1) if DAYS_PER_YEAR % days == 0)
    chunk = 1024 if people.size < 10**6 else 16_384
    births = demography.project(people, years).births_so_far
    slots = people.size + births
    groups = initial_population(setting).sizes

    exposure = clinics.visits_per_person_year / DAYS_PER_YEAR * clinics.unsafe_probability
    exposure = -math.log1p(-min(exposure * clinics.infection_probability, 1 - 1e-9))
    start = -np.log1p(-np.minimum(translate.start_probabilities_per_day(injecting), 1 - 1e-9))
    mean_start = float(start @ [1 - injecting.unemployed_share, injecting.unemployed_share])
    offers_per_day = _most_of_injecting_age(config, births) * mean_start
    initial_injectors = int(groups[Group.VIRAEMIC_INJECTOR : Group.UNINFECTED].sum())

    exposures = _room_for(exposure * slots[-1] * step_days)
    roster = _room_for(
        offers_per_day * (_round_up(spell_days, step_days) + step_days) + initial_injectors
    )
    offers = offers_per_day * years * DAYS_PER_YEAR
    # Exposures of the dead, of the infected, and without a source infect nobody.
    infections = 0.75 * min(exposure * slots.sum(), slots[-1] * 4.0)
    infections += offers + groups[: Group.UNINFECTED].sum() + 2 * chunk
    return Capacity(
        step_days=step_days,
        chunk=chunk,
        years=years,
        rounds=_round_up(config.programme_years + 1, 16),
        initial_people=_round_up(people.size, chunk),
        births=_round_up(births[-1], chunk),
        age_bands=_round_up(len(people.life_table.from_age_years), 2),
        exposures=exposures,
        starts=_room_for(start.max() * slots[-1] * step_days),
        roster=roster,
        spells=_room_for(offers + initial_injectors) + roster,
        initial_infections=_round_up(groups[: Group.UNINFECTED].sum() + 1, chunk),
        infections=_round_up(infections, chunk),
    )


def _most_of_injecting_age(config: Config, births: np.ndarray) -> float:
    """In any year, not counting deaths."""
    people, injecting = config.setting.people, config.setting.injecting
    initial = demography.age_shares(people)[::-1] * people.size
    cohorts = np.append(initial, np.diff(births[::DAYS_PER_YEAR]))  # oldest first
    span = injecting.max_start_age_years - injecting.min_start_age_years + 1
    youngest = np.arange(initial.size, cohorts.size + 1) - injecting.min_start_age_years
    total = np.append(0, np.cumsum(cohorts))
    return float((total[youngest] - total[np.maximum(youngest - span, 0)]).max())


def covers(capacity: Capacity, need: Capacity) -> bool:
    """Whether `capacity` gives the same results, without wasting most of its work."""
    same_draws = (capacity.step_days, capacity.chunk) == (need.step_days, need.chunk)
    fits = all(have >= want for have, want in zip(capacity, need, strict=True))
    return same_draws and fits and bytes_per_job(capacity) <= _MOST_WASTE * bytes_per_job(need)


def widest(capacities: Iterable[Capacity]) -> Capacity:
    return Capacity(*map(max, zip(*capacities, strict=True)))


def doubled(capacity: Capacity, names: Iterable[str]) -> Capacity:
    larger = capacity._replace(**{name: 2 * getattr(capacity, name) for name in names})
    return larger._replace(spells=max(larger.spells, larger.roster))


def fits_int32(capacity: Capacity) -> bool:
    """Whether every index, stamp and yearly count of days has room."""
    steps = capacity.years * DAYS_PER_YEAR // capacity.step_days + 1
    contacts = capacity.exposures + capacity.roster
    longest = max(
        capacity.initial_people + capacity.births, 5 * steps * max(contacts, capacity.starts)
    )
    per_year = contacts * (DAYS_PER_YEAR // capacity.step_days)
    return (
        longest < NEVER
        and max(contacts, capacity.starts) < 2**ROW_BITS
        and per_year * DAYS_PER_YEAR < 2**32
    )


def bytes_per_job(capacity: Capacity) -> int:
    """Peak memory of one scenario of one replication; the factors are measured, and rounded up."""
    people = capacity.initial_people + capacity.births
    events = (capacity.exposures + capacity.starts) * (
        capacity.years * DAYS_PER_YEAR // capacity.step_days
    )
    return 40 * people + 150 * capacity.infections + 60 * events + 4000 * capacity.chunk
