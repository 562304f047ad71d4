"""This module draws a setting's uncertain parameters, so that each draw is a valid model."""

from functools import lru_cache, partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from hcvjax._errors import HcvjaxError
from hcvjax.schema.config import SCHEMA, Config
from hcvjax.schema.fields import Section
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.policy import Policy, strategies
from hcvjax.schema.quantities import Kind, Quantity
from hcvjax.schema.transitions import COMPETING_TRANSITIONS
from hcvjax.setup.experiment import Case
from hcvjax.studies.options import LEVERS, Names, check_lever, is_switched_on, matters, with_lever
from hcvjax.studies.psa.fitted import Fitted

_PACE = f"{LEVERS}share_per_year"
_CHAIN = "disease.probability_per_year."
# The arrays are sized for rates this many standard deviations above their means. Their own margin
# for chance covers the rest.
_ROOM_SDS = 3


class Distribution(Section):
    family: Literal["beta", "gamma", "dirichlet"]
    keys: Names
    relative_sd: Annotated[float, Quantity(Kind.RATIO, low=1e-6, high=0.99)] | None = None
    sample_size: Annotated[float, Quantity(Kind.COUNT, low=1)] | None = None
    in_place_of_last: str | None = None
    # If this is true, the distribution gives way to the calibration's own uncertainty.
    unless_fitted: bool = False
    # If this names a whole key, the distribution is used only where that is not at its default.
    only_with: str | None = None

    @model_validator(mode="after")
    def _has_a_spread(self) -> Self:
        spread = "sample_size" if self.family == "dirichlet" else "relative_sd"
        if getattr(self, spread) is None:
            raise ValueError(f"a {self.family} distribution has no spread; give its {spread}")
        return self


def keys_of(distribution: Distribution) -> list[str]:
    """Return every key that a distribution draws."""
    return [*distribution.keys, *filter(None, [distribution.in_place_of_last])]


class Sampler:
    """A sampler draws the parameters of each replication.

    A draw depends only on the seed, the replication and the attempt, like the burn-in that it gets.
    """

    def __init__(self, config: Config, distributions: dict[str, Distribution | None]) -> None:
        self._config = config
        used = {
            name: x
            for name, x in distributions.items()
            if x
            and any(matters(config, _whole(key)) for key in x.keys)
            and is_switched_on(config, x.only_with, f"study.distributions.{name}")
        }
        taken = {key for x in used.values() if not x.unless_fitted for key in keys_of(x)}
        self.fitted = Fitted(config.setting, lambda key: key not in taken and _is_free(key))
        self.distributions = {
            name: x.model_copy(update={"keys": left})
            for name, x in used.items()
            if (left := tuple(key for key in x.keys if key not in self.fitted.keys))
        }
        for name, distribution in distributions.items():
            for key in distribution.keys if distribution else ():
                check_lever(key, f"study.distributions.{name}")
        keys = [key for x in self.distributions.values() for key in keys_of(x)]
        for name, distribution in self.distributions.items():
            _check(name, distribution, keys, config)
        self._means = {
            key: 1.0 if key.startswith(LEVERS) else value_at(config.setting, key) for key in keys
        }
        self._tops = {key: _highest_allowed(key) for key in keys}
        self.case = lru_cache(maxsize=2048)(self._case_of)
        self.values = lru_cache(maxsize=8192)(self._values_of)

    def _values_of(self, replication: int, attempt: int) -> dict[str, float]:
        """Return one draw's value of each key. A lever's value is a factor."""
        drawn: dict[str, float] = {}
        random = np.random.default_rng(
            np.random.SeedSequence(self._config.seed, spawn_key=(replication, attempt))
        )
        for distribution in self.distributions.values():
            keys = keys_of(distribution)
            drawn.update(
                zip(
                    keys,
                    _draw(random, distribution, [self._means[key] for key in keys]),
                    strict=True,
                )
            )
        in_range = {key: min(x, self._tops[key]) for key, x in drawn.items()}
        return in_range | self.fitted.draw(random)

    @property
    def groups(self) -> dict[str, list[str]]:
        """Return the keys that are drawn together, by the name of their group."""
        named = {name: keys_of(x) for name, x in self.distributions.items()}
        return named | ({"fitted_parameters": self.fitted.keys} if self.fitted.keys else {})

    def _case_of(self, rounds: tuple[Policy, ...], replication: int, attempt: int) -> Case:
        """Return one draw's configuration and policies. Only strategies differ between draws."""
        config = self._with(self.values(replication, attempt))
        return Case(config, tuple(strategies(config)) if config.compares_strategies else rounds)

    def highest(self) -> Config:
        """Return the configuration with every rate far up its distribution, to size arrays by."""
        high = {
            key: self._means[key] * (1 + _ROOM_SDS * x.relative_sd)
            for x in self.distributions.values()
            for key in x.keys
            if x.relative_sd and not key.startswith(LEVERS)
        } | self.fitted.highest(_ROOM_SDS)
        config = self._with({key: min(x, _highest_allowed(key)) for key, x in high.items()})
        # A drive that tests people several times a year needs room for the fastest pace allowed.
        if _PACE in self._means:
            return with_lever(config, _PACE, lambda pace, is_share: pace if is_share else np.inf)
        return config

    def _with(self, values: dict[str, float]) -> Config:
        """Return the configuration with the drawn values set, and the levers scaled."""
        own = {key: x for key, x in values.items() if not key.startswith(LEVERS)}
        config = with_values(self._config, {"setting": with_values(self._config.setting, own)})
        for key in values.keys() - own.keys():
            config = with_lever(config, key, partial(_times, values[key]))
        return config


def _is_free(key: str) -> bool:
    """Say whether a key can differ between draws, whatever the other parameters are."""
    competes = any(key == _CHAIN + x for group in COMPETING_TRANSITIONS for x in group)
    return _kind_to_draw(key) is not None and not competes


def _kind_to_draw(key: str) -> Kind | None:
    """Return the kind of a key of the setting, or None if replications cannot differ in it."""
    declared = SCHEMA.at(_whole(key))
    return declared.kind if declared and declared.is_drawable else None


def _highest_allowed(key: str) -> float:
    """Return the top of a key's declared range. A lever's factor has none."""
    declared = SCHEMA.at(_whole(key))
    return declared.quantity.high if declared and declared.quantity else np.inf


def _whole(key: str) -> str:
    """Return a key of the setting as a key of the whole configuration. A lever's is unchanged."""
    return key if key.startswith(LEVERS) else f"setting.{key}"


def _times(factor: float, value: float, is_share: bool) -> float:
    """Return a lever's value, moved by a drawn factor.

    As in a beta here, a share's spread follows its distance from 0 or 1, whichever is less.
    """
    if not is_share:
        return value * factor
    return min(max(value + (factor - 1) * min(value, 1 - value), 0.0), 1.0)


def _draw(
    random: np.random.Generator, distribution: Distribution, means: list[float]
) -> list[float]:
    """Return one draw for each of the distribution's keys, around their `means`."""
    if distribution.family == "dirichlet":
        assert distribution.sample_size
        size = distribution.sample_size
        count = len(distribution.keys)
        weights = random.gamma(size * np.append(means[:count], max(1 - sum(means[:count]), 0)))
        drawn = (weights / weights.sum())[:count].tolist()
        if distribution.in_place_of_last:
            # In a Dirichlet the last part is a beta share of what the others leave.
            left = 1 - sum(means[: count - 1])
            drawn.append(
                (1 - sum(drawn[:-1])) * _beta(random, means[-1] / left if left else 0, size * left)
            )
        return list(drawn)
    spread = distribution.relative_sd
    assert spread
    if distribution.family == "gamma":
        return [mean * random.gamma(spread**-2, spread**2) for mean in means]
    return [
        _beta(random, p, p * (1 - p) / (spread * min(p, 1 - p)) ** 2 - 1) if 0 < p < 1 else p
        for p in means
    ]


def _beta(random: np.random.Generator, mean: float, size: float) -> float:
    """Return a draw from the beta with this mean and sample size. A mean of 0 or 1 is kept."""
    return random.beta(mean * size, (1 - mean) * size) if 0 < mean < 1 else min(mean, 1.0)


def _check(name: str, distribution: Distribution, all_keys: list[str], config: Config) -> None:
    """Raise if the distribution does not suit its keys, or could draw an invalid model."""

    def fault(problem: str) -> HcvjaxError:
        return HcvjaxError(f"study.distributions.{name}: {problem}")

    keys = keys_of(distribution)
    for key in keys:
        if key.startswith(LEVERS):
            if distribution.family != "gamma":
                raise fault(f"{key} is drawn as a factor with a mean of 1; use a gamma")
        elif not isinstance(value_at(config.setting, key), float) or not _kind_to_draw(key):
            raise fault(
                f"{key} cannot be drawn, as it is no single number that replications may differ "
                "in; vary it with study=tornado or a sweep"
            )
        elif (_kind_to_draw(key) is Kind.SHARE) == (distribution.family == "gamma"):
            raise fault(
                f"{key} cannot be drawn from a {distribution.family}; use a beta for a share, a "
                "probability or a utility, and a gamma for a cost, a rate or a ratio"
            )
        if all_keys.count(key) > 1:
            raise fault(f"{key} has two distributions; keep one")
    rivals = {
        _CHAIN + x
        for group in COMPETING_TRANSITIONS
        if {_CHAIN + x for x in group} & set(keys)
        for x in group
    }
    groups = [{_CHAIN + x for x in group} for group in COMPETING_TRANSITIONS]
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
