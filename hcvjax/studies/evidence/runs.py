"""This module plans a trial's experiment, with one replication for each draw of its inputs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hcvjax.countries.first_year import prevalence_of
from hcvjax.outcomes.measures import rows_by_age
from hcvjax.schema.config import Config
from hcvjax.schema.drawn import draws_of
from hcvjax.schema.keys import with_values
from hcvjax.schema.levers import CURRENT
from hcvjax.schema.policy import strategies
from hcvjax.schema.setting import Setting
from hcvjax.setup.experiment import Case, Experiment, ListedDraws, first_attempts
from hcvjax.studies.draws.sampler import Sampler
from hcvjax.studies.evidence.ranges import Range, RangeDraw
from hcvjax.studies.evidence.trial import Trial

_PEOPLE_PER_INFECTED = 10  # A country's infected are one for so many of `study.people`.


class Run(NamedTuple):
    experiment: Experiment
    ranges: dict[str, Range]  # These are the trial's own, and not those of every country.
    inputs: pd.DataFrame  # This has a row for each draw, and none if the inputs are held still.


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
