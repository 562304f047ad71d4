"""A setting describes one region. Its keys are declared here, and valued in conf/setting/."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from hcvjax._errors import KeyedError
from hcvjax.schema.calibration import Calibration
from hcvjax.schema.drawn import PerDraw, either
from hcvjax.schema.fields import (
    About,
    Age,
    AllAges,
    CalendarYear,
    HowMany,
    KeyGroup,
    Money,
    Needs,
    NumberOrPercent,
    OneForAll,
    Share,
    Text,
    WholeYears,
    always_optional_price,
    as_list,
    ascending,
    part,
    same_length,
)
from hcvjax.schema.figures import Correlated, Figures
from hcvjax.schema.keys import leaves
from hcvjax.schema.levers import NO_CARE, Levers
from hcvjax.schema.people import People
from hcvjax.schema.quantities import EXCHANGE_RATE, Kind, Quantity, count
from hcvjax.schema.transitions import FIBROSIS_STEPS, Transitions

VisitRate = Annotated[float, Quantity(Kind.RATE, "a person a year", high=90)]
Per100000 = Annotated[float, Quantity(Kind.COUNT, "per 100,000 people", high=50_000)]
RiskRatio = Annotated[float, Quantity(Kind.RATIO, high=5)]
Shares = Annotated[tuple[Share, ...], as_list]
_ROUNDING_OF_SHARES = 0.011  # Published shares are rounded, and so may miss 1 by this much.

_F0_F3 = part("before cirrhosis")
_F4 = part("cirrhosis")
_DC = part("decompensation")
_HCC = part("liver cancer")
_LT = part("transplant")
_SVR2 = part("cured cirrhosis")


def _caption(label: str) -> About:
    """Return the annotation of a key that reports show, and that changes no number."""
    return About(label, changes_results=False, is_shown=True)


def _two_ends(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"{value} is no interval; give its two ends, such as [40, 90]")
    if value[0] == value[1]:
        raise ValueError("its ends are the same; write null to hold the value still")
    return value


def _by_dotted_key(groups: object) -> object:
    """Return intervals by their dotted keys, whether or not they came as groups within groups."""
    if not isinstance(groups, Mapping):
        return groups or {}
    # A group is left empty when its last interval is removed.
    return {key: ends for key, ends in leaves(groups) if ends != {}}


Interval = Annotated[tuple[NumberOrPercent, NumberOrPercent], BeforeValidator(_two_ends), ascending]


class BurnIn(KeyGroup):
    years: Annotated[WholeYears, About("Length of the burn-in")]
    injectors_per_100000: Annotated[Per100000, About("People who inject, at first")]
    infections_per_100000: Annotated[Per100000, About("People infected, at first")]
    antibody_interval: Annotated[
        Annotated[tuple[Share, Share], ascending] | None,
        About("Antibody prevalence at which a burn-in is kept"),
    ]
    max_attempts: Annotated[
        HowMany, About("Burn-ins that a replication may try", changes_results=False)
    ]


class StageShares(KeyGroup):
    acute: Annotated[Share, part("acute")]
    f0: Annotated[Share, part("F0")]
    f1: Annotated[Share, part("F1")]
    f2: Annotated[Share, part("F2")]
    f3: Annotated[Share, part("F3")]
    f4: Annotated[Share, _F4]
    dc: Annotated[Share, _DC]
    hcc: Annotated[Share, _HCC]

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        total = sum(share for _, share in self)
        if abs(total - 1) > _ROUNDING_OF_SHARES:
            raise ValueError(f"the shares add to {total:g}; give all eight, adding to 1")
        return self


class Survey(KeyGroup):
    year: Annotated[CalendarYear | None, About("Year of the survey")] = None
    diagnosed_share: Annotated[
        Share | None,
        About("Chronic infections that are diagnosed", needs=Needs.DIAGNOSIS),
    ] = None
    reachable_share: Annotated[
        Share, About("Of those diagnosed, the share who can be found again", needs=Needs.DIAGNOSIS)
    ] = 1.0
    from_age_years: Annotated[AllAges, About("First age of each band of the survey")]
    antibody_prevalence: Annotated[Shares, About("People ever infected")]
    adds_cured: Annotated[bool, About("Those cured before are added to the ever infected")] = False
    rna_prevalence: Annotated[Shares, About("People infected now")]
    injecting_prevalence: Annotated[Share, About("People who inject drugs")]
    injector_antibody_prevalence: Annotated[
        Share, About("Ever infected, of people who inject drugs")
    ]
    injector_rna_prevalence: Annotated[Share, About("Infected now, of people who inject drugs")]
    stage_shares: Annotated[StageShares, About("Infected who are in a stage", is_one_thing=True)]
    stage_shares_by_age: Annotated[
        tuple[StageShares, ...] | None, About("Infected who are in a stage, by band of age")
    ] = None
    new_dc_share: Annotated[Share, About("Decompensated who are in their first year of it")] = 1.0

    @property
    def stage_shares_of_bands(self) -> tuple[StageShares, ...]:
        """Return the shares that are in force: one set for each band, or one for all ages."""
        return self.stage_shares_by_age or (self.stage_shares,)

    def mean_rna_prevalence(self, ages: ArrayLike, people: ArrayLike) -> float:
        """Return the share infected among so many `people` at each of these ages."""
        band = np.searchsorted(self.from_age_years, np.asarray(ages), side="right") - 1
        by_age = np.take(self.rna_prevalence, band, mode="clip")
        return float(np.average(by_age, weights=np.asarray(people)))

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        for name in ("antibody_prevalence", "rna_prevalence"):
            if len(getattr(self, name)) != 1:
                same_length(self, "from_age_years", name)
        by_age = self.stage_shares_by_age
        if by_age is not None and len(by_age) != len(self.from_age_years):
            raise KeyedError(
                "setting.survey.stage_shares_by_age",
                f"it has {len(by_age)} sets of shares, but from_age_years has "
                f"{len(self.from_age_years)} bands; give one set for each band",
            )
        if self.injector_rna_prevalence > self.injector_antibody_prevalence:
            raise ValueError(
                "injector_rna_prevalence is above injector_antibody_prevalence; lower it"
            )
        return self


class Clinics(KeyGroup):
    injections_per_person_year: Annotated[VisitRate, About("Medical injections")]
    transfusions_per_person_year: Annotated[VisitRate, About("Transfusions")]
    surgeries_per_person_year: Annotated[VisitRate, About("Surgeries")]
    dental_visits_per_person_year: Annotated[VisitRate, About("Dental visits")]
    people_per_professional: Annotated[
        float, Quantity(Kind.COUNT, low=1), About("People for each professional")
    ]
    unsafe_probability: Annotated[Share, About("Professionals who are unsafe")]
    infection_probability: Annotated[Share, About("Risk of infection at a contaminated visit")]

    @property
    def visits_per_person_year(self) -> float:
        return sum(
            (
                self.injections_per_person_year,
                self.transfusions_per_person_year,
                self.surgeries_per_person_year,
                self.dental_visits_per_person_year,
            )
        )


class Injecting(KeyGroup):
    min_start_age_years: Annotated[Age, About("Youngest age of starting to inject")]
    max_start_age_years: Annotated[Age, About("Oldest age of starting to inject")]
    non_injector_visit_probability_per_day: Annotated[
        Share, About("Chance that someone of that age meets people who inject", "a day")
    ]
    start_probability_per_visit: Annotated[Share, About("Chance of starting, at such a meeting")]
    unemployed_share: Annotated[Share, About("People who are unemployed")]
    unemployed_share_of_injectors: Annotated[Share, About("Unemployed, of those who inject")]
    duration_years: Annotated[
        float,
        Quantity(Kind.DURATION, "years", low=0.1, high=80),
        About("Time for which people inject"),
    ]
    stops_at_random: Annotated[bool, About("Injecting stops at random")] = False
    extra_deaths_per_year: Annotated[
        float,
        Quantity(Kind.RATE, "a person a year", high=1),
        About("Deaths from injecting, beyond the life table's"),
    ] = 0.0
    visit_probability_per_day: Annotated[Share, About("Chance of injecting in a group", "a day")]
    group_size: Annotated[int, count(2, 10), About("People who inject together")]
    sharing_probability: Annotated[Share, About("Chance of sharing a needle")]
    infection_probability: Annotated[Share, About("Risk of infection from a shared needle")]
    quit_on_treatment_probability: Annotated[Share, About("Chance of stopping when treated")]
    needle_programme_risk_ratio: Annotated[
        RiskRatio, About("Relative risk in a needle programme", needs=Needs.CARE)
    ] = 0.79
    opioid_therapy_risk_ratio: Annotated[
        RiskRatio, About("Relative risk on opioid therapy", needs=Needs.CARE)
    ] = 0.5
    opioid_therapy_death_ratio: Annotated[
        RiskRatio,
        About("Relative risk of death from injecting on opioid therapy", needs=Needs.CARE),
    ] = 1.0

    @model_validator(mode="after")
    def _has_ages(self) -> Self:
        if self.min_start_age_years > self.max_start_age_years:
            raise ValueError("min_start_age_years is above max_start_age_years; swap them")
        return self


class Disease(KeyGroup):
    acute_days: Annotated[
        int, Quantity(Kind.DURATION, "days", 1, 720, is_whole=True), About("Acute infection")
    ]
    clearance_probability: Annotated[Share, About("Infections that clear by themselves")]
    symptom_diagnosis_probability: Annotated[
        Share, About("Late disease that its symptoms reveal", needs=Needs.DIAGNOSIS)
    ] = 0.5
    probability_per_year: Annotated[Transitions, About("Progression", "probability a year")]
    fibrosis_pace: Annotated[
        float, Quantity(Kind.RATIO, high=20), About("Pace of fibrosis, from F0 to cirrhosis")
    ] = 1.0
    cured_dc_hazard_ratio: Annotated[
        RiskRatio | None, About("Relative risk of leaving decompensation, once cured")
    ] = None

    @property
    def paced(self) -> Transitions:
        """Return the yearly probabilities that are in force, which have the pace of fibrosis."""
        chain = self.probability_per_year
        if np.ndim(self.fibrosis_pace) == 0 and self.fibrosis_pace == 1:
            return chain
        paced = {x: 1 - (1 - getattr(chain, x)) ** self.fibrosis_pace for x in FIBROSIS_STEPS}
        return chain.model_copy(update=paced)


class CureProbabilities(KeyGroup):
    f0_f3: Annotated[Share, _F0_F3]
    f4_genotype_3: Annotated[Share, part("cirrhosis, genotype 3")]
    f4_other_genotypes: Annotated[Share, part("cirrhosis, other genotypes")]
    dc: Annotated[Share, _DC]


class Cure(KeyGroup):
    genotype_3_share: Annotated[Share, About("Infections of genotype 3")]
    probability: Annotated[CureProbabilities, About("Chance that a course cures")]


class StageUtilities(KeyGroup):
    f0_f3: Annotated[Share, _F0_F3]
    f4: Annotated[Share, _F4]
    dc: Annotated[Share, _DC]
    hcc: Annotated[Share, _HCC]
    lt: Annotated[Share, _LT]
    svr2: Annotated[Share, _SVR2]


class UndiagnosedUtilities(OneForAll):
    f0_f3: Annotated[Share | None, _F0_F3] = None
    f4: Annotated[Share | None, _F4] = None


class DisabilityWeights(OneForAll):
    f0_f3: Annotated[Share, _F0_F3] = 0.0
    f4: Annotated[Share, _F4] = 0.0
    dc: Annotated[Share, _DC] = 0.178
    hcc: Annotated[Share, _HCC] = 0.451
    lt: Annotated[Share, _LT] = 0.0
    svr2: Annotated[Share, _SVR2] = 0.0


class InCareShares(OneForAll):
    f0_f3: Annotated[Share, _F0_F3] = 1.0
    f4: Annotated[Share, _F4] = 1.0
    dc: Annotated[Share, _DC] = 1.0
    hcc: Annotated[Share, _HCC] = 1.0
    lt: Annotated[Share, _LT] = 1.0
    svr2: Annotated[Share, _SVR2] = 1.0


class Utilities(KeyGroup):
    from_age_years: Annotated[AllAges, About("First age of each band of the utilities")]
    by_age: Annotated[
        tuple[Share, ...], About("Utility without hepatitis, by age", is_drawable=False)
    ]
    by_stage: Annotated[StageUtilities, About("Utility")]
    undiagnosed: Annotated[
        UndiagnosedUtilities | None, About("Utility while undiagnosed", needs=Needs.DIAGNOSIS)
    ] = None
    disability_weights: Annotated[DisabilityWeights, About("Disability weight")] = Field(
        default_factory=DisabilityWeights
    )

    @model_validator(mode="after")
    def _has_every_band(self) -> Self:
        same_length(self, "from_age_years", "by_age")
        return self


class EntryCosts(KeyGroup):
    f0_f3: Annotated[Money, _F0_F3]
    f4: Annotated[Money, _F4]
    dc: Annotated[Money, _DC]
    hcc: Annotated[Money, _HCC]
    lt: Annotated[Money, _LT]


class YearlyCosts(EntryCosts):
    svr2: Annotated[Money, _SVR2]


class Costs(KeyGroup):
    per_course: Annotated[Money, About("A course of antivirals")]
    per_course_delivery: Annotated[
        Money, always_optional_price("The visits and tests that go with a course")
    ] = 0.0
    on_entry: Annotated[EntryCosts, About("Care on entering a stage")]
    per_year: Annotated[YearlyCosts, About("Care in a stage", "money a year")]
    in_care_share: Annotated[
        InCareShares, About("Diagnosed who are in care", needs=Needs.DIAGNOSIS)
    ] = Field(default_factory=InCareShares)
    per_safer_visit: Annotated[Money, About("A visit made safe", is_optional_price=True)] = 0.0
    per_needle_programme_year: Annotated[
        Money, About("A year in a needle programme", is_optional_price=True)
    ] = 0.0
    per_opioid_therapy_year: Annotated[
        Money, About("A year of opioid therapy", is_optional_price=True)
    ] = 0.0
    per_extra_confirmation: Annotated[
        Money, always_optional_price("Getting one more positive test confirmed")
    ] = 0.0
    per_extra_start: Annotated[
        Money, always_optional_price("Getting one more patient to start")
    ] = 0.0
    per_call_back: Annotated[Money, always_optional_price("Calling one more patient back")] = 0.0
    programme_overhead_share: Annotated[
        Share, About("Staff, training, supply and monitoring, as a share of the programme's costs")
    ] = 0.0


class Work(KeyGroup):
    employed_share: Annotated[Share, About("Share employed, or 0 if unknown")] = 0.0
    gdp_per_worker: Annotated[
        Money, always_optional_price("GDP a worker, or 0 if unknown", "money a year")
    ] = 0.0
    from_age_years: Annotated[Age, About("First working age")] = 15
    to_age_years: Annotated[Age, About("Age from which nobody works")] = 65
    time_lost_share: Annotated[Share, About("Working time that a cure gives back")] = 0.022

    @property
    def output_per_year(self) -> PerDraw:
        """Return what a person of working age produces, or NaN if that is unknown."""
        output = self.employed_share * self.gdp_per_worker
        return either(output > 0, output, np.nan)

    @model_validator(mode="after")
    def _has_ages(self) -> Self:
        if self.from_age_years >= self.to_age_years:
            raise ValueError("nobody is of working age; put from_age_years below to_age_years")
        return self


class Screening(KeyGroup):
    cost_per_round: Annotated[Money, About("Fixed cost of a round")]
    cost_per_antibody_test: Annotated[Money, About("An antibody test", is_optional_price=True)]
    cost_per_rna_test: Annotated[Money, About("An RNA test", is_optional_price=True)]
    cost_per_drive_year: Annotated[Money, About("Fixed cost of a drive", "money a year")] = 0.0
    antibody_sensitivity: Annotated[
        Share, About("Sensitivity of the antibody test", needs=Needs.DIAGNOSIS)
    ] = 0.974
    routine_yield_ratio: Annotated[
        float,
        Quantity(Kind.RATIO, low=1, high=100),
        About(
            "Yield of current care's routine tests, over that of tests at random",
            needs=Needs.DIAGNOSIS,
        ),
    ] = 1.0
    direct_treatment_pays: Annotated[
        bool, About("Direct treatment pays to find its patients", needs=Needs.DIAGNOSIS)
    ] = False


class Setting(KeyGroup):
    name: Annotated[Text, _caption("Name of the setting")]
    illustrative: Annotated[bool, _caption("Reports call it illustrative")]
    currency: Annotated[Text, _caption("Currency of every price")]
    # It acts through the prices that it converts.
    exchange_rate: Annotated[
        Annotated[float, EXCHANGE_RATE] | None,
        About("Exchange rate", is_drawable=False, changes_results=False),
    ] = None
    price_year: Annotated[CalendarYear, _caption("Year of every price")]
    willingness_to_pay_per_qaly: Annotated[Money, About("The value of a QALY")]
    real_population: Annotated[int, count(100, 10**11), About("People to whom results are scaled")]
    health_spending_per_person: Annotated[
        Money,
        always_optional_price(
            "Health spending a person, or 0 if unknown", "money a year", is_drawable=False
        ),
    ] = 0.0
    start: Annotated[Literal["burn_in", "survey"], About("How the simulation starts")]
    people: Annotated[People, About("People")]
    burn_in: Annotated[BurnIn, About("Burn-in", needs=Needs.BURN_IN, is_drawable=False)]
    survey: Annotated[Survey, About("Survey", needs=Needs.SURVEY)]
    figures: Annotated[Figures, About("Figures", needs=Needs.SURVEY)] = Field(
        default_factory=Figures
    )
    clinics: Annotated[Clinics, About("Clinics")]
    injecting: Annotated[Injecting, About("Injecting")]
    disease: Annotated[Disease, About("Disease")]
    cure: Annotated[Cure, About("Cure")]
    utilities: Annotated[Utilities, About("Utilities")]
    costs: Annotated[Costs, About("Costs")]
    screening: Annotated[Screening, About("Screening")]
    work: Annotated[Work, About("Work")] = Field(default_factory=Work)
    care: Annotated[Levers, About("Current care")] = NO_CARE
    calibration: Annotated[Calibration, About("Calibration", is_drawable=False)]
    # An interval that is None holds its key still, where a shipped distribution would draw it.
    intervals: Annotated[
        dict[str, Interval | None],
        BeforeValidator(_by_dotted_key),
        About("95% interval", names_are_keys=True),
    ] = Field(default_factory=dict)
    correlation: Annotated[
        Correlated | None, About("Inputs whose errors go together", is_one_thing=True)
    ] = None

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
        """Return the setting's care, with every lever that it leaves out at its neutral value."""
        return NO_CARE.changed_by(self.care)

    @property
    def tracks_diagnosis(self) -> bool:
        """Say whether diagnosis is simulated. If not, everyone is diagnosed and in care from F0."""
        return self.start == "survey" and self.survey.diagnosed_share is not None

    @property
    def is_fitted_to_figures(self) -> bool:
        """Say whether its survey follows from a real count of the infected, as a country's does."""
        return self.start == "survey" and self.figures.infected is not None

    @property
    def survey_year(self) -> int | None:
        """Return the calendar year that begins on day 0, or None if there is no calendar."""
        return self.survey.year if self.start == "survey" else None

    @property
    def burn_in_years(self) -> int:
        return self.burn_in.years if self.start == "burn_in" else 0

    @property
    def antibody_interval(self) -> tuple[float, float] | None:
        return self.burn_in.antibody_interval if self.start == "burn_in" else None

    @property
    def unused_start(self) -> str:
        """Return the key of the group that describes the other kind of start."""
        return "setting.survey" if self.start == "burn_in" else "setting.burn_in"

    @property
    def money(self) -> str:
        """Return the unit of every sum of money."""
        return f"{self.price_year} {self.currency}"
