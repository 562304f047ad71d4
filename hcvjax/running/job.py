"""One run: checked inputs, and the study to make of them."""

from dataclasses import dataclass
from typing import Any

from hcvjax._errors import HcvjaxError
from hcvjax.inputs.hydra_configs import compose
from hcvjax.inputs.python_data import NOTHING, Given
from hcvjax.inputs.resolve import Inputs, inputs_of
from hcvjax.schema.config import Config
from hcvjax.studies.protocol import Study, study_of


@dataclass(frozen=True)
class Job:
    inputs: Inputs
    study: Study

    @classmethod
    def of(cls, inputs: Inputs) -> "Job":
        study = study_of(inputs.study_options)
        if inputs.config.compares_strategies and (
            not study.takes_strategies or "study.treatments" in inputs.given_keys
        ):
            key = "study.treatments" if study.takes_strategies else f"study={study.name}"
            raise HcvjaxError(
                f"{key}: this compares the paper's rounds, and a run has rounds or strategies, not "
                "both; leave one out"
            )
        return cls(inputs, study)

    @property
    def config(self) -> Config:
        return self.inputs.config

    @property
    def warnings(self) -> list[str]:
        own, options = self.study.ignores
        if idle := [key for key in own if key in self.inputs.given_keys]:
            ignored = f"study={self.study.name} ignores {' and '.join(idle)}; see {options}."
            return [*self.inputs.warnings, ignored]
        return self.inputs.warnings

    def as_json(self) -> dict[str, Any]:
        """Every key."""
        return self.config.model_dump(mode="json") | {"study": self.study.model_dump(mode="json")}


def load(*overrides: str, data: Given = NOTHING) -> Job:
    return Job.of(inputs_of(overrides, compose(overrides), data))
