"""The study's options, plan and tables."""

from typing import Literal

from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.compose import Inputs
from hcvjax.inputs.config import Config
from hcvjax.report import overview
from hcvjax.report.document import Report, Section
from hcvjax.studies.findings import Findings, comparing
from hcvjax.studies.options import Options
from hcvjax.studies.tables import tabulate


class ScenarioStudy(Options):
    name: Literal["scenario"]

    def plan(self, config: Config) -> list[Experiment]:
        return [comparing(config)]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        lookup = tabulate(results[0])

        scenarios = lookup.scenarios
        glance = overview.glance(lookup, scenarios)
        sections = [
            Section("At a glance", table=glance),
            *overview.sections(lookup, scenarios, scenarios[-1]),
        ]
        title = f"Hepatitis C: {scenarios[-1].policy.in_words}"
        return Findings(
            lookup, Report(title, overview.verdict(lookup, scenarios[-1]), sections, glance)
        )
