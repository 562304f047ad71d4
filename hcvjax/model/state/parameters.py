"""Declare what the model is given.

Kernels are compiled for one `Capacity`. All the rest is traced, so changing it compiles nothing.
"""

from enum import IntEnum
from typing import NamedTuple, cast

import jax
from jaxtyping import Array, Bool, Float32, Int32, UInt8

from hcvjax.model.machinery.arrays import in_whole_vectors
from hcvjax.model.machinery.bands import Bands

NO_PRIORITY = 2  # This rank comes after both priority groups.
NO_SHARE = -1.0  # A group with this share of the direct courses takes its chance with the others.
# Few visits infect, so a small chunk of new rows usually holds them all. It affects only speed.
_VISITS_PER_NEW_ROW = 8
# Care touches a row a few times in tens of steps. These two affect only speed.
_ROWS_PER_DUE_ROW = 256
_FEWEST_DUE_ROWS = 128
_ROWS_PER_DUE_ROW_OF_A_SHORT_LOG = 192


class Stage(IntEnum):
    """The stages are in the only order in which they can be met. An infection may skip some."""

    ACUTE = 0
    F0 = 1
    F1 = 2
    F2 = 3
    F3 = 4
    F4 = 5
    DC = 6
    SVR2 = 7
    DC_AFTER_CURE = 8
    HCC = 9
    LT = 10
    DEAD = 11  # This lasts from a liver death to the day of a natural one.


class Route(IntEnum):
    """A route says how an infection came about."""

    CLINIC = 0
    NEEDLE = 1
    INITIAL_VIRAEMIC = 2
    INITIAL_RESOLVED = 3


class Group(IntEnum):
    """The initial people are numbered in this order of groups.

    The ever infected are thus neighbours, and so are the viraemic, and so are the injectors.
    """

    RESOLVED = 0
    VIRAEMIC = 1
    VIRAEMIC_INJECTOR = 2
    RESOLVED_INJECTOR = 3
    UNINFECTED_INJECTOR = 4
    UNINFECTED = 5


class Capacity(NamedTuple):
    """The lengths of the arrays. No result depends on them."""

    years: int
    panel: int  # The rows of the panel, for those present at the start or ever born.
    directory: int  # The slots for people who are met; with 0, the panel's rows serve.
    infections: int  # The rows of the log, over the whole run.
    visits: int  # The clinic visits that could infect in one step.
    starts: int  # The chances to start injecting in one step.
    spells: int  # The spells of injecting in one step.
    eventful: int  # Those of the spells that the step could change.
    partners: int  # An injector's partners in a group that shares a needle.
    drives: int  # The drives that can run at one time; see also `has_care`.
    early_deaths: int  # The deaths from injecting; with 0, kernels leave them out.

    @property
    def has_care(self) -> bool:
        """Return whether the kernels model diagnosis and the levers, or only the paper's rounds.

        Kernels with care always have room for a drive, even if none runs.
        """
        return self.drives > 0

    @property
    def slots(self) -> int:
        """Return the length of an array that has a value for each person who has been met."""
        return self.directory or self.panel

    @property
    def new_infections(self) -> int:
        """Return how many new rows of the log a step works on at once."""
        return in_whole_vectors(min(self.visits, self.infections) // _VISITS_PER_NEW_ROW)

    @property
    def due_infections(self) -> int:
        """Return on how many rows of the log a step's care works at once."""
        fewest = min(_FEWEST_DUE_ROWS, self.infections // _ROWS_PER_DUE_ROW_OF_A_SHORT_LOG)
        return in_whole_vectors(max(self.infections // _ROWS_PER_DUE_ROW, fewest))


class Hazard(NamedTuple):
    """A hazard is level within each year, whether of the calendar or of age."""

    per_day: Float32[Array, " years"]
    before: Float32[Array, " years"]  # This sums it over all the days before each year.
    bands: Int32[Array, ""]
    by_band: Bands  # A band is a run of years with one hazard.


class Timeline(NamedTuple):
    """The days of the first and the last round, the horizon, and a step's length.

    All the replications of a batch share it.
    """

    start_day: Int32[Array, ""]
    end_day: Int32[Array, ""]
    horizon_day: Int32[Array, ""]
    step_days: Int32[Array, ""]


class Demography(NamedTuple):
    """Who is there at the start, and how people are born and die."""

    group_ends: Int32[Array, " groups"]
    group_age_quantiles: UInt8[Array, "groups quantiles"]  # Ages are in whole years.
    block_bits: Int32[Array, ""]  # A row of the panel stands for 2 to this power of people.
    # This counts all who have lived by each day, the initial people included.
    born_by_day: Int32[Array, " days"]
    professionals_by_day: Int32[Array, " days"]
    mortality: Hazard  # Its years are of age.
    max_age_days: Int32[Array, ""]


class Seeding(NamedTuple):
    """The infections and the injecting that are present on day 0."""

    stage_cdf: Float32[Array, "stages ages"]  # Ages are in whole years.
    # If true, they are part-way through, as a survey finds them. If not, they begin on day 0.
    under_way: Bool[Array, ""]
    new_dc_share: Float32[Array, ""]  # Of those under way in DC, so many are in its first year.


class ClinicRates(NamedTuple):
    """Rates that govern transmission through medical procedures."""

    visit_probability_per_day: Float32[Array, ""]
    infection_probability: Float32[Array, ""]
    unsafe_probability: Float32[Array, ""]


class InjectingRates(NamedTuple):
    """Rates that govern who injects, and transmission through needles."""

    unemployed_share: Float32[Array, ""]
    employed_start_hazard_per_day: Float32[Array, ""]
    unemployed_start_hazard_per_day: Float32[Array, ""]
    starts_from_age_days: Int32[Array, ""]
    starts_before_age_days: Int32[Array, ""]
    duration_days: Int32[Array, ""]
    stops_at_random: Bool[Array, ""]  # If true, `duration_days` is the mean of an exponential.
    extra_deaths_per_day: Float32[Array, ""]
    # The probability that an injector visits a site, shares a needle, and would be infected
    # by a viraemic partner.
    needle_risk_per_day: Float32[Array, ""]
    # Row k is the probability of more than k partners, by the number who inject that day.
    at_least_partners: Float32[Array, "partners crowd"]
    quit_on_treatment_probability: Float32[Array, ""]
    needle_programme_risk_ratio: Float32[Array, ""]
    opioid_therapy_risk_ratio: Float32[Array, ""]
    opioid_therapy_death_ratio: Float32[Array, ""]


class DiseaseRates(NamedTuple):
    """Yearly probabilities that define the liver's Markov chain.

    Whoever leaves DC, HCC or LT by none of the named ways dies of liver disease.
    """

    acute_days: Int32[Array, ""]
    clearance_probability: Float32[Array, ""]
    leaving_in_first_year: Float32[Array, " stages"]
    leaving_later: Float32[Array, " stages"]
    f4_to_dc: Float32[Array, ""]
    dc_to_hcc: Float32[Array, ""]
    dc_to_lt: Float32[Array, ""]
    hcc_to_lt: Float32[Array, ""]
    svr2_to_dc: Float32[Array, ""]
    cured_stay_in_dc: Bool[Array, ""]  # If false, a cure in DC leads to SVR2, as in the paper.


class CureRates(NamedTuple):
    """The probabilities that a course of antivirals works."""

    genotype_3_share: Float32[Array, ""]
    f0_f3: Float32[Array, ""]
    f4_genotype_3: Float32[Array, ""]
    f4_other_genotypes: Float32[Array, ""]
    dc: Float32[Array, ""]


class Diagnosis(NamedTuple):
    """Rates that govern how people come to know of a chronic infection."""

    everyone_knows: Bool[Array, ""]  # If true, all know from F0 on, as in the paper.
    diagnosed_share: Float32[Array, ""]  # This share of F0-F4 is diagnosed at the survey.
    symptom_diagnosis_probability: Float32[Array, ""]
    antibody_sensitivity: Float32[Array, ""]


class Population(NamedTuple):
    """A population is all that a replication begins from. Each may have its own."""

    demography: Demography
    seeding: Seeding


class Rates(NamedTuple):
    """The rates are the inputs that may be drawn anew for each replication."""

    clinics: ClinicRates
    injecting: InjectingRates
    disease: DiseaseRates
    cure: CureRates
    diagnosis: Diagnosis


class DriveInYear(NamedTuple):
    """One screening drive in one year. Places in its queue run from 0 to 1."""

    year: Int32[Array, "*drives"]
    name: Int32[Array, "*drives"]  # This number picks everyone's place in the queue.
    # This number picks the draws of each test. Each pass of a drive has its own.
    test_name: Int32[Array, "*drives"]
    done: Float32[Array, "*drives"]  # The year begins at this place.
    share: Float32[Array, "*drives"]
    # The whole queue would take this long, at this year's pace.
    days_for_everyone: Float32[Array, "*drives"]
    repeats: Bool[Array, "*drives"]
    from_age_days: Int32[Array, "*drives"]
    to_age_days: Int32[Array, "*drives"]
    confirmation_probability: Float32[Array, "*drives"]


class Drives(NamedTuple):
    """Each year of each drive that runs, the earliest year first."""

    each: DriveInYear
    before_year: Int32[Array, " readings"]  # So many of the list come before each year.


class LeverValues(NamedTuple):
    """The levers set care and prevention, either in one year or with an axis of years.

    `direct_courses` is a year's number for the simulated people, not for the real population.
    """

    start_probability: Float32[Array, "*years"]
    retreat: Bool[Array, "*years"]
    direct_courses: Int32[Array, "*years"]
    cirrhosis_rank: Int32[Array, "*years"]
    injector_rank: Int32[Array, "*years"]
    cirrhosis_share: Float32[Array, "*years"]
    injector_share: Float32[Array, "*years"]
    # This sums the coverage of opioid therapy over all the days of the earlier years.
    opioid_therapy_days_before: Float32[Array, "*years"]
    clinic_risk_reduction: Float32[Array, "*years"]
    needle_programme_coverage: Float32[Array, "*years"]
    opioid_therapy_coverage: Float32[Array, "*years"]


class Care(NamedTuple):
    """Care is all that a policy does between rounds, over all the years from day 0."""

    levers: LeverValues
    routine_tests: Hazard  # Only the tests whose positive results are confirmed count here.
    drives_by_age: Drives
    drives_of_injectors: Drives
    returning: Hazard
    direct_treatment: Hazard
    retreatment: Hazard

    def levers_in(self, year: Int32[Array, ""]) -> LeverValues:
        """Return one year's levers."""
        return cast(LeverValues, jax.tree.map(lambda x: x[year], self.levers))


class Intervention(NamedTuple):
    """An intervention is a policy, as arrays."""

    uptake: Float32[Array, ""]
    # This sums the hazards of the rounds' coverages, before each round and after the last.
    coverage_hazard: Float32[Array, " rounds"]
    transmission: Bool[Array, ""]
    care: Care | None  # None if the paper's rounds are all the care.


class Measures(NamedTuple):
    """The tables that weigh time lived, in the order of `lifetime.Measure`."""

    log_discount_per_day: Float32[Array, " measures"]
    # The worth at birth of all the days from each age on.
    remaining_life: Float32[Array, "age_days measures"]
