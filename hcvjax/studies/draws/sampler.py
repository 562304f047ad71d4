"""This module gives each replication its own inputs, from whatever says how uncertain each is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from hcvjax.countries import first_year
from hcvjax.schema.config import Config
from hcvjax.schema.intervals import can_be_drawn, quantity_of
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.levers import Levers
from hcvjax.schema.policy import Policy, strategies
from hcvjax.schema.setting import Setting
from hcvjax.setup.experiment import Case, Experiment
from hcvjax.studies.draws import distributions as named
from hcvjax.studies.draws.cases import Cases, Values
from hcvjax.studies.draws.distributions import COMPETING, Distribution, keys_of
from hcvjax.studies.draws.fitted import Fitted
from hcvjax.studies.draws.intervals import Intervals
from hcvjax.studies.draws.quantiles import BLOCK, EvenQuantiles, Quantiles
from hcvjax.studies.options import LEVERS, check_lever, is_switched_on, matters, with_lever

_PACE = f"{LEVERS}share_per_year"
# The arrays are sized for rates this many standard deviations above their means. Their own margin
# for chance covers the rest.
_ROOM_SDS = 3
# Each of these measures, for a simulated person, something that takes room in the arrays.
_DEMANDS: tuple[Callable[[Setting], float], ...] = (
    first_year.prevalence_of,
    lambda x: sum(first_year.infections_of(x)),
    lambda x: x.survey.injecting_prevalence,
    lambda x: x.injecting.start_probability_per_visit,
    lambda x: x.clinics.infection_probability,
)


class Sampler:
    """A key is drawn from its interval, or else from a fit's uncertainty or its distribution.

    A draw depends only on the seed, the replication and the attempt, like the burn-in that it gets.
    `quantiles_of` may give other quantiles than the seed's own, for an attempt and a block.
    """

    def __init__(
        self,
        config: Config,
        distributions: Mapping[str, Distribution | None] | None = None,
        quantiles_of: Callable[[int, int], Quantiles] | None = None,
    ) -> None:
        self._config = config
        self._quantiles_of = quantiles_of or partial(EvenQuantiles, config.seed)
        distributions = named.shipped() if distributions is None else distributions
        for name, distribution in distributions.items():
            for key in distribution.keys if distribution else ():
                check_lever(key, f"study.distributions.{name}")
        used = {
            name: x
            for name, x in distributions.items()
            if x
            and any(matters(config, _whole(key)) for key in x.keys)
            and is_switched_on(config, x.only_with, f"study.distributions.{name}")
        }
        self.intervals = Intervals(config)
        self._cases = Cases(config, kept=self.intervals.keys)
        taken = {key for x in used.values() if not x.unless_fitted for key in keys_of(x)}
        taken.update(self.intervals.keys)
        self.fitted = Fitted(config.setting, lambda key: key not in taken and _is_free(key))
        self.distributions = {
            name: x.model_copy(update={"keys": left})
            for name, x in used.items()
            if (left := self._left_to(x))
        }
        keys = [key for x in self.distributions.values() for key in keys_of(x)]
        for name, distribution in self.distributions.items():
            named.check(name, distribution, keys, config)
        self._means = {
            key: 1.0 if key.startswith(LEVERS) else value_at(config.setting, key) for key in keys
        }
        self.config_of = lru_cache(maxsize=2048)(self._config_of)
        # The engine asks for a draw's case once for each policy.
        self.case = lru_cache(maxsize=BLOCK)(self._case)
        self._block = lru_cache(maxsize=256)(self._block_of)

    def _left_to(self, distribution: Distribution) -> tuple[str, ...]:
        """Return the keys of a distribution that nothing else gives a spread."""
        if distribution.family == "dirichlet":  # Its parts are drawn whole, and may be replaced.
            return distribution.keys
        others = [*self.intervals.keys, *(self.fitted_keys if distribution.unless_fitted else ())]
        return tuple(key for key in distribution.keys if key not in others)

    @property
    def fitted_keys(self) -> list[str]:
        """Return the keys whose spread comes from a calibration, or from fitting each draw."""
        return [*self.fitted.keys, *self._cases.refit.keys]

    @property
    def groups(self) -> dict[str, list[str]]:
        """Return the keys that are drawn together, by the name of their group."""
        groups = self.intervals.groups
        for name, distribution in self.distributions.items():
            if keys := [key for key in keys_of(distribution) if key not in self.intervals.keys]:
                groups[name] = keys
        return groups | ({"fitted_parameters": self.fitted.keys} if self.fitted.keys else {})

    def values(self, replication: int, attempt: int) -> Values:
        """Return one draw's value of each key. A lever's value is a factor."""
        block, place = divmod(replication, BLOCK)
        return {key: x[place] for key, x in self._block(attempt, block).items()}

    def _block_of(self, attempt: int, block: int) -> dict[str, list[float]]:
        return self.at(self._quantiles_of(attempt, block))

    def at(self, quantiles: Quantiles) -> dict[str, list[float]]:
        """Return each key's values at these quantiles of the inputs."""
        drawn = {
            key: np.minimum(values, _highest_allowed(key))
            for distribution in self.distributions.values()
            for key, values in named.draw(distribution, self._means, quantiles).items()
            if key not in self.intervals.keys
        }
        drawn = self.intervals.draw(quantiles) | drawn | self.fitted.draw(quantiles)
        return {key: x.tolist() for key, x in drawn.items()}

    def config_with(self, values: Values) -> Config:
        return self._cases.config_with(values)

    def _config_of(self, replication: int, attempt: int) -> Config:
        return self.config_with(self.values(replication, attempt))

    def _case(self, policies: tuple[Policy, ...], replication: int, attempt: int) -> Case:
        """Return one draw's configuration and policies. Only strategies differ between draws."""
        config = self.config_of(replication, attempt)
        return Case(config, tuple(strategies(config)) if config.compares_strategies else policies)

    def case_with(self, policies: tuple[Policy, ...], replication: int, attempt: int) -> Case:
        """Return one draw with other strategies than the configured ones, on the same levers."""
        config = self.config_of(replication, attempt)
        values = self.values(replication, attempt)
        levers = (
            self._cases.levers_in(config.setting, values, x.levers or Levers()) for x in policies
        )
        return Case(
            config, tuple(replace(x, levers=y) for x, y in zip(policies, levers, strict=True))
        )

    def at_their_means(self) -> Config:
        """Return the configuration held still, with each input at the mean of its draws.

        A price or a count whose interval reaches far up has a mean well above its value. Current
        care and the levers stay at their values, so that a strategy changes what it says.
        """
        drawn = self._block(0, 0)
        means = {
            key: float(np.mean(x))
            for key, x in drawn.items()
            if not key.startswith((LEVERS, "care."))
        }
        return held_still(self.config_with(means))

    def highest(self) -> Config:
        """Return the configuration with every rate far up its distribution, to size arrays by."""
        high = {
            key: self._means[key] * (1 + _ROOM_SDS * x.relative_sd)
            for x in self.distributions.values()
            for key in x.keys
            if x.relative_sd and not key.startswith(LEVERS)
        } | self.fitted.highest(_ROOM_SDS)
        config = self.config_with({key: min(x, _highest_allowed(key)) for key, x in high.items()})
        # A drive that tests people several times a year needs room for the fastest pace allowed.
        if _PACE in self._means:
            return with_lever(config, _PACE, lambda pace, is_share: pace if is_share else np.inf)
        return config

    def most_demanding(self, replications: range) -> tuple[Config, ...]:
        """Return configurations that leave room for the draws of these replications."""
        if self._config.setting.is_fitted_to_figures:
            return ()  # Each draw takes the size at which it needs the configured room.
        if not self.intervals.groups:
            return (self.highest(),)
        drawn = [self.config_of(x, 0) for x in replications[:BLOCK]]
        worst = {
            id(config): config
            for demand in (_DEMANDS if drawn else ())
            for config in [max(drawn, key=lambda x: demand(x.setting) * x.setting.people.size)]
        }
        return (self.highest(), *worst.values())


@dataclass(frozen=True)
class Drawn:
    """This is the `draw` of an experiment whose inputs a sampler draws."""

    sampler: Sampler
    policies: tuple[Policy, ...]

    def __call__(self, replication: int, attempt: int) -> Case:
        return self.sampler.case(self.policies, replication, attempt)


def with_draws(
    experiment: Experiment, distributions: Mapping[str, Distribution | None] | None = None
) -> Experiment:
    """Return the experiment with its own inputs in each replication."""
    sampler = Sampler(experiment.config, distributions)
    room = sampler.most_demanding(experiment.replications)
    return replace(experiment, draw=Drawn(sampler, experiment.policies), room_for=room)


def with_policies(experiment: Experiment, policies: Sequence[Policy]) -> Experiment:
    """Return the experiment with other strategies, which share each draw's fitted setting."""
    draw = experiment.draw
    if isinstance(draw, Drawn):
        draw = lru_cache(maxsize=BLOCK)(partial(draw.sampler.case_with, tuple(policies)))
    return replace(experiment, policies=tuple(policies), draw=draw)


def held_still(config: Config) -> Config:
    """Return the configuration with every input at its value."""
    return with_values(config, {"uncertainty": "chance"})


def typical(config: Config) -> Config:
    """Return the configuration held still, at the means of its inputs if they are drawn."""
    return Sampler(config).at_their_means() if config.draws_inputs else config


def _is_free(key: str) -> bool:
    """Say whether a key can differ between draws, whatever the other parameters are."""
    return can_be_drawn(key) and not any(key in group for group in COMPETING)


def _highest_allowed(key: str) -> float:
    """Return the top of a key's declared range. A lever's factor has none."""
    return np.inf if key.startswith(LEVERS) else quantity_of(key).high


def _whole(key: str) -> str:
    """Return a key of the setting as a key of the whole configuration. A lever's is unchanged."""
    return key if key.startswith(LEVERS) else f"setting.{key}"
