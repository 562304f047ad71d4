"""Declare the options of both studies that search, and take the steps that they share."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from hcvjax._errors import KeyedError
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.results import Results
from hcvjax.schema.config import Config
from hcvjax.schema.fields import HowMany, KeyGroup
from hcvjax.schema.keys import is_under
from hcvjax.schema.levers import Levers
from hcvjax.setup.experiment import Experiment
from hcvjax.studies import explain
from hcvjax.studies.findings import require_standard_accounting
from hcvjax.studies.options import Several
from hcvjax.studies.search import benches
from hcvjax.studies.search.benches import Measured
from hcvjax.studies.search.box import CUT, Box, FreeLever, Region
from hcvjax.studies.search.search import STEPS, Search, design_of


class SearchStudy(KeyGroup):
    search_replications: Several
    max_trials: HowMany
    base: Levers
    levers: dict[str, FreeLever | None]
    unless_stated: dict[str, FreeLever | None]
    campaign_years: HowMany | None
    reallocate: bool

    def _box(self, config: Config) -> Box:
        require_standard_accounting(config)
        levers, more = (
            {k: x for k, x in y.items() if x} for y in (self.levers, self.unless_stated)
        )
        box = Box(config, self.base, levers, more)
        if self.reallocate and CUT not in box.moved:
            raise KeyedError(
                "study.reallocate",
                "there is no routine testing to cut, or tests_per_person_year is yours to set; "
                "leave one of them out",
            )
        return box

    def _region(self, config: Config, longest: int, prevention_years: int = 0) -> Region:
        """Return the region of the plans whose campaign may last so many years."""
        first, last = self.campaign_years or 1, self.campaign_years or longest
        if last > config.programme_years:
            raise KeyedError(
                "study.campaign_years",
                f"{last} outlasts the programme's {config.programme_years} years; lower it, or "
                "raise programme_years",
            )
        if config.first_calendar_year is None:  # A lever's path needs a calendar.
            first = last = config.programme_years
        return Region(range(first, last + 1), prevention_years, self.reallocate)

    def _rounds(self) -> Iterator[tuple[int, float]]:
        """Yield each round's even share of `max_trials`, and how far its rivals go."""
        for number, step in enumerate(STEPS):
            yield (self.max_trials + number) // len(STEPS), step

    def _rough(self, config: Config, box: Box) -> Iterator[Experiment]:
        return benches.own_experiments(config, box, self.search_replications, "rough")

    def _experiments(
        self, rough: Config, reported: Config, box: Box, region: Region
    ) -> list[Experiment]:
        """Return the design, the one batch that depends on no other, and room for the rest."""
        trials = next(self._rough(rough, box))
        design = benches.policies_at(trials.config, box, design_of(box, region))
        room = replace(benches.reported_experiment(reported, box), replications=range(0))
        return [benches.batch_of(trials, design, 1), room]

    def _simulations(self, config: Config, box: Box, region: Region, reported_plans: int) -> int:
        """Return about how many simulations the shared steps take, for the progress bar."""
        rough = (
            len(design_of(box, region)) + self.max_trials + len(STEPS)
        ) * self.search_replications
        explaining = explain.simulations_for(len(box.moved), config.replications)
        return rough + (1 + reported_plans) * config.replications + explaining

    def _search(
        self,
        engine: Engine,
        config: Config,
        box: Box,
        region: Region,
        measure: Callable[[Results], Measured],
    ) -> Search:
        """Return a search that has tried its design."""
        rough = benches.always_fresh(engine, self._rough(config, box), box, measure)
        return Search(box, rough, design_of(box, region))


def refuse_absent_levers(inputs: Inputs, box: Box) -> None:
    """Raise if the user asks for a lever that the place cannot have. A default is just left out."""
    for name, lever in box.levers.items():
        key = f"study.levers.{name}"
        if (why := box.why_absent(lever)) and any(is_under(x, [key]) for x in inputs.user_keys):
            raise KeyedError(key, f"{why}, so this lever can do nothing; set it to null")
