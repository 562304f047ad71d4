"""This module holds the options of `study=evidence`, plans its runs and draws its findings."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.hydra_configs import compose
from hcvjax.inputs.resolve import Inputs, resolve
from hcvjax.outcomes.measures import rows_by_age
from hcvjax.outcomes.results import Results
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import Section
from hcvjax.schema.keys import with_values
from hcvjax.schema.quantities import count
from hcvjax.schema.setting import Setting
from hcvjax.schema.validation import with_validated_values
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.evidence import page, scoring
from hcvjax.studies.evidence.claims import Claim
from hcvjax.studies.evidence.runs import Prediction, Runs
from hcvjax.studies.evidence.sources import SOURCES, Source
from hcvjax.studies.evidence.trial import PREDICTION, Kind, Trial
from hcvjax.studies.evidence.trials import TRIALS
from hcvjax.studies.findings import Findings, comparing_plans, tabulate

_NOTES = {
    "evidence": TableNote("Shares are fractions, and counts are of real people."),
    "evidence_scores": TableNote("Each column after the source counts that source's results."),
    "evidence_inputs": TableNote("Half of an input's draws lie on each side of its middle."),
}


class EvidenceStudy(Section):
    name: Literal["evidence"]
    people: Annotated[int, count(10_000, 10**8)]
    explain: bool
    draws: Annotated[int, count(0, 10_000)] = 40

    def plan(self, config: Config) -> list[Experiment]:
        """Return the released sources' experiments, and then those of every trial."""
        if config.setting != _shipped(SOURCES[0].setting) or not config.transmission:
            raise HcvjaxError(
                "study=evidence: each source runs in a setting of its own, unchanged; leave out "
                "`setting`, `country` and `transmission`"
            )
        if config.replications < 3:
            raise HcvjaxError("replications: study=evidence needs at least 3; ask for more")
        experiments = []
        for source, variant in self._released():
            own = self._config(config, source.setting, source.keys)
            if variant != PREDICTION:
                changes = source.experiments[variant](own.setting)
                own = with_values(own, {"setting": with_values(own.setting, changes)})
            experiment = comparing_plans(own, source.strategies, f"{source.name}: {variant}")
            experiments.append(replace(experiment, years_by_age=rows_by_age(own, source.by_age)))
        return experiments + [x for trial in TRIALS for x in self.runs(config, trial).experiments]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        unread = iter(results)
        rows = []
        for source, variant in self._released():
            found = next(unread)
            for claim in source.claims:
                prediction = Prediction(claim.read(found), np.empty(0))
                rows.append(_row(source.name, source.kind, variant, claim, prediction))
        ranges = []
        for trial in TRIALS:
            runs = self.runs(inputs.config, trial)
            predictions = runs.predictions(engine, list(islice(unread, len(runs.experiments))))
            for claim, prediction in zip(trial.claims, predictions, strict=True):
                rows.append(_row(trial.source, trial.kind, trial.experiment, claim, prediction))
            ranges += [
                (trial.place or trial.source, name, x.low, x.at(0.5), x.high, x.source)
                for name, x in runs.ranges.items()
            ]

        lookup = tabulate(results[0])
        table = lookup.tables["evidence"] = pd.DataFrame(rows)
        scores = lookup.tables["evidence_scores"] = scoring.scores(table)
        drawn = pd.DataFrame(ranges, columns=["case", "input", "low", "middle", "high", "basis"])
        drawn = lookup.tables["evidence_inputs"] = drawn.drop_duplicates(ignore_index=True)
        report = Report(
            "Does the model predict what others found?",
            page.answer(table, scores),
            page.sections(table, scores, drawn),
            page.glance(scores),
        )
        return Findings(lookup, report, sheets=dict(_NOTES))

    def runs(self, config: Config, trial: Trial) -> Runs:
        """Return a trial's runs, with the user's replications, seed and options."""
        return Runs(trial, self._config(config, trial.setting, {}), self.draws)

    def _released(self) -> Iterator[tuple[Source, str]]:
        """Yield each released source with the name of each of its runs, the prediction first."""
        for source in SOURCES:
            for variant in (PREDICTION, *(source.experiments if self.explain else ())):
                yield source, variant

    def _config(self, config: Config, setting_name: str, keys: dict[str, Any]) -> Config:
        """Return the user's configuration with a source's own setting and keys."""
        setting = _shipped(setting_name)
        is_cohort = setting.people.size == setting.real_population
        size = {} if is_cohort else {"setting.people.size": self.people}
        plain = {
            "start_year": None,
            "horizon_year": None,
            "economics.follow_up_years": 0,
            "economics.accounting": "standard",
        }
        own = config.model_copy(update={"setting": setting})
        return with_validated_values(own, plain | size | keys, "study=evidence")


@cache
def _shipped(name: str) -> Setting:
    """Return the setting of this name that comes with hcvjax."""
    overrides = [f"setting={name}"]
    return resolve(overrides, compose(overrides)).config.setting


def _row(
    source: str, kind: Kind, experiment: str, claim: Claim, prediction: Prediction
) -> dict[str, Any]:
    """Return a claim's row of evidence.csv."""
    return {
        "source": source,
        "experiment": experiment,
        **scoring.compared(claim, prediction.terms),
        "kind": kind.value,
        **scoring.ranged(claim, prediction.draws),
    }
