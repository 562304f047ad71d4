"""Every study has this form. Its fields are its options, whose defaults are in conf/study/."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, Protocol, cast

from hcvjax._errors import KeyedError, suggest
from hcvjax.engine.runner import Engine
from hcvjax.inputs.resolve import Inputs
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

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Any]) -> Findings:
        """Return the findings of those experiments, running more of them if need be.

        Each has given its `Results`, or else the `RealOutcomes` that it `keeps`.
        """

    def model_dump(self, *, mode: str = ...) -> dict[str, Any]: ...


def study_of(options: Mapping[str, Any]) -> Study:
    """Import the study that the options name, and return it with those options validated."""
    name = str(options.get("name"))
    if name not in STUDIES:
        raise KeyedError("study.name", f"no study is named {name}; {suggest(name, STUDIES)}")
    section = getattr(import_module(f"hcvjax.studies.{name}.study"), f"{name.title()}Study")
    return cast(Study, validated(section, options, within="study"))
