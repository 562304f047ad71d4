"""The study's options, plan and tables."""

from typing import Literal

from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.compose import Inputs
from hcvjax.inputs.config import Config
from hcvjax.report import overview, value
from hcvjax.report.document import Report, Section
from hcvjax.studies.findings import Findings, comparing
from hcvjax.studies.options import Options
from hcvjax.studies.tables import tabulate


class ScenarioStudy(Options):
    takes_strategies = True

    name: Literal["scenario"]

    def plan(self, config: Config) -> list[Experiment]:
        return [comparing(config)]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        lookup = tabulate(results[0])

        scenarios = lookup.scenarios
        glance, focus = overview.glance(lookup, scenarios), overview.best_of(lookup, scenarios)
        sections = [
            Section("At a glance", table=glance),
            *overview.sections(lookup, scenarios, focus),
        ]
        subject = f"{len(scenarios) - 1} strategies" if scenarios[2:] else focus.policy.in_words
        answer = value.answer if focus.policy.is_strategy else overview.verdict
        report = Report(f"Hepatitis C: {subject}", answer(lookup, focus), sections, glance)
        return Findings(lookup, report)
