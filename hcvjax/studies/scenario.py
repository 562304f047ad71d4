"""One treatment policy against the status quo."""

from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.compose import Job
from hcvjax.inputs.config import Config
from hcvjax.report import overview
from hcvjax.report.document import Report, Section
from hcvjax.report.reading import in_words, strategy_of
from hcvjax.studies.findings import Findings, comparing, reading_of
from hcvjax.studies.tables import tabulate


def plan(config: Config) -> list[Experiment]:
    return [comparing(config)]


def conclude(job: Job, engine: Engine, results: list[Results]) -> Findings:
    tables = tabulate(results[0])
    reading = reading_of(job.config, tables)
    labels = reading.scenarios["scenario"].tolist()
    glance = overview.glance(reading, labels)
    sections = [
        Section("At a glance", table=glance),
        *overview.sections(reading, labels, labels[-1]),
    ]
    title = f"Hepatitis C: {in_words(strategy_of(labels[-1]))}"
    return Findings(tables, Report(title, overview.verdict(reading, labels[-1]), sections, glance))
