"""Declare the options of `study=calibrate`, plan its runs and draw its findings."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from jaxtyping import Float

from hcvjax._errors import HcvjaxError
from hcvjax.economics._intervals import estimate
from hcvjax.engine.runner import Engine
from hcvjax.inputs import setting_file
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.results import Results
from hcvjax.report import brief, overview
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import HowMany, KeyGroup
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.quantities import Kind, Quantity, count
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.calibrate import page
from hcvjax.studies.calibrate.problem import Problem, fit, problem_of
from hcvjax.studies.findings import FRESH, Findings, InputFile, comparing, tabulate
from hcvjax.studies.options import Several

FILE_NAME = "calibrated.yaml"
_SHEETS = {
    "calibration_targets": TableNote(
        "Shares are fractions, and counts are of real people.", ("calendar_year",)
    ),
    "calibration_parameters": TableNote("Each parameter is in the unit of its key."),
}
# A parameter is hardly pinned down if the fit leaves over this share of its spread open.
_HARDLY_PINNED = 0.5


def _with_reachable_interval(config: Config, prevalence: np.ndarray | None) -> tuple[Config, str]:
    """Return the configuration with an antibody interval that the fitted burn-ins can reach.

    A fit to other targets can leave the survey's interval behind, which would fail the next run.
    The text returned says how the interval was moved, and is empty if it was not.
    """
    interval = config.setting.antibody_interval
    target = config.setting.calibration.targets.antibody_prevalence
    if interval is None or prevalence is None:
        return config, ""
    centre = target or float(np.nanmedian(prevalence))
    if interval[0] <= centre <= interval[1]:
        return config, ""
    moved = (
        tuple(min(float(f"{end * centre * 2 / sum(interval):.3g}"), 1.0) for end in interval)
        if centre
        else None
    )
    return with_values(
        config, {"setting.burn_in.antibody_interval": moved}
    ), f"moved by calibration to surround {centre:.2%}"


def _targets(problem: Problem, found: Float[np.ndarray, "runs targets"]) -> pd.DataFrame:
    """Return the table that sets the fit beside what it was fitted to."""
    plain = [{"name": name, "outcome": name} for name in problem.targets]
    observed = [
        {"name": name, **x.model_dump(), "target_low": x.interval[0], "target_high": x.interval[1]}
        for name, x in problem.observations.items()
    ]
    later = ["name", "year", "from_age_years", "to_age_years", "target_low", "target_high"]
    given = pd.DataFrame([*plain, *observed]).reindex(columns=["outcome", *later])
    table = given[["outcome"]].assign(target=problem.wanted, **estimate(found)._asdict())
    table["relative_error"] = table["mean"] / table["target"] - 1
    return table.join(given[later].astype(dict.fromkeys(later[1:], float))).rename(
        columns={"year": "calendar_year"}
    )


class CalibrateStudy(KeyGroup):
    name: Literal["calibrate"]
    burn_ins: Several
    gradient_burn_ins: Several
    # Burn-ins vary so much that 30 would reject a right answer half the time.
    confirmation_burn_ins: Annotated[int, count(400, 10**7)]
    tolerance: Annotated[float, Quantity(Kind.RATIO, low=1e-6)]
    max_trials: HowMany

    def plan(self, config: Config) -> list[Experiment]:
        """Check the problem, and make room for it. No trial can be planned before the last ends."""
        room = problem_of(config).corners()
        return [replace(comparing(config), replications=range(0), room_for=room)]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        """Fit the parameters, confirm them on fresh replications, and report on the new setting."""
        problem = problem_of(inputs.config)
        best = fit(problem, engine, self.burn_ins, self.gradient_burn_ins, self.max_trials)
        values = {key: float(f"{x:.4g}") for key, x in problem.values_at(best.position).items()}
        fresh = range(FRESH, FRESH + self.confirmation_burn_ins)
        found, antibodies = problem.sample(engine, "Confirmation", values, fresh)
        targets = _targets(problem, found)
        if not page.total_error(targets) < self.tolerance:
            raise HcvjaxError(page.failure(targets, values, self.tolerance))

        uncertainty = best.uncertainty(problem) if problem.observations else None
        even_shares = np.full(len(targets), self.tolerance / len(targets))
        room = best.room_left(problem.log_sd if uncertainty else even_shares)
        parameters = pd.DataFrame(
            {
                "key": problem.keys,
                "start": [value_at(inputs.config, key) for key in problem.keys],
                "fitted": list(values.values()),
                "low": problem.bounds[0],
                "high": problem.bounds[1],
                "room_left": room,
                "hardly_pinned": room > _HARDLY_PINNED,
                "log_sd": uncertainty.log_sd if uncertainty else np.nan,
            }
        )
        fitted = with_values(
            problem.config_with(values), {"setting.calibration.uncertainty": uncertainty}
        )
        sources = inputs.sources | dict.fromkeys(
            values, f"calibrated to {', '.join(targets['name'])}"
        )
        of_the_fit = ("", ".keys", ".log_sd", ".correlation")
        sources |= {f"setting.calibration.uncertainty{x}": "of that fit" for x in of_the_fit}
        fitted, moved = _with_reachable_interval(fitted, antibodies)
        sources |= {"setting.burn_in.antibody_interval": moved} if moved else {}

        lookup = tabulate(engine.simulate(comparing(fitted)))
        lookup.tables["calibration_targets"] = targets
        lookup.tables["calibration_parameters"] = parameters

        scenarios = lookup.scenarios
        answer = [
            *page.answer(
                targets, parameters, self.tolerance, self.confirmation_burn_ins, FILE_NAME
            ),
            brief.of(lookup, overview.best_of(lookup, scenarios))[0],
        ]
        sections = [
            *page.sections(targets, parameters),
            *overview.sections(lookup, scenarios, scenarios[-1]),
        ]
        warnings = [f"setting.burn_in.antibody_interval was {moved}."] if moved else []
        warnings += page.misses(targets)
        report = Report("Calibration", answer, sections, sections[0].table, warnings)
        file = InputFile("setting_file", setting_file.as_text(fitted, sources))
        return Findings(lookup, report, {FILE_NAME: file}, _SHEETS)
