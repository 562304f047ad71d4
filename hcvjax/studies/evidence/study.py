"""Declare the options of `study=evidence`, plan its runs and draw its findings."""

from typing import Annotated, Literal, NamedTuple

import numpy as np
import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.countries.first_year import prevalence_of
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.measures import rows_by_age
from hcvjax.outcomes.results import Results
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.drawn import draws_of
from hcvjax.schema.fields import KeyGroup
from hcvjax.schema.keys import with_values
from hcvjax.schema.levers import CURRENT
from hcvjax.schema.policy import strategies
from hcvjax.schema.quantities import count
from hcvjax.schema.setting import Setting
from hcvjax.setup.experiment import Case, Experiment, ListedDraws, first_attempts
from hcvjax.studies.draws.sampler import Sampler
from hcvjax.studies.evidence import models, national, page, programmes, scoring
from hcvjax.studies.evidence.places import PLACES
from hcvjax.studies.evidence.trial import Range, RangeDraw, SourceKind, Trial, resolved
from hcvjax.studies.findings import Findings, tabulate

_PEOPLE_PER_INFECTED = 10  # A country's infected are one for so many of `study.people`.
TRIALS = (
    national.ENGLAND,
    national.YIELD,
    national.EGYPT,
    *map(programmes.trial_of, PLACES),
    national.SECOND_SURVEY,
    models.LIM_2018,
    models.LIM_2020,
    models.LIM_PRODUCTIVITY,
    models.AYOUB,
    national.WALKER,
    *models.FRASER,
    models.AGGARWAL,
)
_MOST_DRAWS_FOR_A_MODEL = 40  # Its verdict needs only their median.
_NOTES = {
    "evidence": TableNote("Shares are fractions, and counts are of real people."),
    "evidence_scores": TableNote("The bias, the RMSE and the CRPS are in natural logarithms."),
    "evidence_inputs": TableNote("Half of an input's draws lie on each side of its middle."),
}


class Run(NamedTuple):
    experiment: Experiment
    ranges: dict[str, Range]  # The trial's own, and not those of every country.
    inputs: pd.DataFrame  # A row for each draw, and none if the inputs are held still.


def run_of(trial: Trial, config: Config, people: int, draws: int) -> Run:
    """Return a trial's run, with the user's seed and options. With no draws, it is held still."""
    config = with_values(
        config,
        {
            "setting": _sized(trial.setting(), people),
            "start_year": trial.years.start,
            "programme_years": len(trial.years),
            "horizon_year": None,
            "economics.follow_up_years": 0,
            "economics.accounting": "standard",
        },
    )

    def case_of(setting: Setting, draw: RangeDraw) -> Case:
        setting, plans = trial.design(setting, draw)
        own = with_values(config, {"setting": setting})
        current, *others = strategies(own, {k: x for k, x in plans.items() if k != CURRENT})
        return Case(own, (current, *others) if CURRENT in plans else tuple(others))

    middle = RangeDraw()
    case = case_of(config.setting, middle)
    name = ": ".join(filter(None, (trial.source, trial.case)))
    by_age = rows_by_age(config, trial.by_age)
    if not (draws and trial.is_drawn):
        # Lim's epidemic outgrows the usual room, and would need a second compilation.
        room = (with_values(case.config, {"setting.people.size": 2 * config.setting.people.size}),)
        replications = range(config.replications)
        still = Experiment(name, *case, replications, room_for=room, years_by_age=by_age)
        return Run(still, middle.ranges, pd.DataFrame())

    sampler = Sampler(with_values(config, {"uncertainty": "inputs", "replications": draws}))
    attempts = first_attempts(range(draws))
    drawn = sampler.setting_of(attempts)
    own = [RangeDraw(x, draws, config.seed) for x in range(draws)]
    cases = [case_of(draws_of(drawn, x.number), x) for x in own]
    inputs = sampler.values(attempts) | {
        key: np.array([draw(key, x) for draw in own]) for key, x in middle.ranges.items()
    }
    experiment = Experiment(
        name,
        *case,
        range(draws),
        ListedDraws(cases),
        room_for=tuple(x.config for x in cases),
        years_by_age=by_age,
    )
    return Run(experiment, middle.ranges, pd.DataFrame(inputs))


def _sized(setting: Setting, people: int) -> Setting:
    """Return the setting with enough simulated people for chance to be a small part of a range."""
    if setting.is_fitted_to_figures:
        people = round(people / _PEOPLE_PER_INFECTED / prevalence_of(setting))
    return with_values(setting, {"people.size": min(people, setting.real_population)})


class EvidenceStudy(KeyGroup):
    name: Literal["evidence"]
    people: Annotated[int, count(10_000, 10**8)]
    explain: bool
    draws: Annotated[int, count(0, 10_000)] = 100

    def plan(self, config: Config) -> list[Experiment]:
        """Return the run of Lim 2018, whose tables every study has. `conclude` makes the rest."""
        if config.setting != resolved("setting=lim2018") or not config.transmission:
            raise HcvjaxError(
                "study=evidence: each source runs in a setting of its own, unchanged; leave out "
                "`setting`, `country` and `transmission`"
            )
        if config.replications < 3:
            raise HcvjaxError("replications: study=evidence needs at least 3; ask for more")
        return [self.run_of(config, models.LIM_2018).experiment]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        runs = [(x, self.run_of(inputs.config, x)) for x in TRIALS]
        rest = [run.experiment for x, run in runs if x is not models.LIM_2018]
        others = iter(engine.simulate_all(rest))
        rows = []
        ranges = []
        for trial, run in runs:
            found = results[0] if trial is models.LIM_2018 else next(others)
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
