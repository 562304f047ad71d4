"""This module estimates the array lengths that a configuration needs, and their memory.

No result depends on these estimates. If an array proves too short, the engine doubles it and
simulates again; if it is too long, it wastes time and memory.
"""

import math
from collections.abc import Iterable
from itertools import accumulate

import numpy as np

from hcvjax.model import people as people_drawn
from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.earliest import ROW_BITS
from hcvjax.model.machinery.sums import CHUNK
from hcvjax.model.parameters import Capacity, Group
from hcvjax.model.state import CASES
from hcvjax.schema.config import Config
from hcvjax.schema.setting import Injecting, Setting
from hcvjax.setup import demography, translate
from hcvjax.setup.experiment import Case
from hcvjax.setup.interventions import most_passes
from hcvjax.setup.start import initial_population

# An array holds its expected count and this many Poisson standard deviations. That is enough, since
# an overflow costs only a second compilation.
_MARGIN_SDS = 4
# Kernels are compiled for this many times the need, so that the next edit can use them too.
_ROOM = 1.5
# No kernel is compiled smaller than this, if memory allows, so that small settings share one.
_LEAST = Capacity(
    128, 131_072, 28_672, visits=512, starts=224, spells=288, partners=1, drives=0, early_deaths=0
)
_LEAST_EARLY_DEATHS = 4096  # A kernel with a log of early deaths has at least this many rows in it.
# Kernels that are over this many times as large as new ones would be are not worth reusing.
_MOST_WASTE = 4

# Lengths are rounded up to multiples of these, so that similar settings get the same kernels.
_DRIVES_UNIT = 8
_YEARS_UNIT = 32
_CONTACTS_UNIT = 16

# Both of these are rough allowances. Of the clinic visits that could infect, only about this share
# do, since most are by the dead or the infected, or have no source.
_INFECTING_SHARE = 0.35
# However unsafe the clinics, no more than this many such visits a person are allowed for.
_MOST_VISITS_PER_PERSON = 4.0
# A step needs free rows at the end of the log, up to one part in this many; see
# `Capacity.new_infections`. So the log is 8 / 7 as long as the infections that it must hold.
_LOG_PARTS = 8
_ALMOST_CERTAIN = 1 - 1e-9  # A probability of 1 would have an infinite hazard.

# These follow from the arrays of `World` and `State`, which hold 32-bit integers.
_BYTES_PER_VALUE = 4
_VALUES_PER_PERSON = 3  # They are the days of birth and death, and the latest row in the log.
_VALUES_PER_SPELL = 3  # They are the person, the first day and the end day.
# These are rough allowances for a kernel's temporary arrays.
_CARE_BYTES_PER_INFECTION = 44
_BYTES_PER_CONTACT = 100
_BYTES_PER_CHUNK_ROW = 200


def _round_up(value: float, unit: int) -> int:
    """Return the least positive multiple of `unit` that is at least `value`."""
    return max(math.ceil(value / unit), 1) * unit


def needed_by(case: Case, room: float = 1.0) -> Capacity:
    """Return lengths that are very unlikely to overflow, even with `room` times as many events."""
    config = case.config
    setting = config.setting
    years = config.simulated_years
    people = setting.people
    clinics = setting.clinics
    injecting = setting.injecting
    step_days = translate.step_days(setting)
    births = demography.project(setting, years).births_so_far
    people_by_day = people.size + births  # This counts all who have lived so far.
    most_people = people_by_day[-1]
    groups = initial_population(setting).sizes

    def slots_for(mean: float) -> int:
        """Return the length of an array for a Poisson count with this mean."""
        return _round_up(room * mean + _MARGIN_SDS * math.sqrt(room * mean), _CONTACTS_UNIT)

    # `exposure` is a person's daily hazard of a clinic visit that would infect, given a source.
    unsafe_visit = clinics.visits_per_person_year / DAYS_PER_YEAR * clinics.unsafe_probability
    exposure = -math.log1p(-min(unsafe_visit * clinics.infection_probability, _ALMOST_CERTAIN))

    start = translate.start_hazards_per_day(injecting)
    mean_start = float(start @ [1 - injecting.unemployed_share, injecting.unemployed_share])
    starts_by_year = _of_injecting_age(config, births) * mean_start * DAYS_PER_YEAR
    initial_injectors = int(groups[Group.VIRAEMIC_INJECTOR : Group.UNINFECTED].sum())
    on_roster = _most_on_roster(setting, starts_by_year, initial_injectors)
    spells = starts_by_year.sum() + initial_injectors
    early_deaths = _round_up(slots_for(spells * _share_who_die(injecting)), CHUNK)

    # More visits also mean more carriers, so `room` multiplies the clinics' infections twice: here,
    # and again in the length of the log.
    all_visits = min(exposure * people_by_day.sum(), most_people * _MOST_VISITS_PER_PERSON)
    infections = _INFECTING_SHARE * room * all_visits
    # Allow one more for each who starts injecting, and each who is infected or injects on day 0.
    infections += starts_by_year.sum() + groups[: Group.UNINFECTED].sum()
    # A pass over the log works on whole chunks, so it gets two to spare.
    log_rows = room * infections * _LOG_PARTS / (_LOG_PARTS - 1) + 2 * CHUNK
    return Capacity(
        years=_round_up(room * translate.followed_years(case), _YEARS_UNIT),
        people=_round_up(room * most_people, people_drawn.CHUNK),
        infections=_round_up(log_rows, CHUNK),
        visits=slots_for(exposure * most_people * step_days),
        starts=slots_for(start.max() * most_people * step_days),
        spells=slots_for(on_roster),
        partners=injecting.group_size - 1,
        drives=_round_up(most_passes(case), _DRIVES_UNIT) if case.has_care else 0,
        early_deaths=early_deaths if injecting.extra_deaths_per_year else 0,
    )


def _most_on_roster(setting: Setting, starts_by_year: np.ndarray, initial_injectors: int) -> float:
    """Return the most spells that a step is expected to hold."""
    duration_years = setting.injecting.duration_years
    step_years = translate.step_days(setting) / DAYS_PER_YEAR
    in_one_step = starts_by_year.max() * step_years
    if setting.injecting.stops_at_random:
        staying = math.exp(-1 / duration_years)
        joining = starts_by_year * duration_years * (1 - staying)
        injectors = accumulate(joining, lambda n, new: n * staying + new, initial=initial_injectors)
        return float(max(injectors) + in_one_step)
    # The roster holds those who started within a spell's length of the step, or in it.
    started = np.append(0, np.cumsum(starts_by_year))
    year = np.arange(started.size)
    recent = (np.interp(year + (duration_years + step_years), year, started) - started).max()
    if setting.start == "survey":
        # A survey's injectors are part-way through their spells, and stop as the others start.
        return float(max(recent, initial_injectors + in_one_step))
    return float(recent + initial_injectors)


def _share_who_die(injecting: Injecting) -> float:
    """Return the greatest share of spells that end in a death from injecting."""
    hazard = injecting.extra_deaths_per_year * max(injecting.opioid_therapy_death_ratio, 1)
    return -math.expm1(-hazard * injecting.duration_years)


def roomy_for(case: Case) -> Capacity:
    """Return the capacity to compile when no kernels at hand will serve."""
    roomy = widest([needed_by(case, _ROOM), _LEAST])
    if roomy.early_deaths:
        return roomy._replace(early_deaths=max(roomy.early_deaths, _LEAST_EARLY_DEATHS))
    return roomy


def _of_injecting_age(config: Config, births: np.ndarray) -> np.ndarray:
    """Return how many are of an age to start injecting in each year, as if nobody died."""
    people = config.setting.people
    injecting = config.setting.injecting
    initial = demography.age_shares(people)[::-1] * people.size
    cohorts = np.append(initial, np.diff(births[::DAYS_PER_YEAR]))  # The oldest come first.
    span = injecting.max_start_age_years - injecting.min_start_age_years + 1
    youngest = np.arange(initial.size, cohorts.size + 1) - injecting.min_start_age_years
    total = np.append(0, np.cumsum(cohorts))
    return np.asarray(total[youngest] - total[np.maximum(youngest - span, 0)])


def serves(capacity: Capacity, need: Capacity, roomy: Capacity) -> bool:
    """Say whether `capacity` holds `need`, without being far slower or larger than `roomy`."""

    def contacts(of: Capacity) -> int:
        return of.visits + of.starts + of.spells

    return (
        all(have >= want for have, want in zip(capacity, need, strict=True))
        and capacity.has_care == need.has_care
        # An idle log of early deaths costs little beside care, but more beside the paper's rounds.
        and (need.has_care or bool(capacity.early_deaths) == bool(need.early_deaths))
        and bytes_per_lane(capacity) <= _MOST_WASTE * bytes_per_lane(roomy)
        and contacts(capacity) <= _MOST_WASTE * contacts(roomy)
    )


def widest(capacities: Iterable[Capacity]) -> Capacity:
    """Return the least capacity that holds each of these."""
    return Capacity(*map(max, zip(*capacities, strict=True)))


def doubled(capacity: Capacity, names: Iterable[str]) -> Capacity:
    return capacity._replace(**{name: 2 * getattr(capacity, name) for name in names})


def most_lanes(capacity: Capacity) -> int:
    """Return how many lanes fit in 32-bit indices, stamps and yearly counts of days.

    Return 0 if even one lane has more contacts in a step than `ROW_BITS` can number.
    """
    contacts = capacity.spells + max(capacity.visits, capacity.starts)
    if contacts >= 2**ROW_BITS:
        return 0
    return (NEVER - 1) // max(capacity.people, capacity.infections, capacity.years * DAYS_PER_YEAR)


def burn_in_bytes(capacity: Capacity) -> int:
    """Return the memory that one lane's world and state take."""
    days = DAYS_PER_YEAR * capacity.years
    people = _VALUES_PER_PERSON * capacity.people
    log = CASES.count * capacity.infections + days
    roster = _VALUES_PER_SPELL * capacity.spells
    early_deaths = capacity.people + capacity.early_deaths if capacity.early_deaths else 0
    return _BYTES_PER_VALUE * (people + log + roster + early_deaths)


def bytes_per_lane(capacity: Capacity) -> int:
    """Return the memory that one lane takes in the largest kernel.

    That is a burn-in, the copy on which a policy runs, and temporary arrays. CI compares this
    estimate with XLA's own analysis of what it compiles for a GPU.
    """
    contacts = capacity.visits + capacity.starts + capacity.spells
    planned_care = _CARE_BYTES_PER_INFECTION * capacity.infections if capacity.has_care else 0
    temporary = planned_care + _BYTES_PER_CONTACT * contacts + _BYTES_PER_CHUNK_ROW * CHUNK
    return 2 * burn_in_bytes(capacity) + temporary
