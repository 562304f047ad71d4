"""What the model is given. `Capacity` is static; the rest is traced, and never recompiles."""

from enum import IntEnum
from typing import NamedTuple

from jaxtyping import Array, Bool, Float32, Int32, UInt8


class Stage(IntEnum):
    """Stages in the only order in which they can be met. A course skips those it does not visit."""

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
    """Array lengths. Results depend on `step_days` and `chunk`, and on none of the others."""

    step_days: int
    chunk: int  # people or infections whose outcomes are summed at once
    years: int
    rounds: int
    initial_people: int
    births: int
    age_bands: int  # of the life table
    exposures: int  # in one step
    starts: int  # candidates to start injecting, in one step
    roster: int  # spells of injecting that one step must look at
    spells: int  # in the whole run
    initial_infections: int
    infections: int  # in the whole run; a multiple of `chunk`


class Overflow(NamedTuple):
    """Which capacities proved too small for a world; `Reading.log_end` tells of the log's."""

    exposures: Bool[Array, ""]
    starts: Bool[Array, ""]
    roster: Bool[Array, ""]
    spells: Bool[Array, ""]


class Timeline(NamedTuple):
    """The days of the first round, of the last round, and on which transmission stops."""

    start_day: Int32[Array, ""]
    end_day: Int32[Array, ""]
    stop_day: Int32[Array, ""]


class Demography(NamedTuple):
    """Who is there at the start, and how people are born and die."""

    group_ends: Int32[Array, " groups"]
    group_age_quantiles: UInt8[Array, "groups quantiles"]  # in whole years
    birth_day: Int32[Array, " births"]  # ascending; NEVER in unused slots
    born_by_day: Int32[Array, " days"]  # slots in use by each day, the initial people included
    band_edges_days: Int32[Array, " edges"]  # ends at the maximum age; spare bands are empty
    hazard_per_day: Float32[Array, " bands"]


class Start(NamedTuple):
    """The infections and injecting present on day 0."""

    stage_cdf: Float32[Array, " stages"]
    under_way: Bool[Array, ""]  # met part-way, as a survey finds them, or beginning that day


class Clinics(NamedTuple):
    """Transmission through medical procedures."""

    visit_probability_per_day: Float32[Array, ""]
    infection_probability: Float32[Array, ""]
    unsafe_probability: Float32[Array, ""]
    professionals_by_day: Int32[Array, " days"]


class Injecting(NamedTuple):
    """Who injects, and transmission through needles."""

    unemployed_share: Float32[Array, ""]
    start_probability_per_day: Float32[Array, "2"]  # employed, unemployed
    start_ages_days: Int32[Array, "2"]  # from, and before
    duration_days: Int32[Array, ""]
    exposure_probability_per_day: Float32[Array, ""]  # visits, shares, and would be infected
    at_least_partners: Float32[Array, "crowd partners"]  # by the number who inject that day


class Disease(NamedTuple):
    """The liver chain. Probabilities are yearly; a pair is the first year, then later years."""

    acute_days: Int32[Array, ""]
    clearance_probability: Float32[Array, ""]
    fibrosis: Float32[Array, "4"]
    f4_to_dc: Float32[Array, ""]
    f4_to_hcc: Float32[Array, ""]
    dc_to_hcc: Float32[Array, ""]
    dc_to_lt: Float32[Array, ""]
    dc_to_death: Float32[Array, "2"]
    hcc_to_lt: Float32[Array, ""]
    hcc_to_death: Float32[Array, ""]
    lt_to_death: Float32[Array, "2"]
    svr2_to_dc: Float32[Array, ""]
    svr2_to_hcc: Float32[Array, ""]


class Cure(NamedTuple):
    """What a course of antivirals does."""

    genotype_3_share: Float32[Array, ""]
    f0_f3: Float32[Array, ""]
    f4_genotype_3: Float32[Array, ""]
    f4_other_genotypes: Float32[Array, ""]
    dc: Float32[Array, ""]
    quit_probability: Float32[Array, ""]


class Parameters(NamedTuple):
    """Everything that decides a burn-in, and the cure that scenarios share."""

    timeline: Timeline
    demography: Demography
    start: Start
    clinics: Clinics
    injecting: Injecting
    disease: Disease
    cure: Cure


class Scenario(NamedTuple):
    """A policy."""

    uptake: Float32[Array, ""]
    coverage: Float32[Array, " rounds"]
    transmission: Bool[Array, ""]


class Measures(NamedTuple):
    """Ways to weigh time lived, in the order of `lifetime.Measure`."""

    log_discount_per_day: Float32[Array, " measures"]
    remaining_life: Float32[Array, "age_days measures"]  # worth at birth of all later days
