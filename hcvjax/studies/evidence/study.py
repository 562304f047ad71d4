"""This module holds the options of `study=evidence`, plans its runs and draws its findings."""

from dataclasses import replace
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.engine import capacity, sizing
from hcvjax.engine.runner import Engine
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
from hcvjax.studies.evidence import page, programmes, scoring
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
        """Return the released sources' predictions, whose kernels serve most of the later runs.

        `conclude` simulates the rest. Planned together, the few that need long arrays would widen
        the kernels of all the others, and slow them.
        """
        if config.setting != _shipped(SOURCES[0].setting) or not config.transmission:
            raise HcvjaxError(
                "study=evidence: each source runs in a setting of its own, unchanged; leave out "
                "`setting`, `country` and `transmission`"
            )
        if config.replications < 3:
            raise HcvjaxError("replications: study=evidence needs at least 3; ask for more")
        return [self.released(config, source, PREDICTION) for source in SOURCES]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        rows = self._released_rows(inputs.config, engine, results)
        every_runs = [self.runs(inputs.config, trial) for trial in TRIALS]
        # Programmes among injectors need kernels of their own, which they can all share.
        of_injectors = [x for x in every_runs if x.trial.setting == programmes.SETTING]
        sizing.reserve(x for runs in of_injectors for x in runs.experiments)
        ranges = []
        for runs in every_runs:
            trial = runs.trial
            for claim, prediction in zip(trial.claims, runs.predictions(engine), strict=True):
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
            page.sections(table, scores, drawn, {x.source: x.note for x in TRIALS}),
            page.glance(scores),
            [page.WHOSE_TABLES],
        )
        return Findings(lookup, report, sheets=dict(_NOTES))

    def runs(self, config: Config, trial: Trial) -> Runs:
        """Return a trial's runs, with the user's replications, seed and options."""
        return Runs(trial, self._config(config, trial.setting, {}), self.draws)

    def released(self, config: Config, source: Source, variant: str) -> Experiment:
        """Return a released source's prediction, or its run with the named change."""
        own = self._config(config, source.setting, source.keys)
        if variant != PREDICTION:
            changes = source.experiments[variant](own.setting)
            own = with_values(own, {"setting": with_values(own.setting, changes)})
        experiment = comparing_plans(own, source.strategies, f"{source.name}: {variant}")
        return replace(experiment, years_by_age=rows_by_age(own, source.by_age))

    def _released_rows(
        self, config: Config, engine: Engine, predictions: list[Results]
    ) -> list[dict[str, Any]]:
        """Return the released sources' rows, after simulating any changed assumptions."""
        changed = {
            (source.name, variant): self.released(config, source, variant)
            for source in SOURCES
            for variant in (source.experiments if self.explain else ())
        }
        if changed:
            # Small clinics need longer arrays. Room to spare in those would only cost time.
            need = capacity.widest(map(sizing.need_of, changed.values()))
            if need not in sizing.reserved:
                sizing.reserved.append(need)
        rows = []
        for source, predicted in zip(SOURCES, predictions, strict=True):
            found = {PREDICTION: predicted} | {
                variant: engine.simulate(x)
                for (name, variant), x in changed.items()
                if name == source.name
            }
            rows += [
                _row(source.name, source.kind, variant, x, Prediction(x.read(own), np.empty(0)))
                for variant, own in found.items()
                for x in source.claims
            ]
        return rows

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
