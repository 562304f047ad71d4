"""Translate a configuration into the model's arrays.

They are typed as JAX arrays, but stay in NumPy until a kernel takes them. Those that depend on a
drawn number have a leading axis of draws.
"""

from functools import lru_cache
from typing import TypeVar, cast

import numpy as np
from jaxtyping import Array, Bool, Float
from numpy.typing import ArrayLike

from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.bands import Bands
from hcvjax.model.machinery.draws import LEAST_HAZARD
from hcvjax.model.state import parameters as model
from hcvjax.model.state.clock import DAYS_PER_YEAR, LONGEST_STEP_DAYS
from hcvjax.model.state.parameters import Capacity, Stage
from hcvjax.schema import setting as schema
from hcvjax.schema.config import Config
from hcvjax.schema.drawn import PerDraw, column, either, side_by_side
from hcvjax.schema.fields import KeyGroup
from hcvjax.schema.transitions import Timing
from hcvjax.setup import demography
from hcvjax.setup.experiment import Case

Fields = TypeVar(
    "Fields",
    model.ClinicRates,
    model.InjectingRates,
    model.DiseaseRates,
    model.CureRates,
    model.Diagnosis,
)
# The table of partners stops at this many injectors, and any more count as this many. By then fewer
# than 1 in 200 visitors is in a short group.
_CROWD = 512
_LATER_YEARS = 40  # A rough allowance for the time that a strategy takes to break even.
_CACHED_HAZARDS = 32  # Most of an experiment's policies share most of their hazards.
_STEP_DAYS = np.array([x for x in range(1, LONGEST_STEP_DAYS + 1) if DAYS_PER_YEAR % x == 0])
_CERTAIN_HAZARD = 20  # The event then fails to happen about twice in a billion times.


def f32(values: ArrayLike) -> Array:
    return cast(Array, np.asarray(values, np.float32))


def i32(values: ArrayLike) -> Array:
    return cast(Array, np.asarray(values, np.int32))


def u32(values: ArrayLike) -> Array:
    return cast(Array, np.asarray(values, np.uint32))


def flag(values: ArrayLike) -> Array:
    return cast(Array, np.asarray(values, bool))


def listed_first(
    is_listed: Bool[np.ndarray, "*draws n"], values: ArrayLike, spare: float
) -> Float[np.ndarray, "*draws n"]:
    """Return the listed values in their order, followed by `spare` in place of the others."""
    found = np.full(is_listed.shape, spare, float)
    is_used = np.arange(is_listed.shape[-1]) < is_listed.sum(axis=-1, keepdims=True)
    found[is_used] = np.broadcast_to(values, is_listed.shape)[is_listed]
    return found


def followed_years(case: Case) -> int:
    """Return for how many years costs are counted year by year.

    With care that goes beyond the simulated years, since a strategy may take long to break even.
    """
    return case.config.simulated_years + (_LATER_YEARS if case.has_care else 0)


def step_days(setting: schema.Setting) -> PerDraw:
    """Return the length of a step.

    It is the longest that divides a year, and outlasts no acute infection or spell of injecting.
    """
    longest = np.minimum(setting.disease.acute_days, injecting_days(setting.injecting))
    return _STEP_DAYS[np.searchsorted(_STEP_DAYS, longest, side="right") - 1]


def timeline_of(config: Config) -> model.Timeline:
    """Return the days on which the programme starts and ends, the horizon, and a step's length."""
    start_day = config.years_before_programme * DAYS_PER_YEAR
    end_day = start_day + config.programme_years * DAYS_PER_YEAR
    horizon_day = config.simulated_years * DAYS_PER_YEAR
    return model.Timeline(*map(i32, (start_day, end_day, horizon_day, step_days(config.setting))))


def rates_of(setting: schema.Setting, capacity: Capacity) -> model.Rates:
    """Return the setting's rates and probabilities, in the model's units."""
    clinics = setting.clinics
    injecting = setting.injecting
    disease = setting.disease
    visit = injecting.visit_probability_per_day
    employed, unemployed = start_hazards_per_day(injecting)
    survey = setting.survey
    reachable = (
        0 if survey.diagnosed_share is None else survey.diagnosed_share * survey.reachable_share
    )
    return model.Rates(
        _by_name(
            model.ClinicRates,
            clinics,
            visit_probability_per_day=f32(clinics.visits_per_person_year / DAYS_PER_YEAR),
        ),
        _by_name(
            model.InjectingRates,
            injecting,
            employed_start_hazard_per_day=f32(employed),
            unemployed_start_hazard_per_day=f32(unemployed),
            starts_from_age_days=i32(injecting.min_start_age_years * DAYS_PER_YEAR),
            starts_before_age_days=i32((injecting.max_start_age_years + 1) * DAYS_PER_YEAR),
            duration_days=i32(injecting_days(injecting)),
            stops_at_random=flag(injecting.stops_at_random),
            extra_deaths_per_day=f32(injecting.extra_deaths_per_year / DAYS_PER_YEAR),
            needle_risk_per_day=f32(needle_risk_per_day(injecting)),
            at_least_partners=f32(
                at_least_partners(visit, injecting.group_size, capacity.partners)
            ),
        ),
        _by_name(
            model.DiseaseRates,
            disease,
            disease.probability_per_year,
            acute_days=i32(disease.acute_days),
            leaving_in_first_year=_leaving(disease, Timing.FIRST_YEAR),
            leaving_later=_leaving(disease, Timing.LATER),
            cured_stay_in_dc=flag(disease.cured_dc_hazard_ratio is not None),
        ),
        _by_name(model.CureRates, setting.cure, setting.cure.probability),
        _by_name(
            model.Diagnosis,
            disease,
            setting.screening,
            everyone_knows=flag(not setting.tracks_diagnosis),
            diagnosed_share=f32(reachable),
        ),
    )


def _by_name(kind: type[Fields], *sections: KeyGroup, **derived: Array) -> Fields:
    """Build `kind` from the `derived` fields, and take the rest by name from the `sections`."""
    configured = {name: value for section in sections for name, value in vars(section).items()}
    return kind(
        **{name: f32(configured[name]) for name in kind._fields if name not in derived}, **derived
    )


def _leaving(disease: schema.Disease, timing: Timing) -> Array:
    """Return the probability of leaving each stage by any step, in its first year or later."""
    total: list[PerDraw] = [0.0] * len(Stage)
    for step, probability in disease.paced.steps(timing):
        stage = Stage[step.source.upper()]
        total[stage] = total[stage] + probability
    ratio = disease.cured_dc_hazard_ratio
    total[Stage.DC_AFTER_CURE] = total[Stage.DC] * (1 if ratio is None else ratio)
    return f32(side_by_side(total))


def needle_risk_per_day(injecting: schema.Injecting) -> PerDraw:
    """Return the probability that an injector visits, shares, and is infected by a carrier."""
    sharing = injecting.visit_probability_per_day * injecting.sharing_probability
    return sharing * injecting.infection_probability


def start_hazards_per_day(injecting: schema.Injecting) -> tuple[PerDraw, PerDraw]:
    """Return the daily hazards of starting to inject, for the employed and for the unemployed.

    Their probabilities per visit average to the configured one.
    """
    share = injecting.unemployed_share
    ratio = either(share, injecting.unemployed_share_of_injectors / either(share, share, 1), 1)
    mean = np.maximum(1 - share + share * ratio, 1e-12)

    def per_day(relative: PerDraw) -> PerDraw:
        per_visit = np.minimum(injecting.start_probability_per_visit * (relative / mean), 1)
        return hazard(injecting.non_injector_visit_probability_per_day * per_visit)

    return per_day(1), per_day(ratio)


def hazard(probability: ArrayLike) -> np.ndarray:
    """Return the hazard that gives this probability in one unit of time. Certainty stays finite."""
    return np.asarray(-np.log1p(-np.minimum(probability, -np.expm1(-_CERTAIN_HAZARD))))


def yearly_hazard(per_year: Float[np.ndarray, "*draws years"]) -> model.Hazard:
    """Return the tables with which the model times an event that has this hazard in each year."""
    return _yearly_hazard(np.asarray(per_year, float).tobytes(), per_year.shape)


@lru_cache(maxsize=_CACHED_HAZARDS)
def _yearly_hazard(each_year: bytes, shape: tuple[int, ...]) -> model.Hazard:
    per_year = np.frombuffer(each_year).reshape(shape)
    per_day = per_year / DAYS_PER_YEAR
    before = np.zeros(shape)
    before[..., 1:] = np.cumsum(per_year[..., :-1], axis=-1)
    begins = np.diff(per_year, prepend=-1) != 0
    first_day = listed_first(begins, np.arange(shape[-1]) * DAYS_PER_YEAR, NEVER)
    bands = Bands(
        first_day=f32(first_day % NEVER),
        days=f32(np.diff(first_day, append=NEVER)),
        before=f32(listed_first(begins, before, np.inf)),
        days_per_unit=f32(listed_first(begins, 1 / np.maximum(per_day, LEAST_HAZARD), 0)),
    )
    return model.Hazard(f32(per_day), f32(before), i32(begins.sum(axis=-1)), bands)


def injecting_days(injecting: schema.Injecting) -> PerDraw:
    return np.rint(injecting.duration_years * DAYS_PER_YEAR)


def at_least_partners(
    visit: PerDraw, group_size: int, partners: int
) -> Float[np.ndarray, "*draws partners crowd"]:
    """Return the probability that a visitor has at least 1, 2 ... partners, among n injectors.

    `visit` is an injector's daily probability of visiting. Visitors fill whole groups and the rest
    form one short group, which has r members when their number is r modulo the group size. It then
    holds r of the n * visit expected visitors.
    """
    visit = column(visit, 2)
    stay = np.eye(group_size)
    more = (1 - visit) * stay + visit * np.roll(stay, 1, axis=1)
    remainder = after_each_step(more, _CROWD)
    visitors = np.maximum(np.arange(_CROWD)[:, None] * visit, 1e-300)
    in_short_group = remainder * np.arange(group_size) / visitors
    at_least = np.zeros((*remainder.shape[:-1], partners))
    at_least[..., : group_size - 1] = np.clip(1 - np.cumsum(in_short_group, axis=-1)[..., 1:], 0, 1)
    return at_least.swapaxes(-1, -2)


def after_each_step(
    moves: Float[np.ndarray, "*draws states states"], count: int
) -> Float[np.ndarray, "*draws count states"]:
    """Return the chance of each state of a Markov chain, 0, 1, 2 ... steps from its first."""
    after = np.zeros_like(moves[..., :1, :])
    after[..., 0] = 1
    while after.shape[-2] < count:  # Each pass doubles the steps.
        after = np.concatenate([after, after @ moves], axis=-2)
        moves = moves @ moves
    return after[..., :count, :]


def measures_of(config: Config) -> model.Measures:
    """Return the tables with which the model values a stretch of life."""
    return _measures(*weights_of_time(config))


def weights_of_time(
    config: Config,
) -> tuple[tuple[int, ...], tuple[float, ...], tuple[int, int], float, float]:
    """Return the bands and utilities by age, the working ages, and the two discount rates."""
    work = config.setting.work
    utilities = config.setting.utilities
    economics = config.economics
    health = economics.health_discount_rate_per_year
    cost = economics.cost_discount_rate_per_year
    working_ages = work.from_age_years, work.to_age_years
    return utilities.from_age_years, utilities.by_age, working_ages, health, cost


@lru_cache(maxsize=8)
def _measures(
    from_age_years: tuple[int, ...],
    utilities: tuple[float, ...],
    working_ages: tuple[int, int],
    health_rate: float,
    cost_rate: float,
) -> model.Measures:
    """Return each measure's daily discounting, and its worth from each day of age to the oldest."""
    quality = np.repeat(demography.by_age(from_age_years, utilities), DAYS_PER_YEAR)
    plain = np.ones_like(quality)
    working = np.repeat(demography.by_age((0, *working_ages), (0, 1, 0)), DAYS_PER_YEAR)
    # These columns are in the order of `lifetime.Measure`.
    log_per_day = -np.log1p([0, 0, health_rate, health_rate, cost_rate, cost_rate]) / DAYS_PER_YEAR
    worth = np.stack([plain, quality, plain, quality, plain, working], axis=1) / DAYS_PER_YEAR
    worth *= np.exp(np.outer(np.arange(quality.size), log_per_day))
    # Sum from the far end, so that float32 keeps its digits where discounting makes values small.
    remaining = np.cumsum(worth[::-1], axis=0)[::-1]
    return model.Measures(f32(log_per_day), f32(np.pad(remaining, ((0, 1), (0, 0)))))
