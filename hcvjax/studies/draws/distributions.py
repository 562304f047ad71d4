"""Draw the inputs that have a named distribution around their value."""

from functools import cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator
from scipy.special import betaincinv, gammaincinv

from hcvjax._errors import HcvjaxError
from hcvjax._files import CONF
from hcvjax.inputs import sources
from hcvjax.schema.config import Config
from hcvjax.schema.fields import KeyGroup
from hcvjax.schema.intervals import can_be_drawn, quantity_of
from hcvjax.schema.keys import value_at
from hcvjax.schema.quantities import Kind, Quantity
from hcvjax.schema.transitions import COMPETING_TRANSITIONS
from hcvjax.studies.draws.quantiles import OfDraws, Quantiles
from hcvjax.studies.options import LEVERS, Names

# The ways out of one stage have these keys in a setting.
COMPETING = [[f"disease.probability_per_year.{x}" for x in keys] for keys in COMPETING_TRANSITIONS]


class Distribution(KeyGroup):
    family: Literal["beta", "gamma", "dirichlet"]
    keys: Names
    relative_sd: Annotated[float, Quantity(Kind.RATIO, low=1e-6, high=0.99)] | None = None
    sample_size: Annotated[float, Quantity(Kind.COUNT, low=1)] | None = None
    in_place_of_last: str | None = None
    # If this is true, the distribution gives way to a fit's own uncertainty.
    unless_fitted: bool = False
    # If this names a whole key, the distribution is used only where that is not at its default.
    only_with: str | None = None

    @model_validator(mode="after")
    def _has_a_spread(self) -> Self:
        spread = "sample_size" if self.family == "dirichlet" else "relative_sd"
        if getattr(self, spread) is None:
            raise ValueError(f"a {self.family} distribution has no spread; give its {spread}")
        return self


@cache
def shipped() -> dict[str, Distribution | None]:
    """Return the distributions that `study=psa` has by default, and that other studies use."""
    values = sources.document_at(CONF / "study/psa.yaml").values["study"]["distributions"]
    return {name: Distribution.model_validate(x) for name, x in values.items()}


def keys_of(distribution: Distribution) -> list[str]:
    """Return every key that a distribution draws."""
    return [*distribution.keys, *filter(None, [distribution.in_place_of_last])]


def draw(
    distribution: Distribution, means: dict[str, float], quantiles: Quantiles
) -> dict[str, OfDraws]:
    """Return the draws of each of the distribution's keys, around their `means`."""
    if distribution.family == "dirichlet":
        return _dirichlet(distribution, means, quantiles)
    spread = distribution.relative_sd
    assert spread
    drawn = {}
    for key in distribution.keys:
        mean = means[key]
        if distribution.family == "gamma":
            drawn[key] = mean * spread**2 * gammaincinv(spread**-2, quantiles(key))
        else:
            variance = (spread * min(mean, 1 - mean)) ** 2
            drawn[key] = _beta(mean, mean * (1 - mean) / (variance or 1) - 1, quantiles(key))
    return drawn


def _dirichlet(
    distribution: Distribution, means: dict[str, float], quantiles: Quantiles
) -> dict[str, OfDraws]:
    """Draw each part in turn, as a beta share of what the earlier ones leave."""
    size = distribution.sample_size
    assert size
    drawn = {}
    mean_left = 1.0
    left: OfDraws | float = 1.0
    for key in keys_of(distribution):
        share = means[key] / mean_left if mean_left > 0 else 0
        drawn[key] = left * _beta(share, size * mean_left, quantiles(key))
        if key in distribution.keys[:-1]:
            mean_left -= means[key]
            left = left - drawn[key]
    return drawn


def _beta(mean: float, size: float, quantiles: OfDraws) -> OfDraws:
    """Return draws from the beta with this mean and sample size. A mean of 0 or 1 is kept."""
    if not 0 < mean < 1:
        return np.full(quantiles.size, min(mean, 1.0))
    return np.asarray(betaincinv(mean * size, (1 - mean) * size, quantiles))


def check(name: str, distribution: Distribution, all_keys: list[str], config: Config) -> None:
    """Raise if the distribution does not suit its keys, or could draw an invalid model."""

    def fault(problem: str) -> HcvjaxError:
        return HcvjaxError(f"study.distributions.{name}: {problem}")

    keys = keys_of(distribution)
    for key in keys:
        if key.startswith(LEVERS):
            if distribution.family != "gamma":
                raise fault(f"{key} is drawn as a factor with a mean of 1; use a gamma")
        elif not (isinstance(value_at(config.setting, key), float) and can_be_drawn(key)):
            raise fault(
                f"{key} cannot be drawn, as it is no single number that replications may differ "
                "in; vary it with study=tornado or a sweep"
            )
        elif (quantity_of(key).kind is Kind.SHARE) == (distribution.family == "gamma"):
            raise fault(
                f"{key} cannot be drawn from a {distribution.family}; use a beta for a share, a "
                "probability or a utility, and a gamma for a cost, a rate or a ratio"
            )
        if all_keys.count(key) > 1:
            raise fault(f"{key} has two distributions; keep one")
    groups = [set(group) for group in COMPETING]
    rivals = {key for group in groups if group & set(keys) for key in group}
    options = [set(distribution.keys), {*distribution.keys[:-1], keys[-1]}]
    whole = (
        distribution.family == "dirichlet"
        and rivals == set(keys)
        and all(x in groups for x in options)
    )
    if (rivals or distribution.family == "dirichlet") and not whole:
        raise fault(
            "competing transitions could add to over 1; draw all the ways out of one stage from "
            "one dirichlet"
        )
