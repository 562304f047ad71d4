"""A job is one run: its resolved inputs, and the study to make of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hcvjax._errors import KeyedError
from hcvjax.inputs import lever_warnings, thousands
from hcvjax.inputs.hydra_configs import compose
from hcvjax.inputs.python_data import NOTHING, PythonData
from hcvjax.inputs.resolve import Inputs
from hcvjax.inputs.stack import nested
from hcvjax.running.resolving import inputs_of
from hcvjax.schema.config import SCHEMA, Config
from hcvjax.schema.declarations import declaration_of
from hcvjax.schema.keys import is_under, leaves
from hcvjax.schema.levers import Levers
from hcvjax.schema.study import Traits
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import Study, study_of
from hcvjax.studies.registry import STUDIES


@dataclass(frozen=True)
class Job:
    inputs: Inputs
    study: Study

    @classmethod
    def of(cls, inputs: Inputs) -> "Job":
        """Return the job of these inputs, or raise if their study cannot take their policies."""
        job = cls(inputs, study_of(inputs.study_options))
        options = declaration_of(type(job.study))
        thousands.check_options(
            inputs.study_spellings.items(), lambda key: options.at(key.removeprefix("study."))
        )
        of_rounds = [x for x in job.traits.rounds_keys if x in inputs.user_keys]
        if not job.traits.takes_strategies:
            of_rounds = [f"study={job.study.name}"]
        if inputs.config.compares_strategies and of_rounds:
            raise KeyedError(
                of_rounds[0],
                "this compares the paper's rounds, and a run has rounds or strategies, not both; "
                "leave one out",
            )
        return job

    @property
    def config(self) -> Config:
        return self.inputs.config

    @property
    def traits(self) -> Traits:
        return self.inputs.traits

    @cached_property
    def experiments(self) -> list[Experiment]:
        """Return what the study can plan before it has any result, in each of its places."""
        return [x for place in self.inputs.places for x in self.study.plan(place.config)]

    def __getstate__(self) -> dict[str, Any]:
        """Another process plans the experiments again, since they hold caches."""
        return {"inputs": self.inputs, "study": self.study}

    @property
    def chosen(self) -> list[str]:
        """Return, as overrides, the defaults that depend on the hardware."""
        is_chosen = self.traits.spans_countries and "replications" not in self.inputs.user_keys
        return [f"replications={self.config.replications}"] * is_chosen

    @property
    def warnings(self) -> list[str]:
        """Return all that the user should be told of the inputs, as they were configured."""
        return self.warnings_with(())

    def warnings_with(self, plans: Iterable[Levers]) -> list[str]:
        """Return those warnings, counting the `plans` that the study made among the strategies."""
        strategies = [*self.config.named_strategies.values(), *plans]
        prices = lever_warnings.about_prices(self.config.setting, strategies)
        return [*self.inputs.warnings, *prices, *self._ignored_keys()]

    def as_json(self) -> dict[str, Any]:
        """Return every key, the study's included, as plain data."""
        values = self.config.model_dump(mode="json") | {"study": self.study.model_dump(mode="json")}
        if self.traits.spans_countries:  # The countries share only the keys that the user gave.
            every = leaves(values["setting"], "setting.", SCHEMA.child("setting"))
            given = {k: x for k, x in every if any(is_under(y, [k]) for y in self.inputs.user_keys)}
            values |= {"country": None, "setting": {}} | nested(given)
        return values

    def _ignored_keys(self) -> Iterator[str]:
        traits = self.traits
        if idle := [key for key in traits.ignored_keys if key in self.inputs.user_keys]:
            names = " and ".join(idle)
            yield f"study={self.study.name} ignores {names}; see {traits.in_their_place}."


def load(*overrides: str, data: PythonData = NOTHING) -> Job:
    """Return the job that these overrides and this data from Python stand for."""
    return Job.of(inputs_of(overrides, compose(overrides, STUDIES), data))
