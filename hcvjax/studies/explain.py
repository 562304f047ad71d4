"""This module simulates why the strategy in focus does what it does.

It splits the strategy's results between its changes, and finds the part that lies in transmission.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd
from jaxtyping import Float

from hcvjax._errors import HcvjaxError
from hcvjax.economics._intervals import estimate, ratio_terms, spread
from hcvjax.engine import sizing
from hcvjax.engine.scheduler import Engine
from hcvjax.outcomes import changes
from hcvjax.outcomes.prices import CATEGORIES, PROGRAMME
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.tables import Tables, outcomes_of
from hcvjax.outcomes.trajectories import share
from hcvjax.schema.levers import Levers
from hcvjax.schema.policy import strategies
from hcvjax.schema.scenario import Scenario
from hcvjax.studies.draws.sampler import Drawn, with_policies

Change = TypeVar("Change", bound=Hashable)
Totals = dict[str, Float[np.ndarray, "replications policies"]]
# The parts are shares of a known whole, so a few replications are enough for them.
_REPLICATIONS_OF_PARTS = 8
SOME_REPLICATIONS = 48  # With drawn inputs, so many give a rough 95% range.
_HEALTH = ("dalys", "qalys", "infections_averted", "liver_deaths_averted")
_VALUED = ("dalys", "qalys", "liver_deaths_averted", "net_benefit")


def tables_of(
    engine: Engine, results: Results, focus: Scenario, spending_years: int | None = None
) -> Tables:
    """Return contributions.csv and transmission.csv, or nothing unless a strategy is in focus.

    With `spending_years`, the spending in so many years of the programme is split too.
    """
    experiment = results.experiment
    try:
        sizing.check_fits(experiment)
    except HcvjaxError:
        return {}  # A cluster's larger machines have simulated the run itself.
    names = changes.names_of(
        focus.policy.levers or Levers(), experiment.config.setting.current_care
    )
    if not names:
        return {}
    tables = {"contributions": _contributions(engine, results, focus, names, spending_years)}
    if focus.policy.transmission:
        tables["transmission"] = _transmission(engine, results, focus)
    return {name: x.assign(scenario=focus.label)[["scenario", *x]] for name, x in tables.items()}


def simulations_for(changes_made: int, replications: int) -> int:
    """Return about how many simulations explain a strategy."""
    parts = (2 * changes_made + 2) * min(replications, _REPLICATIONS_OF_PARTS)
    return parts + 2 * min(replications, SOME_REPLICATIONS)


def first_and_last(
    names: Sequence[Change], value_of: Callable[[frozenset[Change]], float]
) -> Float[np.ndarray, " changes"]:
    """Return the mean of what each change adds when it is made first, and when it is made last.

    Where changes help each other only in pairs, that is its Shapley value.
    """
    everything = frozenset(names)
    ends = value_of(everything) - value_of(frozenset())
    both = [value_of(frozenset([x])) - value_of(everything - {x}) + ends for x in names]
    return np.divide(both, 2.0)


def adding_up(parts: Float[np.ndarray, " changes"], whole: float) -> Float[np.ndarray, " changes"]:
    """Return the parts with what they lack of the whole shared out, in proportion to their sizes.

    Scaling them by a ratio would do the same, but for parts that nearly cancel each other.
    """
    sizes = np.abs(parts) if parts.any() else np.ones_like(parts)
    return np.asarray(parts + (whole - parts.sum()) * sizes / sizes.sum())


def totals_of(results: Results, spending_years: int | None = None) -> Totals:
    """Return each policy's differences from current care, in real people and money."""
    outcomes = outcomes_of(results, "standard")
    scale = outcomes["real_people_per_simulated"]
    people = outcomes["people"] * scale

    def change(values: np.ndarray) -> np.ndarray:
        return np.asarray(values - values[:, results.status_quo_columns])

    totals = {
        "dalys": outcomes["dalys_averted_discounted"] * scale,
        "qalys": outcomes["qalys_gained"] * people,
        "infections_averted": outcomes["infections_averted"] * scale,
        "liver_deaths_averted": outcomes["liver_deaths_averted"] * scale,
        "net_benefit": outcomes["nmb"] * people,
        "worth_of_health": (outcomes["nmb"] + outcomes["cost_change"]) * people,
    }
    wtp = np.array([x.willingness_to_pay_per_qaly for x in results.settings])[:, None]
    totals["injecting_dalys"] = outcomes["injecting_dalys_averted_discounted"] * scale
    totals["injecting_qalys"] = outcomes["injecting_qalys_gained"] * people
    totals["worth_of_injecting"] = wtp * totals["injecting_qalys"]
    for name in CATEGORIES:
        totals[f"net_cost {name}"] = change(outcomes[f"population_cost_{name}_discounted"]) * people
    for name in PROGRAMME:
        spent = change(results.budget[name])
        totals[f"extra_programme_spending {name}"] = spent.sum(axis=-1)
        if spending_years:
            totals[f"extra_spending {name}"] = spent[..., : spending_years + 1].sum(axis=-1)
    return totals


def _contributions(
    engine: Engine, results: Results, focus: Scenario, names: list[str], spending_years: int | None
) -> pd.DataFrame:
    """Return each change's part of the strategy's results. Each kind of cost is split by itself."""
    column = results.column(focus.policy)
    wholes = {k: x[:, column].mean() for k, x in totals_of(results, spending_years).items()}
    parts = dict.fromkeys(wholes, np.ones(1))
    better_without = [False]
    if names[1:]:
        sets, found = _with_some_changes(engine, results, focus, names)
        totals = totals_of(found, spending_years)
        others = [sets.index(frozenset(names) - {x}) for x in names]
        benefit = totals["net_benefit"]
        better_without = (estimate(benefit[:, others] - benefit[:, -1:]).ci_low > 0).tolist()
        for name, values in totals.items():
            value_of = dict(zip(sets, values.mean(axis=0).tolist(), strict=True))
            parts[name] = first_and_last(names, value_of.__getitem__)
    parts = {name: adding_up(x, wholes[name]) for name, x in parts.items()}
    table = pd.DataFrame({"change": names} | {name: parts[name] for name in _HEALTH})
    for name, values in parts.items():
        money, _, category = name.partition(" ")
        if category:
            table[money] = table.get(money, 0.0) + values
    return table.assign(
        net_benefit=parts["worth_of_health"] - table["net_cost"], is_better_without=better_without
    )


def _with_some_changes(
    engine: Engine, results: Results, focus: Scenario, names: list[str]
) -> tuple[list[frozenset[str]], Results]:
    """Simulate no change, each alone, all but each and all, and say which column has which."""
    experiment = results.experiment
    assert focus.policy.levers
    everything = frozenset(names)
    alone = [frozenset([x]) for x in names]
    sets = list(dict.fromkeys([frozenset(), *alone, *(everything - x for x in alone), everything]))
    config = experiment.config
    if isinstance(experiment.draw, Drawn):
        config = experiment.draw.sampler.at_their_means()
    plans = {f"part {k}": changes.only(focus.policy.levers, x) for k, x in enumerate(sets[1:])}
    parts = replace(
        experiment,
        name="Each change",
        config=config,
        policies=tuple(strategies(config, plans)),
        replications=experiment.replications[:_REPLICATIONS_OF_PARTS],
        draw=None,
    )
    return sets, engine.simulate(parts)


def _transmission(engine: Engine, results: Results, focus: Scenario) -> pd.DataFrame:
    """Return the strategy's gains with and without transmission, on the same replications."""
    experiment = results.experiment
    some = experiment.replications[:SOME_REPLICATIONS]
    pair = [replace(x, transmission=False) for x in (experiment.policies[0], focus.policy)]
    switched_off = replace(
        with_policies(experiment, pair), name="No transmission", replications=some
    )
    column = results.column(focus.policy)
    on = {name: x[: len(some), column] for name, x in totals_of(results).items()}
    off = {name: x[:, 1] for name, x in totals_of(engine.simulate(switched_off)).items()}
    off = with_injecting_kept(on, off)
    rows = [_missed(on[x], off[x]) for x in _VALUED]
    return pd.DataFrame(rows, pd.Index(_VALUED, name="outcome")).reset_index()


def with_injecting_kept(on: Totals, off: Totals) -> Totals:
    """Return the totals without transmission, with what they lost for another reason put back.

    Without transmission nobody starts injecting either. The lives that a strategy then no longer
    saves from that, and the services that it no longer pays for, are no part of the question.
    """
    lost = {name: on[name] - off[name] for name in on}
    net_worth = lost["worth_of_injecting"] - lost["net_cost prevention"]
    return off | {
        "dalys": off["dalys"] + lost["injecting_dalys"],
        "qalys": off["qalys"] + lost["injecting_qalys"],
        "net_benefit": off["net_benefit"] + net_worth,
    }


def _missed(
    on: Float[np.ndarray, " replications"], off: Float[np.ndarray, " replications"]
) -> Mapping[str, float]:
    """Return the share of a gain that goes with transmission, or NaN unless the gain is clear."""
    gain = estimate(on)
    is_clear = gain.mean > 0 and not gain.ci_low <= 0
    missed = estimate(ratio_terms(on - off, on))
    low, high = spread(share(on - off, on)[:, None])
    shares = {
        "share_missed": missed.mean,
        "ci_low": missed.ci_low,
        "ci_high": missed.ci_high,
        "ui_low": low[0],
        "ui_high": high[0],
    }
    means = {
        "replications": len(on),
        "with_transmission": on.mean(),
        "without_transmission": off.mean(),
    }
    return means | {name: float(x) if is_clear else np.nan for name, x in shares.items()}
