"""This module holds the options of `study=evidence`, plans its runs and draws its findings."""

from typing import Annotated, Literal

import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.results import Results
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import KeyGroup
from hcvjax.schema.quantities import count
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.evidence import page, programmes, scoring, settings
from hcvjax.studies.evidence.aggarwal import AGGARWAL
from hcvjax.studies.evidence.ayoub import AYOUB
from hcvjax.studies.evidence.egypt import EGYPT
from hcvjax.studies.evidence.england import ENGLAND
from hcvjax.studies.evidence.fraser import FRASER
from hcvjax.studies.evidence.georgia import SECOND_SURVEY, WALKER, YIELD
from hcvjax.studies.evidence.lim import LIM_2018, LIM_2020, LIM_PRODUCTIVITY
from hcvjax.studies.evidence.places import PLACES
from hcvjax.studies.evidence.runs import Run, run_of
from hcvjax.studies.evidence.trial import SourceKind, Trial
from hcvjax.studies.findings import Findings, tabulate

TRIALS = (
    ENGLAND,
    YIELD,
    EGYPT,
    *map(programmes.trial_of, PLACES),
    SECOND_SURVEY,
    LIM_2018,
    LIM_2020,
    LIM_PRODUCTIVITY,
    AYOUB,
    WALKER,
    *FRASER,
    AGGARWAL,
)
_MOST_DRAWS_FOR_A_MODEL = 40  # Its verdict needs only their median.
_NOTES = {
    "evidence": TableNote("Shares are fractions, and counts are of real people."),
    "evidence_scores": TableNote("The bias, the RMSE and the CRPS are in natural logarithms."),
    "evidence_inputs": TableNote("Half of an input's draws lie on each side of its middle."),
}


class EvidenceStudy(KeyGroup):
    name: Literal["evidence"]
    people: Annotated[int, count(10_000, 10**8)]
    explain: bool
    draws: Annotated[int, count(0, 10_000)] = 100

    def plan(self, config: Config) -> list[Experiment]:
        """Return the run of Lim 2018, whose tables every study has. `conclude` makes the rest."""
        if config.setting != settings.resolved("setting=lim2018") or not config.transmission:
            raise HcvjaxError(
                "study=evidence: each source runs in a setting of its own, unchanged; leave out "
                "`setting`, `country` and `transmission`"
            )
        if config.replications < 3:
            raise HcvjaxError("replications: study=evidence needs at least 3; ask for more")
        return [self.run_of(config, LIM_2018).experiment]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        runs = [self.run_of(inputs.config, trial) for trial in TRIALS]
        each = list(zip(TRIALS, runs, strict=True))
        others = iter(engine.simulate_all([x.experiment for t, x in each if t is not LIM_2018]))
        rows = []
        ranges = []
        for trial, run in each:
            found = results[0] if trial is LIM_2018 else next(others)
            for claim in trial.claims:
                terms = claim.read(found)
                row = scoring.compared(claim, trial.kind, terms, are_draws=not run.inputs.empty)
                cause = scoring.moved_most_by(terms, run.inputs) if self.explain else ""
                source = {"source": trial.source, "kind": trial.kind.value}
                rows.append(source | row | {"moved_most_by": cause})
            ranges += [
                (trial.case or trial.source, name, x.low, x.at(0.5), x.high, x.source)
                for name, x in run.ranges.items()
            ]

        lookup = tabulate(results[0])
        table = lookup.tables["evidence"] = pd.DataFrame(rows)
        scores = lookup.tables["evidence_scores"] = scoring.scores(table, ["kind", "source"])
        drawn = pd.DataFrame(ranges, columns=["case", "input", "low", "middle", "high", "basis"])
        lookup.tables["evidence_inputs"] = drawn
        report = Report(
            "Does the model predict what others found?",
            page.answer(table, scores),
            page.sections(table, scores, drawn, TRIALS),
            page.glance(scores),
            [page.WHOSE_TABLES],
        )
        return Findings(lookup, report, sheets=dict(_NOTES))

    def run_of(self, config: Config, trial: Trial) -> Run:
        draws = (
            min(self.draws, _MOST_DRAWS_FOR_A_MODEL)
            if trial.kind is SourceKind.MODEL
            else self.draws
        )
        return run_of(trial, config, self.people, draws)
