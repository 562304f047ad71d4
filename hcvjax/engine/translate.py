"""From a configuration to the model's arrays. All are NumPy until a kernel takes them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from jaxtyping import Float

from hcvjax.engine import demography
from hcvjax.engine.start import initial_population
from hcvjax.inputs import setting as schema
from hcvjax.inputs.config import Config
from hcvjax.inputs.policy import Policy
from hcvjax.model import parameters as model
from hcvjax.model.clock import DAYS_PER_YEAR, NEVER
from hcvjax.model.parameters import Capacity

# From this many injectors on, under 1 in 200 visitors is in a short group, and it counts as this
# many.
_CROWD = 512
_AGE_QUANTILES = 2**14  # puts the share under any age within 0.00003 of the age table's


def _f32(values: Any) -> Any:
    return np.asarray(values, np.float32)


def _i32(values: Any) -> Any:
    return np.asarray(values, np.int32)


def _flag(value: bool) -> Any:
    return np.asarray(value, bool)


def simulated_years(config: Config) -> int:
    """From day 0 until transmission stops."""
    return config.setting.burn_in_years + config.programme_years + config.economics.follow_up_years


def parameters_of(config: Config, capacity: Capacity) -> model.Parameters:
    setting, years = config.setting, simulated_years(config)
    initial = initial_population(setting)
    birth_day, born_by_day, alive = _calendar(
        setting.people, years, capacity.years, capacity.births
    )
    end_year = setting.burn_in_years + config.programme_years
    clinics, cure = setting.clinics, setting.cure.probability
    table, max_age_years = setting.people.life_table, setting.people.max_age_years
    spare_bands = (0, capacity.age_bands - len(table.from_age_years))
    edges = np.pad([*table.from_age_years, max_age_years], spare_bands, "edge")
    return model.Parameters(
        model.Timeline(
            *(_i32(year * DAYS_PER_YEAR) for year in (setting.burn_in_years, end_year, years))
        ),
        model.Demography(
            group_ends=_i32(np.cumsum(initial.sizes)),
            group_age_quantiles=_age_quantiles(initial.ages.tobytes()),
            birth_day=birth_day,
            born_by_day=born_by_day,
            band_edges_days=_i32(np.minimum(edges, max_age_years) * DAYS_PER_YEAR),
            hazard_per_day=_f32(np.pad(table.hazard_per_year, spare_bands) / DAYS_PER_YEAR),
        ),
        model.Start(_f32(np.cumsum(initial.stage_shares)), _flag(setting.start == "survey")),
        model.Clinics(
            visit_probability_per_day=_f32(clinics.visits_per_person_year / DAYS_PER_YEAR),
            infection_probability=_f32(clinics.infection_probability),
            unsafe_probability=_f32(clinics.unsafe_probability),
            professionals_by_day=_i32(
                np.maximum(np.rint(alive / clinics.people_per_professional), 1)
            ),
        ),
        _injecting(setting.injecting),
        _disease(setting.disease),
        model.Cure(
            genotype_3_share=_f32(setting.cure.genotype_3_share),
            quit_probability=_f32(setting.injecting.quit_on_treatment_probability),
            **{stage: _f32(probability) for stage, probability in cure},
        ),
    )


@lru_cache(maxsize=8)
def _age_quantiles(table: bytes) -> Any:
    by_age = np.frombuffer(table).reshape(len(model.Group), -1)
    cumulative = np.cumsum(by_age, axis=1)
    counts = np.diff(
        np.rint(cumulative / cumulative[:, -1:] * _AGE_QUANTILES).astype(int), prepend=0
    )
    ages = np.tile(demography.AGES.astype(np.uint8), len(by_age))
    return np.repeat(ages, counts.ravel()).reshape(len(by_age), _AGE_QUANTILES)


@lru_cache(maxsize=8)
def _calendar(
    people: schema.People, years: int, year_slots: int, birth_slots: int
) -> tuple[Any, Any, Any]:
    alive, births = demography.project(people, years)
    birth_day = np.full(birth_slots, NEVER, np.int32)
    birth_day[: births[-1]] = np.repeat(_i32(np.arange(births.size)), np.diff(births, prepend=0))
    spare = (0, (year_slots - years) * DAYS_PER_YEAR)
    return (
        birth_day,
        _i32(np.pad(people.size + births, spare, "edge")),
        np.pad(alive, spare, "edge"),
    )


def start_probabilities_per_day(injecting: schema.Injecting) -> Float[np.ndarray, "2"]:
    """For the employed and the unemployed, averaging to the configured probability."""
    share = injecting.unemployed_share
    ratio = injecting.unemployed_share_of_injectors / share if share else 1.0
    relative = np.array([1, ratio]) / max(1 - share + share * ratio, 1e-12)
    per_visit = np.minimum(injecting.start_probability_per_visit * relative, 1)
    return injecting.non_injector_visit_probability_per_day * per_visit


def injecting_days(injecting: schema.Injecting) -> int:
    return round(injecting.duration_years * DAYS_PER_YEAR)


def _injecting(injecting: schema.Injecting) -> model.Injecting:
    visit = injecting.visit_probability_per_day
    ages = np.array([injecting.min_start_age_years, injecting.max_start_age_years + 1])
    return model.Injecting(
        unemployed_share=_f32(injecting.unemployed_share),
        start_probability_per_day=_f32(start_probabilities_per_day(injecting)),
        start_ages_days=_i32(ages * DAYS_PER_YEAR),
        duration_days=_i32(injecting_days(injecting)),
        exposure_probability_per_day=_f32(
            visit * injecting.sharing_probability * injecting.infection_probability
        ),
        at_least_partners=_f32(at_least_partners(visit, injecting.group_size)),
    )


@lru_cache(maxsize=8)
def at_least_partners(visit: float, group_size: int) -> Float[np.ndarray, "crowd partners"]:
    """For n injectors, the probability that a visitor has at least 1, 2 ... partners.

    Visitors fill whole groups and the rest form one short group, which has r members when their
    number is r modulo the group size. It then holds r of the n * visit expected visitors.
    """
    remainder = np.zeros((_CROWD, group_size))
    remainder[0, 0] = 1
    for n in range(1, _CROWD):
        remainder[n] = (1 - visit) * remainder[n - 1] + visit * np.roll(remainder[n - 1], 1)
    visitors = np.maximum(np.arange(_CROWD) * visit, 1e-300)
    in_short_group = remainder * np.arange(group_size) / visitors[:, None]
    return np.clip(1 - np.cumsum(in_short_group, axis=1)[:, 1:], 0, 1)


def _disease(disease: schema.Disease) -> model.Disease:
    yearly = disease.probability_per_year
    return model.Disease(
        acute_days=_i32(disease.acute_days),
        clearance_probability=_f32(disease.clearance_probability),
        fibrosis=_f32([yearly.f0_to_f1, yearly.f1_to_f2, yearly.f2_to_f3, yearly.f3_to_f4]),
        dc_to_death=_f32([yearly.dc_to_death_first_year, yearly.dc_to_death_later]),
        lt_to_death=_f32([yearly.lt_to_death_first_year, yearly.lt_to_death_later]),
        **{name: _f32(value) for name, value in yearly if name in model.Disease._fields},
    )


def scenarios_of(policies: Sequence[Policy], capacity: Capacity) -> model.Scenario:
    """One row for each policy."""
    coverage = [np.pad(p.coverage, (0, capacity.rounds - len(p.coverage))) for p in policies]
    transmission: Any = np.array([policy.transmission for policy in policies])
    return model.Scenario(
        _f32([policy.uptake for policy in policies]), _f32(coverage), transmission
    )


def measures_of(config: Config) -> model.Measures:
    utilities, economics = config.setting.utilities, config.economics
    health, cost = economics.health_discount_rate_per_year, economics.cost_discount_rate_per_year
    return _measures(utilities.from_age_years, utilities.by_age, health, cost)


@lru_cache(maxsize=8)
def _measures(
    from_age_years: tuple[int, ...],
    utilities: tuple[float, ...],
    health_rate: float,
    cost_rate: float,
) -> model.Measures:
    quality = np.repeat(demography.by_age(from_age_years, utilities), DAYS_PER_YEAR)
    plain = np.ones_like(quality)
    log_per_day = -np.log1p([0, 0, health_rate, health_rate, cost_rate]) / DAYS_PER_YEAR
    worth = np.stack([plain, quality, plain, quality, plain], axis=1) / DAYS_PER_YEAR
    worth *= np.exp(np.outer(np.arange(quality.size), log_per_day))
    # Summed from the far end, so that float32 keeps its digits where discounting makes values
    # small.
    remaining = np.cumsum(worth[::-1], axis=0)[::-1]
    return model.Measures(_f32(log_per_day), _f32(np.pad(remaining, ((0, 1), (0, 0)))))
