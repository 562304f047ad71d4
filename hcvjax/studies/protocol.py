"""Every study has this form. Its fields are its options, whose defaults are in conf/study/."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, Protocol, cast, runtime_checkable

from hcvjax._errors import KeyedError, suggest
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.results import Results
from hcvjax.schema.config import Config
from hcvjax.schema.validation import validated
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import Findings
from hcvjax.studies.registry import STUDIES


class Study(Protocol):
    @property
    def name(self) -> str: ...

    def plan(self, config: Config) -> list[Experiment]:
        """Return the experiments that need nothing but the configuration."""

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        """Return the findings of those experiments, running more of them if need be."""

    def model_dump(self, *, mode: str = ...) -> dict[str, Any]: ...


@runtime_checkable
class SelfSharding(Protocol):
    """A study has this if its shards take something other than shares of the replications."""

    def run_shard(self, inputs: Inputs, engine: Engine, shard: int) -> None:
        """Simulate one shard's work into the engine's checkpoints."""


def study_of(options: Mapping[str, Any]) -> Study:
    """Import the study that the options name, and return it with those options validated."""
    name = str(options.get("name"))
    if name not in STUDIES:
        raise KeyedError("study.name", f"no study is named {name}; {suggest(name, STUDIES)}")
    section = getattr(import_module(f"hcvjax.studies.{name}.study"), f"{name.title()}Study")
    return cast(Study, validated(section, options, within="study"))
