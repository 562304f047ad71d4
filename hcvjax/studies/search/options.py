"""Both studies that search have these options, and take these steps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from hcvjax._errors import KeyedError
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes import changes
from hcvjax.schema.config import Config
from hcvjax.schema.fields import HowMany, Section
from hcvjax.schema.keys import is_under
from hcvjax.schema.levers import Levers
from hcvjax.setup.experiment import Experiment
from hcvjax.studies import explain
from hcvjax.studies.findings import require_standard_accounting
from hcvjax.studies.options import Several
from hcvjax.studies.search import benches
from hcvjax.studies.search.aims import Aim
from hcvjax.studies.search.benches import Bench, Measure
from hcvjax.studies.search.box import Box, FreeLever, Position
from hcvjax.studies.search.design import design_of
from hcvjax.studies.search.search import RIVAL_STEPS, Search

FILE_NAME = "strategies.yaml"
# Exact trials stop at about this many simulations, but at no fewer or more trials than these.
_EXACT_SIMULATIONS = 600
_FEWEST_EXACT_TRIALS = 3
_MOST_EXACT_TRIALS = 24


class Round(NamedTuple):
    """A round of refinement has at most so many trials, whose rivals go so far."""

    trials: int
    step: float


class SearchStudy(Section):
    search_replications: Several
    max_trials: HowMany
    base: Levers
    levers: dict[str, FreeLever | None]

    def _box(self, config: Config) -> Box:
        require_standard_accounting(config)
        return Box(config, self.base, {name: x for name, x in self.levers.items() if x})

    def _rounds(self) -> Iterator[Round]:
        """Yield the rounds, which share `max_trials` evenly."""
        count = len(RIVAL_STEPS)
        for number, step in enumerate(RIVAL_STEPS):
            yield Round((self.max_trials + number) // count, step)

    def _exact_trials(self, config: Config) -> int:
        affordable = _EXACT_SIMULATIONS // config.replications
        return min(max(affordable, _FEWEST_EXACT_TRIALS), _MOST_EXACT_TRIALS, self.max_trials)

    def _experiments(self, rough: Config, exact: Config, box: Box) -> list[Experiment]:
        """Return the design, the one batch that depends on no other, and room for the rest."""
        trials = benches.rough_experiment(rough, box, self.search_replications)
        design = benches.batch_of(
            trials, benches.policies_at(trials.config, box, design_of(box)), 1
        )
        return [design, replace(benches.exact_experiment(exact, box), replications=range(0))]

    def _simulations(self, config: Config, box: Box, exact_plans: int) -> int:
        """Return about how many simulations a study takes, for its progress bar."""
        rough = (len(design_of(box)) + self.max_trials) * self.search_replications
        changed = changes.names_of(box.plan_at(box.highest), config.setting.current_care)
        explaining = explain.simulations_for(len(changed), config.replications)
        return rough + (1 + exact_plans) * config.replications + explaining

    def _benches(
        self, engine: Engine, box: Box, rough: tuple[Config, Measure], exact: tuple[Config, Measure]
    ) -> tuple[Search, Bench]:
        """Return a search that has tried its design, and the bench of its exact trials."""
        trials = benches.rough_experiment(rough[0], box, self.search_replications)
        first = Bench(engine, trials, box, rough[1])
        last = Bench(engine, benches.exact_experiment(exact[0], box), box, exact[1])
        return Search(box, first.try_out, last.try_out), last

    def _refine(self, search: Search, aims: Sequence[Aim], also: Sequence[Position] = ()) -> None:
        """Refine the search for aims with limits, of which the first is the main one.

        Half way, an exact trial shows how far the report's replications differ from the search's,
        so that the later rounds look in the right place. The plans in `also` share its batch.
        """
        for number, (trials, step) in enumerate(self._rounds()):
            if number == len(RIVAL_STEPS) // 2:
                search.try_exactly([*search.predicted_best(aims[:1]), *also])
            search.refine(aims, trials, step)


def refuse_absent_levers(inputs: Inputs, box: Box) -> None:
    """Raise if the user asks for a lever that the place cannot have. A default is just left out."""
    for name, lever in box.levers.items():
        key = f"study.levers.{name}"
        if (why := box.why_absent(lever)) and any(is_under(x, [key]) for x in inputs.user_keys):
            raise KeyedError(key, f"{why}, so this lever can do nothing; set it to null")
