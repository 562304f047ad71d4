"""Give each replication its own inputs, from whatever says how uncertain each is."""

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import lru_cache, partial
from itertools import groupby
from typing import Self

import numpy as np
from jaxtyping import Int

from hcvjax.countries import first_year
from hcvjax.schema import drawn
from hcvjax.schema.config import Config
from hcvjax.schema.drawn import PerDraw
from hcvjax.schema.intervals import can_be_drawn, quantity_of
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.policy import Policy
from hcvjax.schema.setting import Setting
from hcvjax.setup.experiment import Attempts, Case, Experiment, first_attempts
from hcvjax.studies.draws import distributions as named
from hcvjax.studies.draws.cases import Cases, DrawnValues, levers_in
from hcvjax.studies.draws.distributions import COMPETING, Distribution, keys_of
from hcvjax.studies.draws.intervals import Fitted, Intervals
from hcvjax.studies.draws.quantiles import BLOCK, Block, EvenQuantiles, OfDraws, Quantiles
from hcvjax.studies.options import LEVERS, check_lever, is_switched_on, matters, with_lever

_PACE = f"{LEVERS}share_per_year"
# The arrays are sized for rates this many standard deviations above their means. Their own margin
# for chance covers the rest.
_ROOM_SDS = 3
_CACHED_BLOCKS = 256
# Each of these measures, for a simulated person, something that takes room in the arrays.
_DEMANDS: tuple[Callable[[Setting], PerDraw], ...] = (
    first_year.prevalence_of,
    lambda x: sum(first_year.infections_of(x)),
    lambda x: x.survey.injecting_prevalence,
    lambda x: x.injecting.start_probability_per_visit,
    lambda x: x.clinics.infection_probability,
)


class Sampler:
    """A key is drawn from its interval, or else from a fit's uncertainty or its distribution.

    A draw depends only on the seed, the run's number of draws, the replication and the attempt.
    `quantiles_of` may give other quantiles than the seed's own.
    """

    def __init__(
        self,
        config: Config,
        distributions: Mapping[str, Distribution | None] | None = None,
        quantiles_of: Callable[[Block], Quantiles] | None = None,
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
        self._draws = config.replications
        self._values_in = lru_cache(_CACHED_BLOCKS)(lambda x: self.at(self._quantiles_of(x)))
        self._fitted_in = lru_cache(_CACHED_BLOCKS)(
            lambda x: self._cases.setting_with(self._values_in(x))
        )

    def for_so_many(self, draws: int) -> Self:
        """Return a sampler of the same inputs, whose first so many draws are even by themselves."""
        other = copy(self)
        other._draws = draws
        return other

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

    def values(self, attempts: Attempts) -> DrawnValues:
        """Return each key's value in these draws. A lever's value is a factor."""
        parts = [
            {key: x[rows] for key, x in self._values_in(block).items()}
            for block, rows in self._blocks_of(attempts)
        ]
        return drawn.joined(parts)

    def at(self, quantiles: Quantiles) -> dict[str, OfDraws]:
        """Return each key's values at these quantiles of the inputs."""
        distributed = {
            key: np.minimum(values, _highest_allowed(key))
            for distribution in self.distributions.values()
            for key, values in named.draw(distribution, self._means, quantiles).items()
            if key not in self.intervals.keys
        }
        return self.intervals.draw(quantiles) | distributed | self.fitted.draw(quantiles)

    def config_with(self, values: DrawnValues) -> Config:
        """Return the configuration with these values set, and its setting fitted again."""
        return with_values(self._config, {"setting": self._cases.setting_with(values)})

    def case_of(self, policies: tuple[Policy, ...], attempts: Attempts) -> Case:
        """Return the setting of each of these draws, and the policies as each carries them out."""
        values = self.values(attempts)
        setting = self.setting_of(attempts)
        levers = (x.levers and levers_in(self._config, setting, values, x.levers) for x in policies)
        config = with_values(self._config, {"setting": setting})
        return Case(config, policies).with_numbers(config, tuple(levers))

    def setting_of(self, attempts: Attempts) -> Setting:
        if not self._cases.refit.keys:
            return self._cases.setting_with(self.values(attempts))
        blocks = self._blocks_of(attempts)  # A fit is dear enough to be made once, for a block.
        return drawn.joined([drawn.draws_of(self._fitted_in(x), rows) for x, rows in blocks])

    def _blocks_of(self, attempts: Attempts) -> Iterator[tuple[Block, Int[np.ndarray, " draws"]]]:
        """Yield the block of each run of neighbouring attempts, with their places in it."""
        for block, own in groupby(
            attempts.tolist(), lambda x: Block.holding(x[0], x[1], self._draws)
        ):
            yield block, np.array([replication - block.first for replication, _ in own])

    def at_their_means(self) -> Config:
        """Return the configuration held still, with each input at the mean of its draws.

        A price or a count whose interval reaches far up has a mean well above its value. Current
        care and the levers stay at their values, so that a strategy changes what it says.
        """
        means = {
            key: float(np.mean(x))
            for key, x in self._values_in(Block(0, 0, BLOCK)).items()
            if not key.startswith((LEVERS, "care."))
        }
        care = {"setting.care": self._config.setting.care}  # The fit would have moved it.
        return held_still(with_values(self.config_with(means), care))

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
        some = replications[:BLOCK]
        if not (self.intervals.groups and some):
            return (self.highest(),)
        setting = self.setting_of(first_attempts(some))
        worst = dict.fromkeys(int(np.argmax(demand(setting))) for demand in _DEMANDS)
        settings = (drawn.draws_of(setting, x) for x in worst)
        return (self.highest(), *(with_values(self._config, {"setting": x}) for x in settings))


def with_draws(
    experiment: Experiment, distributions: Mapping[str, Distribution | None] | None = None
) -> Experiment:
    """Return the experiment with its own inputs in each replication."""
    sampler = Sampler(experiment.config, distributions)
    room = sampler.most_demanding(experiment.replications)
    return replace(experiment, draw=sampler, room_for=room)


def with_fewer(experiment: Experiment, most: int) -> Experiment:
    """Return the experiment with at most so many replications, whose draws are even again."""
    some = experiment.replications[:most]
    draw = experiment.draw
    draw = draw.for_so_many(len(some)) if isinstance(draw, Sampler) else draw
    return replace(experiment, replications=some, draw=draw)


def held_still(config: Config) -> Config:
    """Return the configuration with every input at its value."""
    return with_values(config, {"uncertainty": "chance"})


def _is_free(key: str) -> bool:
    """Say whether a key can differ between draws, whatever the other parameters are."""
    return can_be_drawn(key) and not any(key in group for group in COMPETING)


def _highest_allowed(key: str) -> float:
    """Return the top of a key's declared range. A lever's factor has none."""
    return np.inf if key.startswith(LEVERS) else quantity_of(key).high


def _whole(key: str) -> str:
    """Return a key of the setting as a key of the whole configuration. A lever's is unchanged."""
    return key if key.startswith(LEVERS) else f"setting.{key}"
