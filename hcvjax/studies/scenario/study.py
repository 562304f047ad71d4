"""Declare the options of `study=scenario`, plan its runs and draw its findings."""

from typing import Literal

from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.results import Results
from hcvjax.report import overview, value
from hcvjax.report.document import Report, Section
from hcvjax.schema import fields
from hcvjax.schema.config import Config
from hcvjax.schema.fields import Text
from hcvjax.setup.experiment import Experiment
from hcvjax.studies import explain
from hcvjax.studies.findings import Findings, check_focus, comparing, tabulate


class ScenarioStudy(fields.KeyGroup):
    name: Literal["scenario"]
    focus: Text | None = None
    explain: bool = True

    def plan(self, config: Config) -> list[Experiment]:
        check_focus(config, self.focus)
        return [comparing(config)]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        lookup = tabulate(results[0])

        scenarios = lookup.scenarios
        glance = value.glance(lookup, scenarios)
        focus = overview.best_of(lookup, scenarios)
        focus = next((x for x in scenarios if x.policy.treatment == self.focus), focus)
        if self.explain:
            lookup.tables.update(explain.tables_of(engine, results[0], focus))
        sections = [
            Section("At a glance", table=glance),
            *overview.sections(lookup, scenarios, focus),
        ]
        subject = f"{len(scenarios) - 1} strategies" if scenarios[2:] else focus.policy.in_words
        title = f"Hepatitis C in {inputs.config.setting.name}: {subject}"
        report = Report(title, value.answer(lookup, focus), sections, glance)
        return Findings(lookup, report)
