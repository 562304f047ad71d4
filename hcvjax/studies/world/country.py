"""This module simulates one country of many, and keeps only what the world's tables need."""

import zlib
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from hcvjax.engine.checkpoints import Rows
from hcvjax.engine.scheduler import Engine
from hcvjax.outcomes import real_terms
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.tables import outcomes_of
from hcvjax.schema.config import Config
from hcvjax.schema.keys import is_under, with_values
from hcvjax.schema.levers import Levers
from hcvjax.schema.policy import strategies
from hcvjax.setup.experiment import Experiment
from hcvjax.studies import explain
from hcvjax.studies.draws.quantiles import BLOCK, Draws, EvenQuantiles, Quantiles
from hcvjax.studies.draws.sampler import Drawn, Sampler, with_policies

EVENTS = ("infections_averted", "liver_deaths_averted", "injecting_deaths_averted")
VALUES = ("dalys", "qalys", "extra_programme_spending", "budget_change", "net_cost", "net_benefit")
YEARLY = ("chronic_infections", "infections", "liver_deaths", "treatments")
# Treatment is valued by this plan, which means the same in every country and prevents nothing.
TREATED_SHARE_PER_YEAR = 0.1
# That plan runs in a third of the draws, or in this many, as its share in transmission is a ratio
# which varies less than they do.
_FEWEST_DRAWS_OF_TREATMENT = 8
# A country has its own source for each of these, and so its own error. Every other input is one
# study or one assumption for all countries, and is too high or too low in all of them at once.
_OWN_INPUTS = (
    *(f"figures.{x}" for x in ("infected", "new_infections", "deaths", "injectors")),
    "survey",
    *(f"care.{x}" for x in ("tests_per_person_year", "start_probability", "drives")),
    *(f"care.{x}" for x in ("needle_programme_coverage", "opioid_therapy_coverage")),
    "willingness_to_pay_per_qaly",
)
# Those sources use one method for many countries, and differ from each other on the whole and not
# only country by country. So two countries' errors are assumed to have this correlation.
CORRELATION_OF_OWN_ERRORS = 0.25


def experiment_of(config: Config, code: str) -> Experiment:
    """Return a country's draws, which do not depend on what other countries are run.

    Its luck and its own inputs have a seed of their own, and the common inputs have the run's.
    """
    own_seed = zlib.crc32(f"{config.seed} {code}".encode())
    draws = min(config.replications, BLOCK)

    def quantiles_of(attempt: int, block: int) -> Quantiles:
        own, common = (EvenQuantiles(x, attempt, block, draws) for x in (own_seed, config.seed))
        # Two Sobol sequences rise and fall together however they are scrambled, unless reordered.
        order = np.random.default_rng([own_seed, attempt, block]).permutation(draws)

        def quantiles(name: str) -> Draws:
            if not is_under(name, _OWN_INPUTS):
                return common(name)
            weights = np.sqrt([CORRELATION_OF_OWN_ERRORS, 1 - CORRELATION_OF_OWN_ERRORS])
            return np.asarray(ndtr(weights @ ndtri([common(name), own(name)[order]])))

        return quantiles

    seeded = with_values(config, {"seed": own_seed})
    policies = tuple(strategies(seeded))
    draw = Drawn(Sampler(seeded, quantiles_of=quantiles_of), policies)
    return Experiment(config.setting.name, seeded, policies, range(config.replications), draw)


def digest_of(engine: Engine, experiment: Experiment) -> Rows:
    """Simulate a country, and return arrays of real people and money with a row for each draw."""
    count = len(experiment.policies)
    plan = {"treatment": Levers(direct_share_per_year=TREATED_SHARE_PER_YEAR)}
    current, treating = strategies(experiment.config, plan)
    asking = [treating, *(replace(x, transmission=False) for x in (current, treating))]
    draws = experiment.replications
    some = max(len(draws) // 3, _FEWEST_DRAWS_OF_TREATMENT)
    with_treatment = with_policies(experiment, [*experiment.policies, *asking])
    first = engine.simulate(replace(with_treatment, replications=draws[:some]))
    parts = [_of_strategies(first, count)]
    if later := draws[some:]:
        parts.append(
            _of_strategies(engine.simulate(replace(experiment, replications=later)), count)
        )

    totals = explain.totals_of(first)
    on, off = ({name: x[:, column] for name, x in totals.items()} for column in (count, -1))
    return {name: np.concatenate([x[name] for x in parts]) for name in parts[0]} | {
        "with_transmission": on["dalys"],
        "without_transmission": explain.with_injecting_kept(on, off)["dalys"],
    }


def _of_strategies(results: Results, count: int) -> Rows:
    """Return the results of the first `count` policies, which are the run's own."""
    outcomes = outcomes_of(results, "standard")
    scale = outcomes["real_people_per_simulated"]
    changes = real_terms.changes_of(results, outcomes)
    years = {name: results.years[name] for name in YEARLY if name != "chronic_infections"}
    years["chronic_infections"] = results.years["cascade_infected"] - results.years["cascade_cured"]
    by_policy = {
        "extra_courses": (outcomes["treatments"] - outcomes["treatments"][:, :1]) * scale,
        **{name: outcomes[name] * scale for name in EVENTS},
        **{name: changes[name] for name in VALUES},
        **{name: x * scale[..., None] for name, x in years.items()},
    }
    infected = np.array([x.figures.infected for x in results.settings], float)
    return {name: x[:, :count] for name, x in by_policy.items()} | {"infected": infected}
