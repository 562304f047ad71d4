"""Simulate why the strategy in focus does what it does.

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
from hcvjax.engine.runner import Engine
from hcvjax.outcomes import changes
from hcvjax.outcomes.prices import PROGRAMME
from hcvjax.outcomes.real import RealOutcomes, Values, with_injecting_kept
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.tables import Tables
from hcvjax.outcomes.trajectories import share
from hcvjax.outcomes.without_chance import Chance, Outcome, without_chance
from hcvjax.schema.levers import Levers
from hcvjax.schema.policy import Scenario, strategies
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.draws.sampler import Sampler

Change = TypeVar("Change", bound=Hashable)
# The parts are shares of a known whole, so a few replications are enough for them.
_REPLICATIONS_OF_PARTS = 8
SOME_REPLICATIONS = 48  # With drawn inputs, so many give a rough 95% range.
_HEALTH = ("dalys", "qalys", "infections_averted", "liver_deaths_averted")
_OF_INJECTING = {
    "dalys": "injecting_dalys",
    "qalys": "injecting_qalys",
    "worth_of_health": "worth_of_injecting",
}
_VALUED = ("dalys", "qalys", "liver_deaths_averted", "net_benefit")


def tables_of(
    engine: Engine, results: Results, focus: Scenario, spending_years: int | None = None
) -> Tables:
    """Return contributions.csv and transmission.csv, or nothing unless a strategy is in focus."""
    parts = contributions(engine, results, focus, spending_years)
    return parts | transmission(engine, results, focus)


def contributions(
    engine: Engine, results: Results, focus: Scenario, spending_years: int | None = None
) -> Tables:
    """Return contributions.csv, with any spending in the programme's first `spending_years`."""
    if not (names := _changes_to_explain(results.experiment, focus)):
        return {}
    with_some = None
    if names[1:]:
        with_some = engine.simulate(_with_some_changes(results.experiment, focus, names))
    table = _contributions(results, focus, names, with_some, spending_years)
    return {"contributions": _labelled(table, focus)}


def transmission(engine: Engine, results: Results, focus: Scenario) -> Tables:
    """Return transmission.csv, if the strategy ran with transmission."""
    if not (focus.policy.transmission and _changes_to_explain(results.experiment, focus)):
        return {}
    switched_off = engine.simulate(_without_transmission(results.experiment, focus))
    return {"transmission": _labelled(_transmission(results, focus, switched_off), focus)}


def _changes_to_explain(experiment: Experiment, focus: Scenario) -> list[str]:
    try:
        sizing.check_fits(experiment)
    except HcvjaxError:
        return []  # A cluster's larger machines have simulated the run itself.
    care = experiment.config.setting.current_care
    return changes.names_of(focus.policy.levers or Levers(), care)


def _labelled(table: pd.DataFrame, focus: Scenario) -> pd.DataFrame:
    return table.assign(scenario=focus.label)[["scenario", *table]]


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


def _totals_of(results: Results, spending_years: int | None) -> Values:
    """Return what is split between the changes. A kind follows its total's name and a space.

    Each kind of cost or of health is split by itself, so that what the few replications miss of
    the liver's gain, say, is not credited to a change that only puts off deaths from injecting.
    """
    real = RealOutcomes.of(results).values
    totals = {k: x for k, x in real.items() if k in (*_HEALTH, "net_benefit", "ask") or " " in k}
    for name, part in _OF_INJECTING.items():
        totals.pop(name, None)
        totals |= {f"{name} hepatitis": real[name] - real[part], f"{name} injecting": real[part]}
    for name in PROGRAMME if spending_years else ():
        spent = results.change(results.budget[name])[..., : (spending_years or 0) + 1]
        totals[f"extra_spending {name}"] = spent.sum(axis=-1)
    return totals


def _contributions(
    results: Results,
    focus: Scenario,
    names: list[str],
    with_some: Results | None,
    spending_years: int | None,
) -> pd.DataFrame:
    """Return each change's part of the strategy's results, from those with some of the changes."""
    column = results.column(focus.policy)
    wholes = {k: x[:, column].mean() for k, x in _totals_of(results, spending_years).items()}
    parts = dict.fromkeys(wholes, np.ones(1))
    better_without = [False]
    if with_some:
        sets = _sets_of(names)
        totals = _totals_of(with_some, spending_years)
        others = [sets.index(frozenset(names) - {x}) for x in names]
        benefit = totals["net_benefit"]
        better_without = (estimate(benefit[:, others] - benefit[:, -1:]).ci_low > 0).tolist()
        for name, values in totals.items():
            value_of = dict(zip(sets, values.mean(axis=0).tolist(), strict=True))
            parts[name] = first_and_last(names, value_of.__getitem__)
    table = pd.DataFrame({"change": names} | dict.fromkeys(_HEALTH, 0.0))
    for name, values in parts.items():
        total = name.partition(" ")[0]
        table[total] = table.get(total, 0.0) + adding_up(values, wholes[name])
    worth, ask, _ = map(table.pop, ("worth_of_health", "ask", "net_benefit"))
    return table.assign(
        net_benefit=worth - table["net_cost"], is_better_without=better_without, ask=ask
    )


def _sets_of(names: list[str]) -> list[frozenset[str]]:
    """Return no change, each alone, all but each, and all."""
    everything = frozenset(names)
    alone = [frozenset([x]) for x in names]
    return list(dict.fromkeys([frozenset(), *alone, *(everything - x for x in alone), everything]))


def _with_some_changes(experiment: Experiment, focus: Scenario, names: list[str]) -> Experiment:
    assert focus.policy.levers
    sets = _sets_of(names)
    config = experiment.config
    if isinstance(experiment.draw, Sampler):
        config = experiment.draw.at_their_means()
    plans = {f"part {k}": changes.only(focus.policy.levers, x) for k, x in enumerate(sets[1:])}
    return replace(
        experiment,
        name="Each change" + ", trimmed" * focus.policy.is_trimmed,
        config=config,
        policies=tuple(strategies(config, plans)),
        replications=experiment.replications[:_REPLICATIONS_OF_PARTS],
        draw=None,
    )


def _without_transmission(experiment: Experiment, focus: Scenario) -> Experiment:
    pair = tuple(replace(x, transmission=False) for x in (experiment.policies[0], focus.policy))
    some = experiment.replications[:SOME_REPLICATIONS]
    return replace(experiment, name="No transmission", policies=pair, replications=some)


def _transmission(results: Results, focus: Scenario, switched_off: Results) -> pd.DataFrame:
    """Return the strategy's gains with and without transmission."""
    whole = RealOutcomes.of(results).totals_of(results.column(focus.policy))
    on = {name: x[: len(switched_off.replication)] for name, x in whole.items()}
    off = with_injecting_kept(on, RealOutcomes.of(switched_off).totals_of(1))
    shares = _true_shares(results, focus, switched_off, {x: on[x] - off[x] for x in _VALUED})
    rows = [_missed(on[x], off[x], whole[x].mean(), shares[x]) for x in _VALUED]
    return pd.DataFrame(rows, pd.Index(_VALUED, name="outcome")).reset_index()


def _true_shares(
    results: Results, focus: Scenario, switched_off: Results, missed: Values
) -> Values:
    """Return the share of each gain that each draw would miss, without chance if it was drawn."""
    count = len(switched_off.replication)
    true = RealOutcomes.of(without_chance(results)).totals_of(results.column(focus.policy))
    gains = {x: true[x][:count] for x in missed}
    if switched_off.experiment.draw:
        both = {name: np.column_stack([0 * x, x]) for name, x in missed.items()}
        deaths = both["liver_deaths_averted"] / switched_off.real_people_per_simulated[:, None]
        chance = Chance(switched_off.experiment, switched_off.kept_attempts, results.years[:count])
        found = chance.out_of({k: Outcome(x, (deaths,), gains[k]) for k, x in both.items()})
        missed = {name: x[:, 1] for name, x in found.items()}
    return {x: share(missed[x], gains[x]) for x in missed}


def _missed(
    on: Float[np.ndarray, " replications"],
    off: Float[np.ndarray, " replications"],
    whole_mean: float,
    true_shares: Float[np.ndarray, " replications"],
) -> Mapping[str, float]:
    """Return the share of a gain that goes with transmission, or NaN unless the gain is clear.

    The paired replications are only some of the run's, whose draws are not balanced by themselves.
    So their means are taken to the whole run's, by regression.
    """
    low, high = spread(true_shares[:, None])
    slope = np.nan_to_num(share((on - on.mean()) @ off, len(on) * on.var()))
    shift = whole_mean - on.mean()
    on, off = on + shift, off + slope * shift
    gain = estimate(on)
    is_clear = gain.mean > 0 and not gain.ci_low <= 0
    missed = estimate(ratio_terms(on - off, on))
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
