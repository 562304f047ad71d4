"""What the model is given. `Capacity` is static; the rest is traced, and never recompiles."""

from enum import IntEnum
from typing import NamedTuple, cast

import jax
from jaxtyping import Array, Bool, Float32, Int32, UInt8

NO_PRIORITY = 2  # the rank that comes after both priority groups


class Stage(IntEnum):
    """In the only order in which they can be met. An infection may skip some."""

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
    DEAD = 11  # from a liver death to the day on which the person would have died anyway


class Route(IntEnum):
    """How an infection came about."""

    CLINIC = 0
    NEEDLE = 1
    INITIAL_VIRAEMIC = 2
    INITIAL_RESOLVED = 3


class Group(IntEnum):
    """The initial population in slot order: the ever infected and the injectors are runs."""

    RESOLVED = 0
    VIRAEMIC = 1
    VIRAEMIC_INJECTOR = 2
    RESOLVED_INJECTOR = 3
    UNINFECTED_INJECTOR = 4
    UNINFECTED = 5


class Capacity(NamedTuple):
    """Array lengths. No result depends on them."""

    years: int
    people: int  # present at the start or ever born
    infections: int  # in the whole run
    visits: int  # in one step
    starts: int  # chances to start injecting, in one step
    spells: int  # of injecting, in one step
    partners: int  # in a group that shares a needle
    drives: int  # at one time; 0 leaves out diagnosis, and all care but the paper's rounds

    @property
    def new_infections(self) -> int:
        """How many rows of the log a step works on at once."""
        return max(min(self.visits // 8, self.infections // 8) // 16 * 16, 16)


class Timeline(NamedTuple):
    """The days of the first and the last round, and the length of a step."""

    start_day: Int32[Array, ""]
    end_day: Int32[Array, ""]
    step_days: Int32[Array, ""]


class Demography(NamedTuple):
    """Who is there at the start, and how people are born and die."""

    group_ends: Int32[Array, " groups"]
    group_age_quantiles: UInt8[Array, "groups quantiles"]  # in whole years
    birth_day: Int32[Array, " people"]  # of those born later; NEVER in unused slots
    born_by_day: Int32[Array, " days"]  # slots in use by each day, the initial people included
    professionals_by_day: Int32[Array, " days"]
    bands: Int32[Array, ""]  # of the life table
    band_edges_days: Int32[Array, " edges"]  # the last is the maximum age
    hazard_per_day: Float32[Array, " bands"]


class Seeding(NamedTuple):
    """The infections and injecting present on day 0."""

    stage_cdf: Float32[Array, " stages"]
    under_way: Bool[Array, ""]  # met part-way, as a survey finds them, or beginning that day


class Clinics(NamedTuple):
    """Transmission through medical procedures."""

    visit_probability_per_day: Float32[Array, ""]
    infection_probability: Float32[Array, ""]
    unsafe_probability: Float32[Array, ""]


class Injecting(NamedTuple):
    """Who injects, and transmission through needles."""

    unemployed_share: Float32[Array, ""]
    employed_start_hazard_per_day: Float32[Array, ""]
    unemployed_start_hazard_per_day: Float32[Array, ""]
    starts_from_age_days: Int32[Array, ""]
    starts_before_age_days: Int32[Array, ""]
    duration_days: Int32[Array, ""]
    needle_risk_per_day: Float32[Array, ""]  # visits, shares, and would be infected
    at_least_partners: Float32[Array, "partners crowd"]  # by the number who inject that day
    quit_on_treatment_probability: Float32[Array, ""]
    needle_programme_risk_ratio: Float32[Array, ""]
    opioid_therapy_risk_ratio: Float32[Array, ""]


class Disease(NamedTuple):
    """The liver chain, as yearly probabilities. A liver death is what the named ways out leave."""

    acute_days: Int32[Array, ""]
    clearance_probability: Float32[Array, ""]
    leaving_in_first_year: Float32[Array, " stages"]
    leaving_later: Float32[Array, " stages"]
    f4_to_dc: Float32[Array, ""]
    dc_to_hcc: Float32[Array, ""]
    dc_to_lt: Float32[Array, ""]
    hcc_to_lt: Float32[Array, ""]
    svr2_to_dc: Float32[Array, ""]


class Cure(NamedTuple):
    """The probability that a course of antivirals works."""

    genotype_3_share: Float32[Array, ""]
    f0_f3: Float32[Array, ""]
    f4_genotype_3: Float32[Array, ""]
    f4_other_genotypes: Float32[Array, ""]
    dc: Float32[Array, ""]


class Diagnosis(NamedTuple):
    """How people come to know of a chronic infection."""

    everyone_knows: Bool[Array, ""]  # from F0 on, as in the paper
    diagnosed_share: Float32[Array, ""]  # of F0-F4, at the survey
    symptom_diagnosis_probability: Float32[Array, ""]
    antibody_sensitivity: Float32[Array, ""]


class Region(NamedTuple):
    """What all the replications of a batch share."""

    timeline: Timeline
    demography: Demography
    seeding: Seeding


class Rates(NamedTuple):
    """What may be drawn anew for each replication."""

    clinics: Clinics
    injecting: Injecting
    disease: Disease
    cure: Cure
    diagnosis: Diagnosis


class Drive(NamedTuple):
    """One screening drive in one year. Places run from 0 to 1."""

    name: Int32[Array, "*drives"]  # as a number, which picks everyone's place
    test_name: Int32[Array, "*drives"]  # picks the luck of each test; a drive's passes differ in it
    done: Float32[Array, "*drives"]  # the place at which the year begins
    share: Float32[Array, "*drives"]
    days_for_everyone: Float32[Array, "*drives"]  # at this year's pace
    repeats: Bool[Array, "*drives"]
    from_age_days: Int32[Array, "*drives"]
    to_age_days: Int32[Array, "*drives"]
    injectors_only: Bool[Array, "*drives"]


class Levers(NamedTuple):
    """Care and prevention, in one year or for each."""

    tests_per_day: Float32[Array, "*years"]
    drives: Drive
    drive_count: Int32[Array, "*years"]  # those that run come first; the rest have no share
    confirmation_probability: Float32[Array, "*years"]
    start_probability: Float32[Array, "*years"]
    return_per_day: Float32[Array, "*years"]
    retreat: Bool[Array, "*years"]
    direct_hazard_per_day: Float32[Array, "*years"]
    direct_courses: Int32[Array, "*years"]  # for the simulated people
    cirrhosis_rank: Int32[Array, "*years"]
    injector_rank: Int32[Array, "*years"]
    clinic_risk_reduction: Float32[Array, "*years"]
    needle_programme_coverage: Float32[Array, "*years"]
    opioid_therapy_coverage: Float32[Array, "*years"]


class Intervention(NamedTuple):
    """A policy, as arrays."""

    uptake: Float32[Array, ""]
    # Before each round, and after the last: the summed hazards of the rounds' coverages.
    coverage_hazard: Float32[Array, " rounds"]
    transmission: Bool[Array, ""]
    levers: Levers | None  # for each year from day 0

    def levers_in(self, year: Int32[Array, ""]) -> Levers | None:
        return cast(Levers | None, jax.tree.map(lambda x: x[year], self.levers))


class Measures(NamedTuple):
    """Ways to weigh time lived, in the order of `lifetime.Measure`."""

    log_discount_per_day: Float32[Array, " measures"]
    remaining_life: Float32[Array, "measures age_days"]  # worth at birth of all later days
