"""Say what is fitted to what, and fit it by weighted least squares on logarithms."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax._errors import HcvjaxError, listed
from hcvjax.countries.estimates import Z_95
from hcvjax.economics._intervals import estimate
from hcvjax.engine.runner import Engine
from hcvjax.model.state.clock import LONGEST_PROGRAMME_YEARS
from hcvjax.outcomes.measures import measured, row_of, rows_by_age
from hcvjax.schema.calibration import Observation, Uncertainty
from hcvjax.schema.config import Config
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.policy import NO_ROUNDS
from hcvjax.schema.validation import with_validated_values
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.burn_ins import survey

# The optimiser moves each parameter's logarithm, scaled so that its bounds are 0 and 1.
Position = Float[np.ndarray, " parameters"]
ASSUMED_LOG_SD = 0.1  # A target with no interval gets this spread, which is about 20% either way.
_START_RANGE = (0.02, 0.98)  # The first position is kept just inside the bounds.
_SLOPE_STEP = 0.1  # This step is wide enough to see past the chance in a few events.
_PULL_TO_START = 0.03  # This weight is so small that it settles only what the targets leave open.
_EVEN_SD = 12**-0.5  # The standard deviation of a position spread evenly from 0 to 1.
_SMALLEST_MEAN = 1e-9  # A mean of 0 is raised to this, so that it has a logarithm.
_ERROR_TOLERANCE = 0.1  # The fit ends when a step lowers the squared errors by under this share.
_STEP_TOLERANCE = 0.01  # It also ends when a step is under this share of the shifted position.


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


class Fit(NamedTuple):
    position: Position
    # The slopes of the targets' logarithms against the position.
    slopes: Float[np.ndarray, "targets parameters"]

    def covariance(self, log_sd: np.ndarray) -> Float[np.ndarray, "parameters parameters"]:
        """Return the position's covariance, if the targets are known to within `log_sd`.

        This is Laplace's approximation, which takes the slopes to hold everywhere.
        """
        scaled = self.slopes / log_sd[:, None]
        return np.linalg.inv(scaled.T @ scaled + np.eye(self.position.size) / _EVEN_SD**2)

    def room_left(self, log_sd: np.ndarray) -> Position:
        """Return the share of each parameter's spread over its bounds that the targets leave."""
        return np.asarray(np.sqrt(np.diag(self.covariance(log_sd))) / _EVEN_SD)

    def uncertainty(self, problem: Problem) -> Uncertainty:
        """Return the spreads and correlations of the parameters' logarithms, for the setting."""
        covariance = self.covariance(problem.log_sd)
        (low, high) = problem.bounds
        sd = np.sqrt(np.diag(covariance))
        correlation = (covariance + covariance.T) / 2 / np.outer(sd, sd)
        return Uncertainty(
            keys=tuple(key.removeprefix("setting.") for key in problem.keys),
            log_sd=np.round(sd * np.log(high / low), 3).tolist(),
            correlation=np.round(correlation, 3).tolist(),
        )


def fit(problem: Problem, engine: Engine, runs: int, runs_for_slopes: int, max_trials: int) -> Fit:
    """Return the best fit that is found within `max_trials`.

    Every trial has the same replications, so two trials differ by their parameters alone.
    """
    from scipy.optimize import least_squares  # It is slow to import, and few runs need it.

    start = problem.start()
    wanted = np.log(problem.wanted)
    weights = ASSUMED_LOG_SD / problem.log_sd
    few = min(runs_for_slopes, runs)
    trials = []

    @cache
    def sample(position: tuple[float, ...], count: int) -> Float[np.ndarray, "runs targets"]:
        """Simulate `count` replications at a position, and return their value of each target."""
        trials.append(position)
        values = problem.values_at(np.array(position))
        return problem.sample(engine, f"Trial {len(trials)}", values, range(count))[0]

    def level(values: np.ndarray) -> np.ndarray:
        """Return the logarithm of each target's mean."""
        return np.asarray(np.log(np.maximum(np.nan_to_num(estimate(values).mean), _SMALLEST_MEAN)))

    def slopes(position: Position) -> np.ndarray:
        """Return how each target's logarithm changes with each parameter, by a step in each."""
        here = level(sample(tuple(position), runs)[:few])
        steps = np.where(position + _SLOPE_STEP <= 1, _SLOPE_STEP, -_SLOPE_STEP)
        moved = [level(sample(tuple(position + step), few)) for step in np.diag(steps)]
        return np.asarray((np.array(moved) - here).T / steps)

    def errors(shifted: Position) -> np.ndarray:
        """Return the weighted misses, and then each parameter's weak pull towards its start."""
        position = shifted - 1
        misses = level(sample(tuple(position), runs)) - wanted
        return np.append(weights * misses, _PULL_TO_START * (position - start))

    def jacobian(shifted: Position) -> np.ndarray:
        """Return the slopes of `errors`."""
        weighted = weights[:, None] * slopes(shifted - 1)
        return np.vstack([weighted, _PULL_TO_START * np.eye(start.size)])

    # The optimiser sees each position plus 1, since its first step and its tolerance scale with the
    # position and would vanish near 0.
    best = least_squares(
        errors,
        start + 1,
        jacobian,
        (1, 2),
        "dogbox",
        ftol=_ERROR_TOLERANCE,
        xtol=_STEP_TOLERANCE,
        max_nfev=max_trials,
    )
    return Fit(best.x - 1, best.jac[: wanted.size] / weights[:, None])
