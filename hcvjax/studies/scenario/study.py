"""Declare the options of `study=scenario`, plan its runs and draw its findings."""

from typing import Literal

from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.comparisons import outcomes_of
from hcvjax.outcomes.results import Results
from hcvjax.report import brief, choice, overview, value
from hcvjax.report.document import Report, Section
from hcvjax.schema import fields
from hcvjax.schema.config import Config
from hcvjax.schema.fields import Text
from hcvjax.schema.policy import Scenario
from hcvjax.setup.experiment import Experiment
from hcvjax.studies import explain
from hcvjax.studies.findings import Findings, check_focus, comparing, tabulate
from hcvjax.studies.scenario import trimming


class ScenarioStudy(fields.KeyGroup):
    name: Literal["scenario"]
    focus: Text | None = None
    explain: bool = True

    def plan(self, config: Config) -> list[Experiment]:
        check_focus(config, self.focus)
        return [comparing(config)]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        [found] = results
        strategies = list(inputs.config.named_strategies)
        name = self.focus or (strategies[0] if len(strategies) == 1 else None)
        whole = _focus_of(found, name)
        explained = explain.contributions(engine, found, whole) if self.explain else {}
        plan = trimming.trimmed(found.experiment, whole.policy, explained.get("contributions"))
        # A question about one strategy, as in a sweep of its levers, gets no row for another.
        found = plan.joined_to(found, engine) if plan and not name else found
        focus = _focus_of(found, name)
        if focus != whole:
            explained = explain.contributions(engine, found, focus)
        if self.explain:
            explained |= explain.transmission(engine, found, focus)
        lookup = tabulate(found)
        lookup.tables.update(explained)

        scenarios = lookup.scenarios
        answer = brief.of(lookup, focus)
        files = {}
        if plan and (name or focus != whole):
            answer = answer.led_by(plan.offer if name else plan.note)
            files = {trimming.FILE_NAME: plan.file}
        glance = value.glance(lookup, choice.best_first(lookup, scenarios))
        sections = [
            Section("At a glance", table=glance),
            *overview.sections(lookup, scenarios, focus),
        ]
        subject = f"{len(scenarios)} choices compared" if scenarios[2:] else focus.policy.in_words
        title = f"Hepatitis C in {inputs.config.setting.name}: {subject}"
        return Findings(lookup, Report(title, answer, sections, glance), files)


def _focus_of(results: Results, name: str | None) -> Scenario:
    """Return the strategy of that name, or else the best but for the status quo.

    It reads the results themselves, so that the tables are made only once all are simulated.
    """
    accounting = results.experiment.config.economics.accounting
    benefits = outcomes_of(results, accounting)["nmb"].mean(axis=0)
    _, best = max(
        zip(benefits, results.experiment.policies, strict=True),
        key=lambda x: (x[1].treatment == name, not x[1].is_status_quo, x[0]),
    )
    return Scenario(best, accounting)
