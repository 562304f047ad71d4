"""This module plans one country of many, and holds what the world's tables need of it."""

import zlib
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from hcvjax.countries.figures import Country
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.real import (
    AVERTED,
    FOR_TRANSMISSION,
    RealOutcomes,
    Values,
    with_injecting_kept,
)
from hcvjax.schema.config import Config
from hcvjax.schema.keys import is_under, with_values
from hcvjax.schema.levers import Levers
from hcvjax.schema.policy import strategies
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.draws.quantiles import Block, Draws, EvenQuantiles, Quantiles
from hcvjax.studies.draws.sampler import Sampler, with_fewer
from hcvjax.studies.world.chance import NEEDED, without_chance

VALUES = ("dalys", "qalys", "extra_programme_spending", "budget_change", "net_cost", "net_benefit")
TOTALS = ("extra_courses", *AVERTED, *VALUES, "ask")
# Treatment is valued by this plan, which means the same in every country and prevents nothing.
TREATED_SHARE_PER_YEAR = 0.1
# That plan has a quarter as many draws, or this many, as its share in transmission is a ratio which
# varies less than they do.
_FEWEST_DRAWS_OF_TREATMENT = 8
# A country has its own source for each of these, and so its own error. Every other input is one
# study or one assumption for all countries, and is too high or too low in all of them at once.
_OWN_INPUTS = (
    *(f"figures.{x}" for x in ("infected", "new_infections", "deaths", "injectors", "courses")),
    *(f"figures.{x}" for x in ("clinic_infections_per_infected", "older_prevalence_ratio")),
    "survey",
    *(f"care.{x}" for x in ("tests_per_person_year", "drives")),
    *(f"care.{x}" for x in ("needle_programme_coverage", "opioid_therapy_coverage")),
    "willingness_to_pay_per_qaly",
)
# Those sources use one method for many countries, and differ from each other on the whole and not
# only country by country. So two countries' errors are assumed to have this correlation.
CORRELATION_OF_OWN_ERRORS = 0.25


class Finished(NamedTuple):
    """This is a country that has been simulated."""

    country: Country
    infected: float  # This is the estimate for the survey's year, and the median of its draws.
    threshold: float
    warnings: list[str]
    cutting: list[str]  # These strategies, by their titles, do less of something than current care.
    outcomes: Values


def experiments_of(config: Config) -> list[Experiment]:
    """Return the run's strategies in one country, and treatment with and without transmission.

    They do not depend on what other countries are run. A country's luck and its own inputs have a
    seed of their own, and the common inputs have the run's.
    """
    code = str(config.country)
    own_seed = zlib.crc32(f"{config.seed} {code}".encode())
    seeded = with_values(config, {"seed": own_seed})
    sampler = Sampler(seeded, quantiles_of=partial(_quantiles_of, config.seed, own_seed))
    kept = (*NEEDED, "infected")
    draws = range(config.replications)
    own = Experiment(code, seeded, tuple(strategies(seeded)), draws, sampler, keeps=kept)

    plan = strategies(seeded, {"treatment": Levers(direct_share_per_year=TREATED_SHARE_PER_YEAR)})
    of_treatment = replace(
        with_fewer(own, max(len(draws) // 4, _FEWEST_DRAWS_OF_TREATMENT)),
        name=f"{code} treatment",
        policies=(*plan, *(replace(x, transmission=False) for x in plan)),
        keeps=FOR_TRANSMISSION,
    )
    return [own, of_treatment]


def _quantiles_of(common_seed: int, own_seed: int, block: Block) -> Quantiles:
    own, common = (EvenQuantiles(x, block) for x in (own_seed, common_seed))
    weights = np.sqrt([CORRELATION_OF_OWN_ERRORS, 1 - CORRELATION_OF_OWN_ERRORS])

    def quantiles(name: str) -> Draws:
        if not is_under(name, _OWN_INPUTS):
            return common(name)
        even = own(name)
        # The mixed scores give only the order, so that the draws still cover the range evenly.
        return np.sort(even).take(np.argsort(weights @ ndtri([common(name), even])).argsort())

    return quantiles


def finished(inputs: Inputs, own: RealOutcomes, of_treatment: RealOutcomes) -> Finished:
    config = inputs.config
    setting = config.setting
    cutting = [
        x.title
        for x in own.experiment.policies
        if x.levers and x.levers.shortfalls(setting.current_care, config.first_calendar_year)
    ]
    on, off = (of_treatment.totals_of(policy) for policy in (1, 3))
    outcomes = without_chance(own) | {
        "simulated_dalys": own["dalys"],  # Only these can say whether a gain may be chance.
        "infected": own["infected"][:, 0],
        "with_transmission": on["dalys"],
        "without_transmission": with_injecting_kept(on, off)["dalys"],
    }
    figures = setting.figures.infected or 0.0, setting.willingness_to_pay_per_qaly
    return Finished(Country(str(config.country)), *figures, inputs.warnings, cutting, outcomes)
