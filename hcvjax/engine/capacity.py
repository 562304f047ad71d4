"""Estimate the array lengths that a configuration needs, and their memory.

No result depends on these estimates. If an array for chance events proves too short, the engine
doubles it and simulates again; if it is too long, it wastes time and memory.
"""

import math
from collections.abc import Iterable
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from hcvjax._errors import HcvjaxError
from hcvjax.model.accounting import census
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.earliest import ROW_BITS
from hcvjax.model.machinery.sums import CHUNK
from hcvjax.model.rules.medical_environment import UNSAFE_PER_TIER
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.model.state.parameters import Capacity, Group
from hcvjax.model.state.records import CASES, Spells
from hcvjax.schema.config import Config
from hcvjax.schema.setting import Injecting, Setting
from hcvjax.setup import demography, translate
from hcvjax.setup.experiment import Case
from hcvjax.setup.interventions import most_passes
from hcvjax.setup.population import MOST_COUNTED_ONE_BY_ONE, blocks_of
from hcvjax.setup.start import initial_population

# An array holds its expected count and this many Poisson standard deviations. That is enough, since
# an overflow costs only a second compilation.
_MARGIN_SDS = 4
# Kernels are compiled for this many times the need, so that the next edit can use them too.
_ROOM = 1.5
# No kernel is compiled smaller than this, if memory allows, so that small settings share one.
_LEAST = Capacity(
    years=128,
    panel=131_072,
    directory=0,
    infections=28_672,
    visits=512,
    starts=224,
    spells=288,
    eventful=288,
    partners=1,
    drives=0,
    early_deaths=0,
)
# A country's size is chosen to hold about as many infections and injectors as any other's. So a
# large population with care gets at least these lengths, which serve nearly every country.
_LEAST_FOR_A_COUNTRY = _LEAST._replace(infections=43_008, starts=544, spells=2400, eventful=640)
# A setting that is fitted to figures takes its size from these lengths, as do its draws.
_LEAST_FOR_FIGURES = _LEAST._replace(
    years=96,
    panel=294_912,
    directory=49_152,
    infections=14_336,
    visits=576,
    starts=240,
    spells=672,
    eventful=240,
    early_deaths=1536,
)
_LEAST_DIRECTORY = 131_072  # A kernel with a directory has at least this many slots in it.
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

_SLOTS_PER_PERSON_MET = 2  # A fuller directory is slow to search.
# A step keeps the visits that would matter if all its contacts were infected, and the kernels that
# settings share have room for about this many.
_CONTACTS_AT_HAND = 2048
_CURED_IN_A_STEP = 0.1  # A rough allowance for the share of injectors who lose the virus.

# These follow from the arrays of `World` and `State`, which hold 32-bit integers.
_BYTES_PER_VALUE = 4
_VALUES_PER_PANEL_ROW = 2  # They are the days of birth and death.
_VALUES_PER_DAY = 2  # They are the people who have lived, and the professionals.
_BYTES_OF_AGES = 100_000  # Each group has a table of its ages.
# These are rough allowances for a kernel's temporary arrays.
_CARE_BYTES_PER_INFECTION = 24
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
    projection = demography.project(setting, years)
    births = projection.births_so_far
    people_by_day = people.size + births  # This counts all who have lived so far.
    most_people = people_by_day[-1]
    most_tests_a_year = int(projection.alive.max()) * most_passes(case)
    if most_people >= NEVER or most_tests_a_year >= 2**31:
        raise HcvjaxError("setting.people.size: so many people outgrow 32-bit counts; lower it")
    groups = initial_population(setting).sizes

    def slots_for(mean: float) -> int:
        """Return the length of an array for a Poisson count with this mean."""
        return _round_up(room * mean + _MARGIN_SDS * math.sqrt(room * mean), _CONTACTS_UNIT)

    # `exposure` is a person's daily hazard of a clinic visit that would infect, given a source.
    unsafe_visit = clinics.visits_per_person_year / DAYS_PER_YEAR * clinics.unsafe_probability
    exposure = -math.log1p(-min(unsafe_visit * clinics.infection_probability, _ALMOST_CERTAIN))

    start = np.array(translate.start_hazards_per_day(injecting))
    mean_start = float(start @ [1 - injecting.unemployed_share, injecting.unemployed_share])
    starts_by_year = _of_injecting_age(config, births) * mean_start * DAYS_PER_YEAR
    initial_injectors = int(groups[Group.VIRAEMIC_INJECTOR : Group.UNINFECTED].sum())
    on_roster = _most_on_roster(setting, starts_by_year, initial_injectors)
    spells = starts_by_year.sum() + initial_injectors
    # A spell is eventful if it begins or ends, or if its injector could be infected or is cured.
    needle_risk = translate.needle_risk_per_day(injecting)
    changing = 2 * step_days / translate.injecting_days(injecting) + _CURED_IN_A_STEP
    eventful = on_roster * min(changing + (needle_risk + exposure) * step_days, 1)
    early_deaths = _round_up(slots_for(spells * _share_who_die(injecting)), CHUNK)

    # More visits also mean more carriers, so `room` multiplies the clinics' infections twice: here,
    # and again in the length of the log.
    visits_by_year = exposure * people_by_day[DAYS_PER_YEAR::DAYS_PER_YEAR] * DAYS_PER_YEAR
    all_visits = min(exposure * people_by_day.sum(), most_people * _MOST_VISITS_PER_PERSON)
    infections = _INFECTING_SHARE * room * all_visits
    kept_share = drawn_share = np.ones(years)
    if setting.start == "survey":
        alive = projection.alive[:-1:DAYS_PER_YEAR]
        carriers = _most_carriers(setting, alive, room * exposure, starts_by_year)
        infections = min(infections, room * visits_by_year @ _with_source(setting, carriers, alive))
        kept_share = _with_source(
            setting, carriers + max(room * eventful, _CONTACTS_AT_HAND), alive
        )
        unsafe = alive / clinics.people_per_professional * clinics.unsafe_probability
        tiers = np.maximum(np.ceil(unsafe / UNSAFE_PER_TIER), 1)
        if people.size > MOST_COUNTED_ONE_BY_ONE:
            drawn_share = np.minimum(kept_share + 1 / tiers, 1)
    # Allow one more for each who starts injecting, and each who is infected or injects on day 0.
    others = starts_by_year.sum() + groups[: Group.UNINFECTED].sum()
    infections += others
    slots = min(_SLOTS_PER_PERSON_MET * (visits_by_year @ kept_share + others), most_people)
    has_directory = case.has_care or people.size > MOST_COUNTED_ONE_BY_ONE
    rows = room * blocks_of(people.size, projection).rows
    if setting.is_fitted_to_figures:
        # Its draws differ in size, and the longest panel is the last to count everyone one by one.
        has_directory = True
        rows = max(rows, (most_people + 1) / people.size * MOST_COUNTED_ONE_BY_ONE + 1)
    # A pass over the log works on whole chunks, so it gets two to spare.
    log_rows = room * infections * _LOG_PARTS / (_LOG_PARTS - 1) + 2 * CHUNK
    return Capacity(
        years=_round_up(room * translate.followed_years(case), _YEARS_UNIT),
        panel=_round_up(rows, census.CHUNK),
        directory=_round_up(room * slots, census.CHUNK) if has_directory else 0,
        infections=_round_up(log_rows, CHUNK),
        visits=slots_for((visits_by_year * drawn_share).max() * step_days / DAYS_PER_YEAR),
        starts=slots_for(start.max() * most_people * step_days),
        spells=slots_for(on_roster),
        eventful=slots_for(eventful),
        partners=injecting.group_size - 1,
        drives=_round_up(most_passes(case), _DRIVES_UNIT) if case.has_care else 0,
        early_deaths=early_deaths if injecting.extra_deaths_per_year else 0,
    )


def _with_source(setting: Setting, carriers: ArrayLike, alive: ArrayLike) -> np.ndarray:
    """Return the share of the professionals who see one of these carriers in a day."""
    clinics = setting.clinics
    seen = clinics.visits_per_person_year / DAYS_PER_YEAR * clinics.people_per_professional
    return np.asarray(-np.expm1(-seen * np.asarray(carriers) / np.maximum(alive, 1)))


def _most_carriers(
    setting: Setting, alive: np.ndarray, exposure: float, starts_by_year: np.ndarray
) -> np.ndarray:
    """Return the carriers at each year's end, if none died and every injector became one."""
    groups = initial_population(setting).sizes
    carriers = float(groups[Group.VIRAEMIC : Group.UNINFECTED].sum())
    chronic = 1 - setting.disease.clearance_probability
    by_year = []
    for people, starts in zip(alive.tolist(), starts_by_year.tolist(), strict=False):
        at_clinics = (
            exposure * DAYS_PER_YEAR * people * float(_with_source(setting, carriers, people))
        )
        carriers += chronic * (at_clinics + starts)
        by_year.append(carriers)
    return np.array(by_year)


def _most_on_roster(setting: Setting, starts_by_year: np.ndarray, initial_injectors: int) -> float:
    """Return the most spells that a step is expected to hold."""
    duration_years = setting.injecting.duration_years
    step_years = translate.step_days(setting) / DAYS_PER_YEAR
    in_one_step = starts_by_year.max() * step_years
    if setting.injecting.stops_at_random:
        injecting = setting.injecting
        dying = injecting.extra_deaths_per_year * min(injecting.opioid_therapy_death_ratio, 1)
        leaving = 1 / duration_years + dying
        staying = math.exp(-leaving)
        joining = starts_by_year / leaving * (1 - staying)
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
    setting = case.config.setting
    if case.has_care and setting.is_fitted_to_figures:
        return widest([needed_by(case), _LEAST_FOR_FIGURES])
    is_large = case.has_care and setting.people.size > MOST_COUNTED_ONE_BY_ONE
    roomy = widest([needed_by(case, _ROOM), _LEAST_FOR_A_COUNTRY if is_large else _LEAST])
    if roomy.directory:
        roomy = roomy._replace(directory=max(roomy.directory, _LEAST_DIRECTORY))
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
        and bool(capacity.directory) == bool(need.directory)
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
    cells = CASES.count * capacity.infections
    return (2**31 - 1) // max(capacity.panel, capacity.slots, cells, capacity.years * DAYS_PER_YEAR)


def _world_bytes(capacity: Capacity) -> int:
    days = _VALUES_PER_DAY * DAYS_PER_YEAR * capacity.years
    return _BYTES_PER_VALUE * (_VALUES_PER_PANEL_ROW * capacity.panel + days) + _BYTES_OF_AGES


def _state_bytes(capacity: Capacity) -> int:
    log = capacity.slots + CASES.count * capacity.infections + DAYS_PER_YEAR * capacity.years
    roster = len(Spells._fields) * capacity.spells
    early_deaths = capacity.slots + capacity.early_deaths if capacity.early_deaths else 0
    return _BYTES_PER_VALUE * (capacity.directory + log + roster + early_deaths)


def burn_in_bytes(capacity: Capacity) -> int:
    """Return the memory that one lane's world and state take."""
    return _world_bytes(capacity) + _state_bytes(capacity)


def bytes_per_lane(capacity: Capacity) -> int:
    """Return the memory that one lane takes in the largest kernel.

    That is a burn-in, the copy on which a policy runs, and temporary arrays. CI compares this
    estimate with XLA's own analysis of what it compiles for a GPU.
    """
    contacts = capacity.visits + capacity.starts + capacity.spells
    planned_care = _CARE_BYTES_PER_INFECTION * capacity.infections if capacity.has_care else 0
    temporary = planned_care + _BYTES_PER_CONTACT * contacts + _BYTES_PER_CHUNK_ROW * CHUNK
    return 2 * burn_in_bytes(capacity) + temporary
