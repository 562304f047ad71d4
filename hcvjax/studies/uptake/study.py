"""Declare the options of `study=uptake`, plan its runs and draw its findings."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from hcvjax import economics
from hcvjax.economics._intervals import estimate, ratio_terms
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.comparisons import outcomes_of
from hcvjax.outcomes.results import Results
from hcvjax.report import overview, value
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import KeyGroup, Number
from hcvjax.schema.policy import Policy, annual
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import Findings, comparing, tabulate
from hcvjax.studies.options import Uptakes
from hcvjax.studies.uptake import page

SHEETS = {"uptake": TableNote("Net benefit a person, in {nmb_unit}. Ratios have no unit.")}


class UptakeStudy(KeyGroup):
    name: Literal["uptake"]
    uptakes: Uptakes
    threshold_per_person: Number

    def plan(self, config: Config) -> list[Experiment]:
        return [comparing(config, policies_of(config, self))]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        accounting = inputs.config.economics.accounting
        lookup = tabulate(results[0])
        lookup.tables.update({"uptake": analyse(results[0], self, accounting)})

        scenarios = lookup.where(transmission=True, accounting=accounting)
        sections = [
            *page.sections(lookup, [accounting]),
            *overview.sections(lookup, scenarios, overview.best_of(lookup, scenarios)),
        ]
        answer = [
            value.impact(lookup, scenarios[-1]),
            page.value_missed(lookup, accounting),
            page.critical(lookup, accounting, self.threshold_per_person),
        ]
        return Findings(
            lookup,
            Report(
                "Uptake, and the value of stopping transmission",
                answer,
                sections,
                page.glance(lookup, accounting),
            ),
            sheets=SHEETS,
        )


def policies_of(config: Config, study: UptakeStudy) -> list[Policy]:
    """Return annual treatment at each uptake, first with transmission and then without."""
    each = [
        annual(config, uptake, config.treatment.first_round_coverage) for uptake in study.uptakes
    ]
    return [replace(policy, transmission=on) for on in (True, False) for policy in each]


def analyse(results: Results, study: UptakeStudy, accounting: str) -> pd.DataFrame:
    """Return the table of net benefit by uptake, with transmission and without.

    It also has each step's gain, the ratios of with to without, and the critical uptake.
    """
    outcomes = outcomes_of(results, accounting)
    columns = [results.column(policy) for policy in policies_of(results.experiment.config, study)]
    spreading, contained = np.split(np.array(columns), 2)
    nmb = outcomes["nmb"]
    uptakes = np.array(study.uptakes)
    ratios = {
        f"{name}_ratio": ratio_terms(
            outcomes[outcome][:, spreading], outcomes[outcome][:, contained]
        )
        for name, outcome in (
            ("nmb", "nmb"),
            ("cost", "population_cost_discounted"),
            ("qaly_term", "qalys_gained"),
        )
    }
    samples = {
        "nmb": nmb[:, spreading],
        "nmb_without_transmission": nmb[:, contained],
        "incremental_nmb": np.diff(nmb[:, spreading], axis=1, prepend=np.nan),
        "incremental_nmb_without_transmission": np.diff(nmb[:, contained], axis=1, prepend=np.nan),
        **ratios,
    }
    defined = np.flatnonzero(np.isfinite(ratios["nmb_ratio"]).all(axis=0))
    lowest = ratios["nmb_ratio"][:, defined[:1]] if defined.size else np.nan
    samples["nmb_ratio_change"] = ratios["nmb_ratio"] - lowest
    table = pd.concat(
        pd.DataFrame(
            {
                "accounting": accounting,
                "uptake": uptakes,
                "outcome": name,
                **estimate(sample)._asdict(),
            }
        )
        for name, sample in samples.items()
    )
    means = dict(zip(study.uptakes, samples["nmb"].mean(axis=0), strict=True))
    critical = economics.critical_uptake(means, study.threshold_per_person)
    return table.assign(is_critical_uptake=table["uptake"] == critical).reset_index(drop=True)
