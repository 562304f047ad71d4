"""Draws that are fitted and translated together are what each would be alone."""

import jax
import numpy as np
import pytest

from hcvjax.engine import capacity
from hcvjax.engine.pieces import Translation
from hcvjax.outcomes.prices import prices_of
from hcvjax.schema import drawn
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.intervals import can_be_drawn, quantity_of
from hcvjax.schema.keys import leaves, value_at
from hcvjax.schema.policy import strategies
from hcvjax.setup.experiment import Case, first_attempts
from hcvjax.studies.draws.distributions import Distribution, shipped
from hcvjax.studies.draws.sampler import Sampler
from tests.helpers import config_of, each_draw

DRAWS = 3
OWN_DRIVE = "setting.care.drives.adults={share_per_year:0.07,from_age_years:35,to_age_years:70}"
PLACES = {
    "a country": ("country=Georgia", "start_year=2027", OWN_DRIVE),
    "paths": (
        *("country=Nigeria", "setting.care.start_probability={2022:0.1,2030:0.95}"),
        *("setting.injecting.stops_at_random=false", "setting.care.direct_courses_per_year=9000"),
        "strategies.combined.return_per_year={2024:0.1,2028:0.6}",
    ),
    "a survey": (
        "setting=pakistan",
        "strategy=combined",
        "strategy.drives.adults.share_per_year=0.33",
    ),
    "a burn-in": (),
}


def arrays_of(case, room):
    translation = Translation(case, room)
    prices = prices_of(case.config.setting, DRAWS, everyone_in_care=False)
    return jax.tree.leaves((translation.start, translation.policies)), prices


def assert_as_if_alone(together, each, room):
    arrays, prices = arrays_of(together, room)
    assert any(x.shape != y.shape for x, y in zip(arrays, arrays_of(each[0], room)[0], strict=True))
    for draw, case in enumerate(each):
        own_arrays, own_prices = arrays_of(case, room)
        for mixed, own in zip(arrays, own_arrays, strict=True):
            np.testing.assert_allclose(mixed[draw] if mixed.ndim > own.ndim else mixed, own, 1e-6)
        for mixed, own in zip(prices, own_prices, strict=True):
            np.testing.assert_allclose(mixed[draw], own[0], 1e-12)


@pytest.mark.parametrize("place", PLACES)
def test_every_number_that_can_be_drawn_is_fitted_and_translated_as_if_alone(place):
    config = config_of(*PLACES[place])
    keys = [key for key, _ in leaves(config.setting.model_dump(), "", SCHEMA.child("setting"))]
    keys += ["people.life_table.hazard_per_year.1", "people.age_table.shares.1"]
    random = np.random.default_rng(0)
    values = {
        key: np.clip(value * random.uniform(0.8, 1, DRAWS), quantity_of(key).low, None)
        for key in keys
        if can_be_drawn(key) and isinstance(value := value_at(config.setting, key), float)
    }
    assert len(values) > 80
    sampler = Sampler(config)
    policies = tuple(strategies(config))
    each = [sampler.config_with(drawn.draws_of(values, x)) for x in range(DRAWS)]
    together = Case(sampler.config_with(values), policies)
    room = capacity.roomy_for(Case(config, policies))
    assert_as_if_alone(together, [Case(x, policies) for x in each], room)


@pytest.mark.parametrize("place", ["a country", "paths", "a survey"])
def test_drawn_levers_and_paces_are_translated_as_if_alone(place):
    config = config_of(*PLACES[place])
    pace = Distribution(family="gamma", keys=["levers.share_per_year"], relative_sd=0.9)
    sampler = Sampler(config, shipped() | {"pace": pace})
    policies = tuple(strategies(config))
    together = sampler.case_of(policies, first_attempts(range(DRAWS)))
    room = capacity.roomy_for(Case(sampler.highest(), policies))
    assert_as_if_alone(together, each_draw(sampler, DRAWS, policies), room)


def test_a_draw_has_the_same_bits_in_any_company():
    config = config_of("setting=pakistan", "strategy=combined", "replications=450")
    sampler = Sampler(config)
    policies = tuple(strategies(config))

    def numbers(replications):
        case = sampler.case_of(policies, first_attempts(replications))
        return np.column_stack(drawn.split(case.numbers)[1])

    assert np.array_equal(numbers([449, 3, 200]), numbers(range(450))[[449, 3, 200]])
