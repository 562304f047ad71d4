"""Declare the options of `study=paper`, plan its runs and draw its findings."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from hcvjax._files import CONF
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.results import Results
from hcvjax.report import overview
from hcvjax.report.document import Note, Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import AccountingName, Config
from hcvjax.schema.fields import KeyGroup
from hcvjax.schema.keys import with_values
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import Findings, comparing, tabulate
from hcvjax.studies.paper import page
from hcvjax.studies.timing import study as timing
from hcvjax.studies.timing.page import SchedulesByUptake
from hcvjax.studies.uptake import page as uptake_page
from hcvjax.studies.uptake import study as uptake
from hcvjax.studies.validate import page as validation
from hcvjax.studies.validate import study as validate

_COMPARISON = TableNote(
    "Das et al.'s results beside ours. Money is in {money}; shares are fractions."
)
_ACCOUNTINGS: tuple[AccountingName, ...] = ("standard", "published")


class PaperStudy(KeyGroup):
    name: Literal["paper"]
    uptake: uptake.UptakeStudy
    timing: timing.TimingStudy
    validation: validate.ValidateStudy

    def plan(self, config: Config) -> list[Experiment]:
        """Return one experiment for the policies on uptake and timing, and then the cohorts."""
        config = with_values(config, {"transmission": True})
        policies = uptake.policies_of(config, self.uptake) + timing.policies_of(
            config, self.timing, "study.timing.treatments"
        )
        return [
            replace(comparing(config, policies), both_accountings=True),
            *validate.cohorts(config, self.validation),
        ]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        lookup = tabulate(results[0], _ACCOUNTINGS, against_annual=True)
        lookup.tables["comparison"] = compare(lookup.tables["summary"])
        lookup.tables["uptake"] = pd.concat(
            [uptake.analyse(results[0], self.uptake, x) for x in _ACCOUNTINGS], ignore_index=True
        )
        lookup.tables["validation"] = validate.analyse(engine, self.validation, results)

        schedules = SchedulesByUptake(lookup, self.timing.uptakes, transmission=True)
        scenarios = lookup.where(accounting="standard", transmission=True)
        sections = [
            page.conclusions(lookup, schedules),
            page.agreement(lookup.tables["comparison"]),
            *uptake_page.sections(lookup, _ACCOUNTINGS),
            *schedules.sections(_ACCOUNTINGS),
            *page.published_tables(lookup),
            validation.section(lookup.tables["validation"], self.validation.burn_ins),
            *overview.sections(
                lookup,
                scenarios,
                overview.best_of(lookup, scenarios),
                schedules.at_highest_uptake("standard"),
            ),
        ]
        critical = uptake_page.critical(lookup, "standard", self.uptake.threshold_per_person)
        answer = page.answer(lookup, schedules)
        notes = [
            Note("Validation", validation.answer(lookup.tables["validation"])),
            Note("Critical uptake", critical),
        ]
        answer = replace(answer, notes=[*answer.notes, *notes])
        return Findings(
            lookup,
            Report(
                "Das et al., reproduced",
                answer,
                sections,
                page.by_outcome(lookup.tables["comparison"]),
            ),
            sheets={**uptake.SHEETS, "comparison": _COMPARISON, **validate.SHEETS},
        )


def compare(summary: pd.DataFrame) -> pd.DataFrame:
    """Return each published cell beside ours, under the accounting that we infer it used."""
    published = pd.read_csv(CONF / "data/published_results.csv", comment="#")
    keys = ["treatment", "uptake", "transmission", "outcome"]
    ours = summary[summary["accounting"] == "published"].drop_duplicates(keys, keep="last")
    ours = ours[[*keys, "mean", "sd"]].rename(columns={"mean": "simulated", "sd": "simulated_sd"})
    table = published.merge(ours, on=keys, how="left")
    error = table["simulated"] - table["mean"]
    # The status quo's NMB is 0 by definition, on both sides.
    return table.assign(
        relative_error=(error / table["mean"].replace(0, np.nan)).mask(error == 0, 0.0)
    )
