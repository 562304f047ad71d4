"""The whole of Das et al., beside the published tables and under both accountings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hcvjax._files import CONF
from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.compose import Job
from hcvjax.inputs.config import Config, replaced
from hcvjax.inputs.study import PaperStudy
from hcvjax.report import overview, validation
from hcvjax.report import paper as page
from hcvjax.report import uptake as uptake_page
from hcvjax.report.document import Report
from hcvjax.report.timing import Grid
from hcvjax.studies import timing, uptake, validate
from hcvjax.studies.findings import Findings, comparing, reading_of
from hcvjax.studies.tables import tabulate

_ACCOUNTINGS = ("standard", "published")


def plan(config: Config) -> list[Experiment]:
    study, config = config.study, replaced(config, {"transmission": True})
    assert isinstance(study, PaperStudy)
    policies = uptake.policies_of(config, study.uptake) + timing.policies_of(
        config, study.timing, "study.timing.treatments"
    )
    return [
        replace(comparing(config, policies), both_accountings=True),
        *validate.cohorts(config, study.validation),
    ]


def compare(summary: pd.DataFrame) -> pd.DataFrame:
    """Each published cell beside ours, under the accounting that we infer the paper used."""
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


def conclude(job: Job, engine: Engine, results: list[Results]) -> Findings:
    study = job.config.study
    assert isinstance(study, PaperStudy)
    tables = tabulate(results[0], _ACCOUNTINGS, against_annual=True)
    tables["comparison"] = compare(tables["summary"])
    tables["uptake"] = pd.concat(
        [uptake.analyse(results[0], study.uptake, x) for x in _ACCOUNTINGS], ignore_index=True
    )
    tables["validation"] = validate.analyse(engine, study.validation, results)
    reading = reading_of(job.config, tables)
    grid = Grid(reading, study.timing.uptakes, transmission=True)
    labels = reading.where(accounting="standard", transmission=True)
    sections = [
        page.conclusions(reading, grid),
        page.agreement(tables["comparison"]),
        *uptake_page.sections(reading, _ACCOUNTINGS),
        *grid.sections(_ACCOUNTINGS),
        *page.published_tables(reading),
        validation.section(tables["validation"], study.validation.burn_ins),
        *overview.sections(
            reading, labels, overview.best_of(reading, labels), grid.at_highest_uptake("standard")
        ),
    ]
    answer = [
        *page.answer(reading, grid),
        uptake_page.critical(reading, "standard", study.uptake.threshold_per_person),
        validation.answer(tables["validation"]),
    ]
    return Findings(
        tables,
        Report("Das et al., reproduced", answer, sections, page.by_outcome(tables["comparison"])),
    )
