"""What every study is. Its fields are its options, whose defaults are in conf/study/."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, ClassVar, Protocol, cast

from hcvjax._errors import HcvjaxError, suggest
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.results import Results
from hcvjax.schema.config import Config, checked
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import Findings

# Each is the class `NameStudy` in `name/study.py`, which is imported only when it is run.
NAMES = (
    "scenario",
    "uptake",
    "timing",
    "validate",
    "paper",
    "calibrate",
    "schedules",
    "psa",
    "tornado",
    "eliminate",
    "evidence",
)


class Study(Protocol):
    # The keys that it sets for itself, and the options that take their place.
    ignores: ClassVar[tuple[tuple[str, ...], str]]
    takes_strategies: ClassVar[bool]  # or else it is about the paper's rounds alone

    @property
    def name(self) -> str: ...

    def plan(self, config: Config) -> list[Experiment]:
        """The experiments that need nothing but the configuration."""

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        """From the results of those experiments, running more if need be."""

    def model_dump(self, *, mode: str = ...) -> dict[str, Any]: ...


def study_of(options: Mapping[str, Any]) -> Study:
    name = str(options.get("name")) if isinstance(options, Mapping) else str(options)
    if name not in NAMES:
        raise HcvjaxError(f"study.name: no study is named {name}; {suggest(name, NAMES)}")
    kind = getattr(import_module(f"hcvjax.studies.{name}.study"), f"{name.title()}Study")
    return cast(Study, checked(kind, options, within="study"))
