"""Keys that say what a setting is fitted to, and how sure that fit is."""

from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from hcvjax.schema.fields import (
    About,
    Age,
    CalendarYear,
    KeyGroup,
    Number,
    NumberOrPercent,
    Share,
    ascending,
    part,
)
from hcvjax.schema.quantities import Kind, Quantity, whole_years

_ROUNDING = 0.01  # Stored correlations have three decimals, and so may fall short of valid.
BY_AGE = ("antibody_prevalence", "rna_prevalence")
_CountName = Literal[
    "infections",
    "liver_deaths",
    "injecting_deaths",
    "treatments",
    "chronic_infections",
    "population",
]
COUNTS = get_args(_CountName)
OutcomeName = Literal[
    "antibody_prevalence",
    "rna_prevalence",
    "chronic_prevalence",
    "idu_prevalence",
    "injector_rna_prevalence",
    "injector_incidence",
    "incidence_per_person_year",
    "diagnosed_share",
    _CountName,
]


class Targets(KeyGroup):
    antibody_prevalence: Annotated[Share | None, part("people ever infected")] = None
    rna_prevalence: Annotated[Share | None, part("people infected now")] = None
    idu_prevalence: Annotated[Share | None, part("people who inject")] = None
    clinic_share: Annotated[Share | None, part("infections that come from clinics")] = None
    incidence_per_person_year: Annotated[Share | None, part("people infected in a year")] = None


class Measure(KeyGroup):
    """A measure is a share at the end of a calendar year, or a count of real people in it."""

    outcome: Annotated[OutcomeName, part("what was measured")]
    year: Annotated[CalendarYear, part("year")]
    from_age_years: Annotated[Age | None, part("youngest age")] = None
    to_age_years: Annotated[Age | None, part("first age left out")] = None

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
    value: Annotated[NumberOrPercent, part("estimate")]
    interval: Annotated[tuple[NumberOrPercent, NumberOrPercent], ascending, part("95% interval")]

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


class FreeParameter(KeyGroup):
    key: Annotated[str, part("key")]
    bounds: Annotated[tuple[Number, Number], ascending, part("bounds")]


Correlation = Annotated[float, Quantity(Kind.RATIO, low=-1, high=1)]


def is_a_correlation(rows: tuple[tuple[float, ...], ...], size: int) -> bool:
    """Say whether these are the rows of a matrix of correlations among so many inputs."""
    if not size or {len(x) for x in (rows, *rows)} != {size}:
        return False
    matrix = np.array(rows)
    return bool((matrix == matrix.T).all() and np.linalg.eigvalsh(matrix).min() >= -_ROUNDING)


class Uncertainty(KeyGroup):
    """The logarithms of the fitted parameters have this joint normal distribution."""

    keys: Annotated[tuple[str, ...], part("keys")]
    log_sd: Annotated[
        tuple[Annotated[float, Quantity(Kind.RATIO, high=10)], ...], part("SD of each logarithm")
    ]
    correlation: Annotated[tuple[tuple[Correlation, ...], ...], part("correlations")]

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        size = len(self.keys)
        if len(self.log_sd) != size or not is_a_correlation(self.correlation, size):
            raise ValueError(
                "keys, log_sd and correlation do not describe one distribution; run "
                "study=calibrate again, or set uncertainty to null"
            )
        return self


class Calibration(KeyGroup):
    years: Annotated[int, whole_years(1, 200), About("Time from the survey to the targets")]
    targets: Annotated[Targets, About("Target", is_one_thing=True)]
    observations: Annotated[
        dict[str, Observation | None], About("Observation", is_one_thing=True)
    ] = Field(default_factory=dict)
    parameters: Annotated[
        dict[str, FreeParameter | None],
        About("Fitted parameter", is_one_thing=True, guards_names=True),
    ]
    uncertainty: Annotated[
        Uncertainty | None, About("Uncertainty of the fit", is_one_thing=True)
    ] = None

    @property
    def free(self) -> dict[str, tuple[float, float]]:
        """Return the bounds of each parameter to fit, by its whole key."""
        parameters = filter(None, self.parameters.values())
        return {f"setting.{x.key.removeprefix('setting.')}": x.bounds for x in parameters}
