"""The schema of what a setting is fitted to, and of how sure that fit is."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hcvjax.schema.fields import (
    Age,
    CalendarYear,
    Number,
    NumberOrPercent,
    Section,
    Share,
    ascending,
    between,
)

BY_AGE = ("antibody_prevalence", "rna_prevalence")
COUNTS = ("infections", "liver_deaths", "treatments", "chronic_infections", "population")
OutcomeName = Literal[
    "antibody_prevalence",
    "rna_prevalence",
    "chronic_prevalence",
    "idu_prevalence",
    "injector_rna_prevalence",
    "injector_incidence",
    "incidence_per_person_year",
    "diagnosed_share",
    "infections",
    "liver_deaths",
    "treatments",
    "chronic_infections",
    "population",
]


class Targets(Section):
    antibody_prevalence: Share | None = None
    rna_prevalence: Share | None = None
    idu_prevalence: Share | None = None
    clinic_share: Share | None = None
    incidence_per_person_year: Share | None = None


class Measure(Section):
    """A share at the end of a calendar year, or a count of real people in it."""

    outcome: OutcomeName
    year: CalendarYear
    from_age_years: Age | None = None
    to_age_years: Age | None = None  # exclusive

    @property
    def is_by_age(self) -> bool:
        return bool(self.from_age_years) or self.to_age_years is not None

    @model_validator(mode="after")
    def _has_ages(self) -> Self:
        if self.is_by_age and self.outcome not in BY_AGE:
            raise ValueError(
                f"{self.outcome} is not counted by age; leave the ages out, or use "
                f"{' or '.join(BY_AGE)}"
            )
        if self.to_age_years is not None and self.to_age_years <= (self.from_age_years or 0):
            raise ValueError("nobody is of those ages; put from_age_years below to_age_years")
        return self


class Observation(Measure):
    value: NumberOrPercent
    interval: Annotated[tuple[NumberOrPercent, NumberOrPercent], ascending]  # 95%

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        low, high = self.interval
        if not (0 <= low <= self.value <= high and self.value > 0):
            raise ValueError(
                f"{self.value:g} is not above 0 and inside its interval, {low:g} to {high:g}; "
                "give the estimate and its 95% interval in the same unit"
            )
        if self.outcome not in COUNTS and high > 1:
            raise ValueError(f"{self.outcome} is a fraction; write {high / 100:g} for {high:g}%")
        return self


class FreeParameter(Section):
    key: str
    bounds: Annotated[tuple[Number, Number], ascending]


class Uncertainty(Section):
    """A joint normal distribution of the fitted parameters' logarithms."""

    keys: tuple[str, ...]
    log_sd: tuple[Annotated[float, between(0, 10)], ...]
    correlation: tuple[tuple[Annotated[float, between(-1, 1)], ...], ...]

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        lengths = {len(x) for x in (self.keys, self.log_sd, self.correlation, *self.correlation)}
        matrix = np.array(self.correlation) if len(lengths) == 1 and self.keys else None
        if matrix is None or (matrix != matrix.T).any() or np.linalg.eigvalsh(matrix).min() < -0.01:
            raise ValueError(
                "keys, log_sd and correlation do not describe one distribution; run "
                "study=calibrate again, or set uncertainty to null"
            )
        return self


class Calibration(Section):
    years: Annotated[int, between(1, 200, whole=True)]
    targets: Targets
    observations: dict[str, Observation | None] = Field(default_factory=dict)
    parameters: dict[str, FreeParameter | None]
    uncertainty: Uncertainty | None = None

    @property
    def free(self) -> dict[str, tuple[float, float]]:
        """The bounds of each parameter to fit, by its whole key."""
        parameters = filter(None, self.parameters.values())
        return {f"setting.{x.key.removeprefix('setting.')}": x.bounds for x in parameters}
