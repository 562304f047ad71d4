"""When, and how often, should treatment be offered?"""

from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.compose import Job, named_treatment
from hcvjax.inputs.config import Config
from hcvjax.inputs.policy import Policy, policy_of
from hcvjax.inputs.study import TimingStudy
from hcvjax.report import overview
from hcvjax.report import timing as page
from hcvjax.report.document import Report
from hcvjax.studies.findings import Findings, comparing, reading_of
from hcvjax.studies.tables import tabulate


def policies_of(config: Config, study: TimingStudy, key: str) -> list[Policy]:
    treatments = [named_treatment(config, name, key) for name in ("annual", *study.treatments)]
    return [
        policy_of(config, treatment.model_copy(update={"uptake": uptake}))
        for treatment in treatments
        for uptake in study.uptakes
    ]


def plan(config: Config) -> list[Experiment]:
    assert isinstance(config.study, TimingStudy)
    return [comparing(config, policies_of(config, config.study, "study.treatments"))]


def conclude(job: Job, engine: Engine, results: list[Results]) -> Findings:
    config = job.config
    assert isinstance(config.study, TimingStudy)
    tables = tabulate(results[0], against_annual=True)
    reading, accounting = reading_of(config, tables), config.economics.accounting
    grid = page.Grid(reading, config.study.uptakes, config.transmission)
    labels = reading.scenarios["scenario"].tolist()
    sections = [
        *grid.sections([accounting]),
        *overview.sections(
            reading, labels, overview.best_of(reading, labels), grid.at_highest_uptake(accounting)
        ),
    ]
    return Findings(
        tables,
        Report(
            "When and how often to treat",
            grid.answer(accounting),
            sections,
            grid.against_annual(accounting),
        ),
    )
