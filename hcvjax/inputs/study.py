"""The schema of each study's own options. Values are in conf/study/."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hcvjax.inputs.fields import Amount, Count, Number, Section, Share, Years, ascending, between

Uptakes = Annotated[tuple[Share, ...], ascending]
Names = Annotated[tuple[str, ...], Field(min_length=1)]
NumberOrKey = Annotated[Number | str, Field(union_mode="left_to_right")]
Several = Annotated[int, between(2, 10**7, whole=True)]


class ScenarioStudy(Section):
    name: Literal["scenario"]


class UptakeStudy(Section):
    name: Literal["uptake"]
    uptakes: Uptakes
    threshold_per_person: Number


class TimingStudy(Section):
    name: Literal["timing"]
    uptakes: Uptakes
    treatments: Names


class ValidateStudy(Section):
    name: Literal["validate"]
    burn_ins: Several
    cohort_replications: Several


class PaperStudy(Section):
    name: Literal["paper"]
    uptake: UptakeStudy
    timing: TimingStudy
    validation: ValidateStudy


class CalibrateStudy(Section):
    name: Literal["calibrate"]
    burn_ins: Several
    gradient_burn_ins: Several
    # Burn-ins vary so much that 30 would reject a right answer half the time.
    confirmation_burn_ins: Annotated[int, between(400, 10**7, whole=True)]
    tolerance: Annotated[float, between(1e-6)]
    max_trials: Count


class SchedulesStudy(Section):
    name: Literal["schedules"]
    max_camps: Count
    budget: Amount | None
    finalists: Count
    confirmation_replications: Several


class Distribution(Section):
    family: Literal["beta", "gamma", "dirichlet"]
    keys: Names
    relative_sd: Annotated[float, between(1e-6, 0.99)] | None = None
    sample_size: Annotated[float, between(1)] | None = None
    in_place_of_last: str | None = None

    @model_validator(mode="after")
    def _has_a_spread(self) -> Self:
        spread = "sample_size" if self.family == "dirichlet" else "relative_sd"
        if getattr(self, spread) is None:
            raise ValueError(f"a {self.family} distribution has no spread; give its {spread}")
        return self


class PsaStudy(Section):
    name: Literal["psa"]
    treatments: Annotated[tuple[str | tuple[Years, ...], ...], Field(min_length=1)]
    noise_replications: Several
    distributions: dict[str, Distribution | None]


class Range(Section):
    keys: Names
    values: tuple[NumberOrKey, NumberOrKey] | None = None
    factors: Annotated[tuple[Amount, Amount], ascending] | None = None

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if (self.values is None) == (self.factors is None):
            raise ValueError("give either values or factors, and set the other to null")
        return self


class TornadoStudy(Section):
    name: Literal["tornado"]
    ranges: dict[str, Range | None]


Study = Annotated[
    ScenarioStudy
    | UptakeStudy
    | TimingStudy
    | ValidateStudy
    | PaperStudy
    | CalibrateStudy
    | SchedulesStudy
    | PsaStudy
    | TornadoStudy,
    Field(discriminator="name"),
]
