"""This module says what is fitted to what, and how a trial is simulated."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax._errors import HcvjaxError, listed
from hcvjax.engine.runner import Engine
from hcvjax.model.clock import LONGEST_PROGRAMME_YEARS
from hcvjax.outcomes.measures import measured, row_of, rows_by_age
from hcvjax.schema.calibration import Observation
from hcvjax.schema.config import Config
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.policy import NO_ROUNDS
from hcvjax.schema.validation import with_validated_values
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.burn_ins import survey

# The optimiser moves each parameter's logarithm, scaled so that its bounds are 0 and 1.
Position = Float[np.ndarray, " parameters"]
ASSUMED_LOG_SD = 0.1  # A target with no interval gets this spread, which is about 20% either way.
Z_95 = 1.96  # A normal 95% interval reaches this many standard deviations each way.
_START_RANGE = (0.02, 0.98)  # The first position is kept just inside the bounds.


class Problem(NamedTuple):
    """A problem holds the parameters to fit, their bounds, and what they are fitted to.

    An array by target has the plain `targets` first, and then the `observations`.
    """

    config: Config
    keys: list[str]
    bounds: Float[np.ndarray, "2 parameters"]
    targets: dict[str, float]
    observations: dict[str, Observation]

    @property
    def wanted(self) -> Float[np.ndarray, " targets"]:
        """Return the value that each target asks for."""
        return np.array([*self.targets.values(), *(x.value for x in self.observations.values())])

    @property
    def log_sd(self) -> Float[np.ndarray, " targets"]:
        """Return how well each target is known, as the standard deviation of its logarithm."""
        own = map(_log_sd, self.observations.values())
        return np.array([*[ASSUMED_LOG_SD] * len(self.targets), *own])

    def values_at(self, position: Position) -> dict[str, float]:
        """Return each parameter's value at a position, by its key."""
        low, high = self.bounds
        return dict(
            zip(self.keys, np.clip(low * (high / low) ** position, low, high).tolist(), strict=True)
        )

    def config_with(self, values: dict[str, float]) -> Config:
        return with_validated_values(self.config, values, "setting.calibration.parameters")

    def start(self) -> Position:
        """Return the position of the setting's own values."""
        low, high = self.bounds
        values = np.clip([value_at(self.config, key) for key in self.keys], low, high)
        return np.asarray(np.clip(np.log(values / low) / np.log(high / low), *_START_RANGE))

    def corners(self) -> tuple[Config, ...]:
        """Return the configurations with all parameters at their lower and at their upper bounds.

        The engine leaves room for both, so that every trial can use the same kernels.
        """
        ends = (np.full(len(self.keys), end) for end in (0.0, 1.0))
        return tuple(self._long_enough(self.config_with(self.values_at(x))) for x in ends)

    def sample(
        self, engine: Engine, name: str, values: dict[str, float], replications: range
    ) -> tuple[Float[np.ndarray, "replications targets"], np.ndarray | None]:
        """Simulate a trial, and return each replication's value of each target.

        Each replication's antibody prevalence is returned too, or None if there is no plain target.
        """
        config = self.config_with(values)
        room = self.corners()
        columns = []
        antibodies = None
        if self.targets:
            long = self._long_enough(config)
            reading = Experiment(
                name, long, (), replications, room_for=room, reading_year=self._reading_year
            )
            found = survey(engine, reading)
            columns = [found[x] for x in self.targets]
            antibodies = found["antibody_prevalence"]
        if observed := list(self.observations.values()):
            config = self._from_survey(config)
            results = engine.simulate(
                Experiment(
                    f"{name}, by year",
                    config,
                    (NO_ROUNDS,),
                    replications,
                    room_for=room,
                    years_by_age=rows_by_age(config, observed),
                )
            )
            columns += [measured(results, x)[:, 0] for x in observed]
        return np.stack(columns, axis=1), antibodies

    @property
    def _reading_year(self) -> int:
        """Return how many years after the simulation's start the plain targets are read."""
        setting = self.config.setting
        return setting.burn_in.years if setting.start == "burn_in" else setting.calibration.years

    def _long_enough(self, config: Config) -> Config:
        """Return the configuration with a programme that lasts until every target is read."""
        years = [config.programme_years, self._reading_year - config.years_before_programme]
        years += [row_of(config, x.year) for x in self.observations.values()]
        return with_values(config, {"programme_years": max(years)})

    def _from_survey(self, config: Config) -> Config:
        """Return the configuration that runs from the survey until the last observation."""
        bare = {"start_year": None, "horizon_year": None, "economics.follow_up_years": 0}
        config = with_values(config, bare)
        last = max(row_of(config, x.year) for x in self.observations.values())
        changes = {"programme_years": last, "economics.accounting": "standard"}
        return with_values(config, changes | {"transmission": True})


def _log_sd(observation: Observation) -> float:
    """Return the standard deviation of an observation's logarithm, from its 95% interval.

    An interval that starts at 0 is known by its upper half alone.
    """
    low, high = observation.interval
    if low == 0:
        return max(math.log(high / observation.value) / Z_95, ASSUMED_LOG_SD)
    return math.log(high / low) / (2 * Z_95)


def problem_of(config: Config) -> Problem:
    """Return the problem that the setting's calibration describes, or raise if it is unsound."""
    calibration = config.setting.calibration
    targets = {name: value for name, value in calibration.targets if value is not None}
    observations = {name: x for name, x in calibration.observations.items() if x}
    free = calibration.free
    if not (targets or observations) or 0 in targets.values():
        raise HcvjaxError(
            "setting.calibration.targets: there is nothing to fit, or a target is 0; give a value "
            f"above 0 to one or more of {listed(dict(calibration.targets))}"
        )
    for name, observation in observations.items():
        _check_observation(config, f"setting.calibration.observations.{name}", observation)
    if not free or min(low for low, _ in free.values()) <= 0:
        raise HcvjaxError("setting.calibration.parameters: give at least one, with bounds above 0")
    for key in free:
        if value_at(config, key) is None:
            raise HcvjaxError(
                f"setting.calibration.parameters: {key} is null; give it a value to start from"
            )
        if not isinstance(value_at(config, key), float):
            raise HcvjaxError(
                f"setting.calibration.parameters: {key} is not a real number; choose a rate or a "
                "probability"
            )
    return Problem(config, list(free), np.array(list(free.values())).T, targets, observations)


def _check_observation(config: Config, key: str, observation: Observation) -> None:
    """Raise if the observation's year, outcome or ages cannot be simulated."""
    first = config.setting.survey_year
    if first is None:
        raise HcvjaxError(
            f"{key}: a year needs a calendar; start from a survey, and give setting.survey.year"
        )
    last = first + LONGEST_PROGRAMME_YEARS - 1
    if not first <= observation.year <= last:
        raise HcvjaxError(
            f"{key}: {observation.year} cannot be simulated from the survey of {first}; give a "
            f"year from {first} to {last}, or set this observation to null"
        )
    rate = "setting.injecting.extra_deaths_per_year"
    can_die = value_at(config, rate) or rate in config.setting.calibration.free
    if observation.outcome == "injecting_deaths" and not can_die:
        raise HcvjaxError(f"{key}: nobody dies of injecting in this setting; give or fit {rate}")
    if (observation.from_age_years or 0) >= config.setting.people.max_age_years:
        raise HcvjaxError(f"{key}: nobody is that old; lower from_age_years")
