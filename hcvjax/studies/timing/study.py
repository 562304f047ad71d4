"""The study's options, plan and tables."""

from typing import Literal

from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.inputs.treatments import named_treatment
from hcvjax.outcomes.results import Results
from hcvjax.report import overview
from hcvjax.report.document import Report
from hcvjax.schema.config import Config
from hcvjax.schema.fields import Section
from hcvjax.schema.policy import Policy, policy_of
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import Findings, comparing, tabulate
from hcvjax.studies.options import Names, Uptakes
from hcvjax.studies.timing import page


class TimingStudy(Section):
    name: Literal["timing"]
    uptakes: Uptakes
    treatments: Names

    def plan(self, config: Config) -> list[Experiment]:
        return [comparing(config, policies_of(config, self, "study.treatments"))]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        config = inputs.config
        lookup = tabulate(results[0], against_annual=True)
        accounting = config.economics.accounting
        grid = page.Grid(lookup, self.uptakes, config.transmission)
        scenarios = lookup.scenarios
        sections = [
            *grid.sections([accounting]),
            *overview.sections(
                lookup,
                scenarios,
                overview.best_of(lookup, scenarios),
                grid.at_highest_uptake(accounting),
            ),
        ]
        return Findings(
            lookup,
            Report(
                "When and how often to treat",
                grid.answer(accounting),
                sections,
                grid.against_annual(accounting),
            ),
        )


def policies_of(config: Config, study: TimingStudy, key: str) -> list[Policy]:
    treatments = [named_treatment(config, name, key) for name in ("annual", *study.treatments)]
    return [
        policy_of(config, treatment.model_copy(update={"uptake": uptake}))
        for treatment in treatments
        for uptake in study.uptakes
    ]
