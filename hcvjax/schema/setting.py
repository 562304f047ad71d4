"""The schema of a region. Values and sources are in conf/setting/."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from hcvjax.schema.calibration import Calibration
from hcvjax.schema.fields import (
    Age,
    Ages,
    AllAges,
    Amount,
    CalendarYear,
    Count,
    Section,
    Share,
    Text,
    Years,
    as_list,
    ascending,
    between,
    or_path,
    same_length,
)
from hcvjax.schema.levers import NO_CARE, Levers
from hcvjax.tables.request import (
    LifeTableUnit,
    checked_columns,
    checked_header_row,
    checked_where,
    text_of,
)

PerPersonYear = Annotated[float, between(0, 90)]
Per100000 = Annotated[float, between(0, 50_000)]
RiskRatio = Annotated[float, between(0, 5)]
COMPETING_TRANSITIONS = (
    ("f4_to_dc", "f4_to_hcc"),
    ("dc_to_hcc", "dc_to_lt", "dc_to_death_first_year"),
    ("dc_to_hcc", "dc_to_lt", "dc_to_death_later"),
    ("hcc_to_lt", "hcc_to_death"),
    ("svr2_to_dc", "svr2_to_hcc"),
)


def _per_1000(value: object) -> float:
    check: Any = between(0, 100).func
    births = float(check(value))
    if 0 < births < 0.1:
        raise ValueError(f"{births:g} looks like a rate a person; write {births * 1000:g}")
    return births


def _period(value: object) -> object:
    """The command line takes the month 2024.06 for a number."""
    return text_of(value) if isinstance(value, float) else value


class TableFile(Section):
    file: Text | None
    location: Text | None
    year: Annotated[Text, BeforeValidator(_period)] | None
    sex: Text | None
    sheet: Text | None
    encoding: Text | None
    header_row: Annotated[int | None, BeforeValidator(checked_header_row)] = None
    columns: Annotated[dict[str, str] | None, BeforeValidator(checked_columns)] = None
    where: Annotated[dict[str, tuple[str, ...]] | None, BeforeValidator(checked_where)] = None
    allow_unusual: bool | None = None


class AgeBands(TableFile):
    from_age_years: Ages
    shares: tuple[Amount, ...]

    @model_validator(mode="after")
    def _has_people(self) -> Self:
        same_length(self, "from_age_years", "shares")
        if sum(self.shares) == 0:
            raise ValueError("the shares are all 0; give some band a share")
        return self


class HazardBands(TableFile):
    unit: LifeTableUnit | None
    from_age_years: AllAges
    hazard_per_year: tuple[Annotated[float, between(0, 20)], ...]

    @model_validator(mode="after")
    def _has_every_band(self) -> Self:
        same_length(self, "from_age_years", "hazard_per_year")
        return self


class People(Section):
    size: Annotated[int, between(10, 10**12, whole=True)]
    births_per_1000_per_year: Annotated[float | dict[int, float], or_path(_per_1000)]
    max_age_years: Age
    age_table: AgeBands
    life_table: HazardBands

    @model_validator(mode="after")
    def _someone_is_young_enough(self) -> Self:
        bands = zip(self.age_table.from_age_years, self.age_table.shares, strict=True)
        if all(age >= self.max_age_years for age, share in bands if share):
            raise ValueError("max_age_years is below every band of age_table; raise it")
        return self


class BurnIn(Section):
    years: Years
    injectors_per_100000: Per100000
    infections_per_100000: Per100000
    antibody_interval: Annotated[tuple[Share, Share], ascending] | None
    max_attempts: Count


class StageShares(Section):
    acute: Share
    f0: Share
    f1: Share
    f2: Share
    f3: Share
    f4: Share
    dc: Share
    hcc: Share

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        total = sum(share for _, share in self)
        if abs(total - 1) > 0.011:  # published shares are rounded
            raise ValueError(f"the shares add to {total:g}; give all eight, adding to 1")
        return self


class Survey(Section):
    year: CalendarYear | None = None
    diagnosed_share: Share | None = None
    from_age_years: AllAges
    antibody_prevalence: Annotated[tuple[Share, ...], as_list]
    rna_prevalence: Annotated[tuple[Share, ...], as_list]
    injecting_prevalence: Share
    injector_antibody_prevalence: Share
    injector_rna_prevalence: Share
    stage_shares: StageShares

    def mean_rna_prevalence(self, ages: ArrayLike, people: ArrayLike) -> float:
        """Among so many `people` at each of these ages."""
        band = np.searchsorted(self.from_age_years, np.asarray(ages), side="right") - 1
        by_age = np.take(self.rna_prevalence, band, mode="clip")
        return float(np.average(by_age, weights=np.asarray(people)))

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        for name in ("antibody_prevalence", "rna_prevalence"):
            if len(getattr(self, name)) != 1:
                same_length(self, "from_age_years", name)
        if self.injector_rna_prevalence > self.injector_antibody_prevalence:
            raise ValueError(
                "injector_rna_prevalence is above injector_antibody_prevalence; lower it"
            )
        return self


class Clinics(Section):
    injections_per_person_year: PerPersonYear
    transfusions_per_person_year: PerPersonYear
    surgeries_per_person_year: PerPersonYear
    dental_visits_per_person_year: PerPersonYear
    people_per_professional: Annotated[float, between(1)]
    unsafe_probability: Share
    infection_probability: Share

    @property
    def visits_per_person_year(self) -> float:
        return sum(value for name, value in self if name.endswith("_per_person_year"))


class Injecting(Section):
    min_start_age_years: Age
    max_start_age_years: Age
    non_injector_visit_probability_per_day: Share
    start_probability_per_visit: Share
    unemployed_share: Share
    unemployed_share_of_injectors: Share
    duration_years: Annotated[float, between(0.1, 80)]
    visit_probability_per_day: Share
    group_size: Annotated[int, between(2, 10, whole=True)]
    sharing_probability: Share
    infection_probability: Share
    quit_on_treatment_probability: Share
    needle_programme_risk_ratio: RiskRatio = 0.79
    opioid_therapy_risk_ratio: RiskRatio = 0.5

    @model_validator(mode="after")
    def _has_ages(self) -> Self:
        if self.min_start_age_years > self.max_start_age_years:
            raise ValueError("min_start_age_years is above max_start_age_years; swap them")
        return self


class Transitions(Section):
    f0_to_f1: Share
    f1_to_f2: Share
    f2_to_f3: Share
    f3_to_f4: Share
    f4_to_dc: Share
    f4_to_hcc: Share
    dc_to_hcc: Share
    dc_to_lt: Share
    dc_to_death_first_year: Share
    dc_to_death_later: Share
    hcc_to_lt: Share
    hcc_to_death: Share
    lt_to_death_first_year: Share
    lt_to_death_later: Share
    svr2_to_dc: Share
    svr2_to_hcc: Share

    @model_validator(mode="after")
    def _is_a_chain(self) -> Self:
        for names in COMPETING_TRANSITIONS:
            total = sum(getattr(self, name) for name in names)
            if total > 1 + 1e-12:
                raise ValueError(f"{' + '.join(names)} = {total:g}; lower them to add to at most 1")
        return self


class Disease(Section):
    acute_days: Annotated[int, between(1, 720, whole=True)]
    clearance_probability: Share
    symptom_diagnosis_probability: Share = 0.5
    probability_per_year: Transitions


class CureProbabilities(Section):
    f0_f3: Share
    f4_genotype_3: Share
    f4_other_genotypes: Share
    dc: Share


class Cure(Section):
    genotype_3_share: Share
    probability: CureProbabilities


class StageUtilities(Section):
    f0_f3: Share
    f4: Share
    dc: Share
    hcc: Share
    lt: Share
    svr2: Share


class _ByStage(Section):
    @model_validator(mode="before")
    @classmethod
    def _one_for_all(cls, value: object) -> object:
        return (
            dict.fromkeys(cls.model_fields, value)
            if isinstance(value, str | int | float)
            else value
        )


class UndiagnosedUtilities(_ByStage):
    f0_f3: Share | None = None
    f4: Share | None = None


class DisabilityWeights(_ByStage):
    f0_f3: Share = 0.0
    f4: Share = 0.0
    dc: Share = 0.178
    hcc: Share = 0.451
    lt: Share = 0.0
    svr2: Share = 0.0


class InCareShares(_ByStage):
    f0_f3: Share = 1.0
    f4: Share = 1.0
    dc: Share = 1.0
    hcc: Share = 1.0
    lt: Share = 1.0
    svr2: Share = 1.0


class Utilities(Section):
    from_age_years: AllAges
    by_age: tuple[Share, ...]
    by_stage: StageUtilities
    undiagnosed: UndiagnosedUtilities | None = None
    disability_weights: DisabilityWeights = Field(default_factory=DisabilityWeights)

    @model_validator(mode="after")
    def _has_every_band(self) -> Self:
        same_length(self, "from_age_years", "by_age")
        return self


class EntryCosts(Section):
    f0_f3: Amount
    f4: Amount
    dc: Amount
    hcc: Amount
    lt: Amount


class YearlyCosts(EntryCosts):
    svr2: Amount


class Costs(Section):
    per_course: Amount
    on_entry: EntryCosts
    per_year: YearlyCosts
    in_care_share: InCareShares = Field(default_factory=InCareShares)
    per_safer_visit: Amount = 0.0
    per_needle_programme_year: Amount = 0.0
    per_opioid_therapy_year: Amount = 0.0


class Screening(Section):
    cost_per_round: Amount
    cost_per_antibody_test: Amount
    cost_per_rna_test: Amount
    cost_per_drive_year: Amount = 0.0
    antibody_sensitivity: Share = 0.974


class Setting(Section):
    name: Text
    illustrative: bool
    currency: Text
    price_year: CalendarYear
    willingness_to_pay_per_qaly: Amount
    real_population: Annotated[int, between(100, 10**11, whole=True)]
    start: Literal["burn_in", "survey"]
    people: People
    burn_in: BurnIn
    survey: Survey
    clinics: Clinics
    injecting: Injecting
    disease: Disease
    cure: Cure
    utilities: Utilities
    costs: Costs
    screening: Screening
    care: Levers = NO_CARE
    calibration: Calibration

    @model_validator(mode="after")
    def _births_have_a_calendar(self) -> Self:
        if isinstance(self.people.births_per_1000_per_year, dict) and self.survey_year is None:
            raise ValueError(
                "people.births_per_1000_per_year is a path, which needs a calendar; give one "
                "number, or start from a survey with a survey.year"
            )
        return self

    @property
    def current_care(self) -> Levers:
        """With every key."""
        return NO_CARE.changed_by(self.care)

    @property
    def tracks_diagnosis(self) -> bool:
        """Or else everyone counts as diagnosed from F0 on, and as in care."""
        return self.start == "survey" and self.survey.diagnosed_share is not None

    @property
    def survey_year(self) -> int | None:
        """The calendar year that begins on day 0, if there is a calendar."""
        return self.survey.year if self.start == "survey" else None

    @property
    def burn_in_years(self) -> int:
        return self.burn_in.years if self.start == "burn_in" else 0

    @property
    def antibody_interval(self) -> tuple[float, float] | None:
        return self.burn_in.antibody_interval if self.start == "burn_in" else None

    @property
    def unused_keys(self) -> str:
        """The prefix of those that describe the other kind of start."""
        return "setting.survey." if self.start == "burn_in" else "setting.burn_in."

    @property
    def money(self) -> str:
        """The unit of every sum of money."""
        return f"{self.price_year} {self.currency}"
