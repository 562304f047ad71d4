"""Declare the options of `study=timing`, plan its runs and draw its findings."""

from typing import Literal

from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.results import Results
from hcvjax.report import overview
from hcvjax.report.document import Report
from hcvjax.schema.config import Config
from hcvjax.schema.fields import KeyGroup
from hcvjax.schema.policy import Policy, policy_of
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import Findings, comparing, tabulate
from hcvjax.studies.options import Names, Uptakes, named_treatment
from hcvjax.studies.timing import page


class TimingStudy(KeyGroup):
    name: Literal["timing"]
    uptakes: Uptakes
    treatments: Names

    def plan(self, config: Config) -> list[Experiment]:
        return [comparing(config, policies_of(config, self, "study.treatments"))]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        config = inputs.config
        lookup = tabulate(results[0], against_annual=True)
        accounting = config.economics.accounting
        schedules = page.SchedulesByUptake(lookup, self.uptakes, config.transmission)
        scenarios = lookup.scenarios
        sections = [
            *schedules.sections([accounting]),
            *overview.sections(
                lookup,
                scenarios,
                overview.best_of(lookup, scenarios),
                schedules.at_highest_uptake(accounting),
            ),
        ]
        return Findings(
            lookup,
            Report(
                "When and how often to treat",
                schedules.answer(accounting),
                sections,
                schedules.against_annual(accounting),
            ),
        )


def policies_of(config: Config, study: TimingStudy, key: str) -> list[Policy]:
    """Return annual treatment and each of the study's treatments, at every uptake.

    An unknown treatment is reported at the configuration's `key`.
    """
    treatments = [named_treatment(config, name, key) for name in ("annual", *study.treatments)]
    return [
        policy_of(config, treatment.model_copy(update={"uptake": uptake}))
        for treatment in treatments
        for uptake in study.uptakes
    ]
