"""The study's options, plan and tables."""

from dataclasses import replace
from functools import cache
from typing import Annotated, Literal, NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from hcvjax._errors import HcvjaxError, listed
from hcvjax.economics._intervals import estimate
from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs import setting_file
from hcvjax.inputs.compose import Inputs
from hcvjax.inputs.config import Config, changed, replaced, value_at
from hcvjax.inputs.fields import Count, between
from hcvjax.report import overview
from hcvjax.report.document import Report
from hcvjax.studies.burn_ins import survey
from hcvjax.studies.calibrate import page
from hcvjax.studies.findings import FRESH, Findings, comparing
from hcvjax.studies.options import Options, Several
from hcvjax.studies.tables import tabulate

FILE_NAME = "calibrated.yaml"
# The optimiser moves each parameter's logarithm, scaled so that its bounds are 0 and 1.
Position = Float[np.ndarray, " parameters"]
_SLOPE_STEP = 0.1  # wide enough to see past the chance in a few events
_PULL_TO_START = 0.03  # settles only what the targets leave open
_EVEN_SD = 12**-0.5  # of a position, knowing only the bounds
_HARDLY_PINNED = 0.5  # of that SD still left after the fit


class Problem(NamedTuple):
    config: Config
    keys: list[str]
    bounds: Float[np.ndarray, "2 parameters"]
    targets: dict[str, float]

    def values_at(self, position: Position) -> dict[str, float]:
        low, high = self.bounds
        return dict(
            zip(self.keys, np.clip(low * (high / low) ** position, low, high).tolist(), strict=True)
        )

    def config_at(self, position: Position) -> Config:
        return changed(self.config, self.values_at(position), "setting.calibration.parameters")

    def start(self) -> Position:
        low, high = self.bounds
        values = np.clip([value_at(self.config, key) for key in self.keys], low, high)
        return np.asarray(np.clip(np.log(values / low) / np.log(high / low), 0.02, 0.98))

    def burn_ins(self, name: str, position: Position, replications: range) -> Experiment:
        setting = self.config.setting
        year = setting.burn_in.years if setting.start == "burn_in" else setting.calibration.years
        years = {
            "programme_years": max(
                self.config.programme_years, year - self.config.years_before_programme
            )
        }
        ends = [np.full(len(self.keys), end) for end in (0.0, 1.0)]
        config, *corners = (replaced(self.config_at(x), years) for x in (position, *ends))
        return Experiment(
            name, config, (), replications, room_for=tuple(corners), reading_year=year
        )


def problem_of(config: Config) -> Problem:
    calibration = config.setting.calibration
    targets = {name: value for name, value in calibration.targets if value is not None}
    free = calibration.free
    if not targets or min(targets.values()) == 0:
        raise HcvjaxError(
            "setting.calibration.targets: there is nothing to fit, or a target is 0; give a value "
            f"above 0 to one or more of {listed(dict(calibration.targets))}"
        )
    if not free or min(low for low, _ in free.values()) <= 0:
        raise HcvjaxError("setting.calibration.parameters: give at least one, with bounds above 0")
    for key in free:
        if not isinstance(value_at(config, key), float):
            raise HcvjaxError(
                f"setting.calibration.parameters: {key} is not a real number; choose a rate or a "
                "probability"
            )
    return Problem(config, list(free), np.array(list(free.values())).T, targets)


def fit(
    problem: Problem, study: "CalibrateStudy", engine: Engine
) -> tuple[Position, Float[np.ndarray, "targets parameters"]]:
    """The best position, and there the slopes of the targets' logarithms."""
    from scipy.optimize import least_squares  # slow to import

    start, wanted = problem.start(), np.log(list(problem.targets.values()))
    few, trials = min(study.gradient_burn_ins, study.burn_ins), []

    @cache
    def sample(position: tuple[float, ...], count: int) -> Float[np.ndarray, "burn_ins targets"]:
        trials.append(position)
        found = survey(
            engine, problem.burn_ins(f"Trial {len(trials)}", np.array(position), range(count))
        )
        return np.stack([found[name] for name in problem.targets], axis=1)

    def level(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(np.maximum(np.nan_to_num(estimate(values).mean), 1e-9)))

    def slopes(position: Position) -> np.ndarray:
        here = level(sample(tuple(position), study.burn_ins)[:few])
        steps = np.where(position + _SLOPE_STEP <= 1, _SLOPE_STEP, -_SLOPE_STEP)
        moved = [level(sample(tuple(position + step), few)) for step in np.diag(steps)]
        return np.asarray((np.array(moved) - here).T / steps)

    def errors(shifted: Position) -> np.ndarray:
        position = shifted - 1
        return np.append(
            level(sample(tuple(position), study.burn_ins)) - wanted,
            _PULL_TO_START * (position - start),
        )

    def jacobian(shifted: Position) -> np.ndarray:
        return np.vstack([slopes(shifted - 1), _PULL_TO_START * np.eye(start.size)])

    # Shifted away from 0, since the optimiser's first step and its tolerance scale with position.
    best = least_squares(
        errors,
        start + 1,
        jacobian,
        (1, 2),
        "dogbox",
        ftol=0.1,
        xtol=0.01,
        max_nfev=study.max_trials,
    )
    return best.x - 1, best.jac[: wanted.size]


def room_left(slopes: Float[np.ndarray, "targets parameters"], tolerance: float) -> Position:
    """The share of each parameter's spread over its bounds that the targets leave open, taking
    each target to be known to its even share of the tolerance, and the slopes to hold."""
    precision = (
        slopes.T @ slopes / (tolerance / len(slopes)) ** 2 + np.eye(slopes.shape[1]) / _EVEN_SD**2
    )
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(precision))) / _EVEN_SD)


def _with_reachable_interval(config: Config, prevalence: np.ndarray) -> tuple[Config, str]:
    """A fit to other targets can leave the survey's interval behind, and fail the next run."""
    interval, target = (
        config.setting.antibody_interval,
        config.setting.calibration.targets.antibody_prevalence,
    )
    centre = target or float(np.nanmedian(prevalence))
    if interval is None or interval[0] <= centre <= interval[1]:
        return config, ""
    moved = (
        tuple(min(float(f"{end * centre * 2 / sum(interval):.3g}"), 1.0) for end in interval)
        if centre
        else None
    )
    return replaced(
        config, {"setting.burn_in.antibody_interval": moved}
    ), f"moved by calibration to surround {centre:.2%}"


class CalibrateStudy(Options):
    takes_strategies = True

    name: Literal["calibrate"]
    burn_ins: Several
    gradient_burn_ins: Several
    # Burn-ins vary so much that 30 would reject a right answer half the time.
    confirmation_burn_ins: Annotated[int, between(400, 10**7, whole=True)]
    tolerance: Annotated[float, between(1e-6)]
    max_trials: Count

    def plan(self, config: Config) -> list[Experiment]:
        """Each trial depends on the last, so this only checks the problem and makes room for it."""
        problem = problem_of(config)
        return [
            replace(
                comparing(config),
                replications=range(0),
                room_for=problem.burn_ins("", problem.start(), range(0)).room_for,
            )
        ]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        problem = problem_of(inputs.config)
        position, slopes = fit(problem, self, engine)
        values = {key: float(f"{value:.4g}") for key, value in problem.values_at(position).items()}
        fitted = changed(inputs.config, values, "setting.calibration.parameters")
        fresh = problem.burn_ins(
            "Confirmation", position, range(FRESH, FRESH + self.confirmation_burn_ins)
        )
        found = survey(engine, replace(fresh, config=replaced(fresh.config, values)))
        targets = pd.DataFrame(
            {
                "outcome": name,
                "target": target,
                **{k: float(x) for k, x in estimate(found[name])._asdict().items()},
            }
            for name, target in problem.targets.items()
        )
        targets["relative_error"] = targets["mean"] / targets["target"] - 1
        if not targets["relative_error"].abs().sum(skipna=False) < self.tolerance:
            raise HcvjaxError(page.failure(targets, values, self.tolerance))

        room = room_left(slopes, self.tolerance)
        parameters = pd.DataFrame(
            {
                "key": problem.keys,
                "start": [value_at(inputs.config, key) for key in problem.keys],
                "fitted": list(values.values()),
                "low": problem.bounds[0],
                "high": problem.bounds[1],
                "room_left": room,
                "hardly_pinned": room > _HARDLY_PINNED,
            }
        )
        sources = inputs.sources | dict.fromkeys(
            values, f"calibrated to {', '.join(problem.targets)}"
        )
        fitted, moved = _with_reachable_interval(fitted, found["antibody_prevalence"])
        sources |= {"setting.burn_in.antibody_interval": moved} if moved else {}

        lookup = tabulate(engine.simulate(comparing(fitted)))
        lookup.tables.update(
            {
                "calibration_targets": targets,
                "calibration_parameters": parameters,
            }
        )

        scenarios = lookup.scenarios
        answer = [
            *page.answer(
                targets, parameters, self.tolerance, self.confirmation_burn_ins, FILE_NAME
            ),
            overview.verdict(lookup, scenarios[-1])[0],
        ]
        sections = [
            *page.sections(targets, parameters),
            *overview.sections(lookup, scenarios, scenarios[-1]),
        ]
        warnings = [f"setting.burn_in.antibody_interval was {moved}."] if moved else []
        report = Report("Calibration", answer, sections, sections[0].table, warnings)
        return Findings(lookup, report, {FILE_NAME: setting_file.as_text(fitted.setting, sources)})
