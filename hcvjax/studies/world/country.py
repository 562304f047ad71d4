"""Plan one country of many, and hold what the world's tables need of it."""

import zlib
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from hcvjax.countries.figures import Country
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.prices import CARE
from hcvjax.outcomes.real import (
    AVERTED,
    FOR_TRANSMISSION,
    RealOutcomes,
    Values,
    with_injecting_kept,
)
from hcvjax.outcomes.without_chance import Chance, Outcome
from hcvjax.schema.config import Config
from hcvjax.schema.keys import is_under, with_values
from hcvjax.schema.levers import Levers
from hcvjax.schema.policy import strategies
from hcvjax.setup.experiment import Experiment, first_attempts
from hcvjax.studies.draws.quantiles import Block, EvenQuantiles, OfDraws, Quantiles
from hcvjax.studies.draws.sampler import Sampler, with_fewer

YEARLY = ("chronic_infections", "infections", "liver_deaths", "treatments")
# This gives the counts behind each total, and the yearly count that it is in proportion to.
_BEHIND = {
    "infections_averted": (("infections_averted",), "infections"),
    "liver_deaths_averted": (("liver_deaths_averted",), "liver_deaths"),
    "injecting_deaths_averted": (("injecting_deaths_averted",), "infections"),
    **dict.fromkeys(
        ("dalys", "qalys", "worth_of_health"),
        (("liver_deaths_averted", "injecting_deaths_averted"), "liver_deaths"),
    ),
    **dict.fromkeys(
        ("extra_courses", "net_cost antivirals", "extra_programme_spending antivirals"),
        (("extra_courses",), "chronic_infections"),
    ),
    **dict.fromkeys(
        ("extra_care_spending", *(f"net_cost {x}" for x in CARE)),
        (("liver_deaths_averted",), "liver_deaths"),
    ),
}
NEEDED = (*YEARLY, *_BEHIND, "net_cost", "extra_programme_spending", "ask")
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


def without_chance(real: RealOutcomes) -> Values:
    """Return the outcomes with chance taken out of each draw. Their means stay as they are."""
    experiment = real.experiment
    setting = experiment.config.setting
    counts = {k: x * setting.people.size / setting.real_population for k, x in real.values.items()}
    chance = Chance(experiment, first_attempts(experiment.replications), counts)
    found = chance.out_of({x: Outcome(real[x], (counts[x],)) for x in YEARLY})
    found |= chance.out_of(
        {
            name: Outcome(real[name], tuple(counts[x] for x in behind), found[like][:, 0].sum(-1))
            for name, (behind, like) in _BEHIND.items()
        }
    )
    for whole in ("net_cost", "extra_programme_spending"):
        parts = [x - real[name] for name, x in found.items() if name.startswith(f"{whole} ")]
        found[whole] = real[whole] + np.sum(parts, axis=0)
    return found | {
        "ask": real["ask"],  # It keeps the chance in its courses, which widens its range a little.
        "budget_change": found["extra_programme_spending"] + found["extra_care_spending"],
        "net_benefit": found["worth_of_health"] - found["net_cost"],
    }


class Finished(NamedTuple):
    """A country that has been simulated."""

    country: Country
    infected: float  # The estimate for the survey's year, and the median of its draws.
    threshold: float
    warnings: list[str]
    cutting: list[str]  # Strategies, by their titles, that do less of something than current care.
    outcomes: Values


def experiments_of(config: Config) -> list[Experiment]:
    """Return the run's strategies in one country, and treatment with and without transmission.

    They do not depend on what other countries are run. A country's chance and its own inputs have a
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

    def quantiles(name: str) -> OfDraws:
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
