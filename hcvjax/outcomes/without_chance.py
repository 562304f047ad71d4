"""Give each draw's outcomes as a real country would have them, without Monte Carlo noise.

A draw simulates a few thousand infections, so a year's deaths or a weak strategy's gains are a few
events. Ranges and probabilities are taken from these outcomes, and means and their intervals from
those that were simulated.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from jaxtyping import Float, Shaped

from hcvjax.economics._intervals import mean_of
from hcvjax.economics._shrinkage import DrawnSeries, OverDraws, shrunk
from hcvjax.outcomes.prices import CATEGORIES
from hcvjax.outcomes.results import Results, status_quo_columns
from hcvjax.outcomes.trajectories import share
from hcvjax.schema import drawn
from hcvjax.setup.experiment import Attempts, Experiment

ByPolicy = Float[np.ndarray, "draws policies *years"]
# These yearly counts of the status quo, added up, are steady and tell much of every other outcome.
_STEADY = ("infections", "liver_deaths", "treatments")
_FEW_EVENTS = 10  # Added to a steady count, this keeps a few events from ruling its logarithm.
Records = Shaped[np.ndarray, "draws policies *years"]
_DEATHS = ("liver_deaths", "injecting_deaths")
_ROUTES = ("infections_clinics", "infections_needles")
_CASCADE = tuple(f"cascade_{x}" for x in ("infected", "diagnosed", "treated", "cured"))
_YEARLY = (*_DEATHS, *_ROUTES, "injector_infections", "diagnoses", "treatments", "cures")
_SHARES_OF = {"rna_prevalence": "population", "injector_rna_prevalence": "injector_years"}
_COUNTS = (
    *(*_DEATHS, *(f"new_{x}" for x in _ROUTES), "follow_up_infections", "treatments"),
    *("cirrhosis_cases", "decompensations", "liver_cancers", "transplants"),
)
_OF_LIFE = [f"{x}_{y}" for x in ("population", "patient") for y in ("qalys", "life_years")]
# This gives the counts behind each total that has the key in its name. The first that fits is used.
_BEHIND_TOTALS = {
    "injecting": ("injecting_deaths",),
    **dict.fromkeys(("dalys", "qalys", "life_years", "lost_to_deaths"), _DEATHS),
    "lost_to_illness": ("treatments", "new_infections_clinics", "new_infections_needles"),
    **dict.fromkeys(("treatments", "antivirals"), ("treatments",)),
    "chronic_care": ("treatments", "cirrhosis_cases"),
    "cirrhosis_care": ("cirrhosis_cases",),
    "cancer_care": ("liver_cancers",),
    "transplants": ("transplants",),
}
_BEHIND_BUDGET = {
    "antivirals": ("treatments",),
    "screening": ("antibody_tests", "rna_tests"),
    "chronic_care": ("f0", "f1", "f2", "f3"),
    "cirrhosis_care": ("dc",),  # These few dear patients make nearly all of its chance.
    "cancer_care": ("hcc",),
    "transplants": ("lt",),
}
_found: WeakKeyDictionary[Results, Results] = WeakKeyDictionary()


class Outcome(NamedTuple):
    """An outcome has the counts that it rests on, for the experiment's number of people.

    A policy's effect is first taken to be in proportion to `like`, or else to the status quo's own.
    """

    values: ByPolicy
    events: tuple[ByPolicy, ...]
    like: Float[np.ndarray, " draws"] | None = None


class Chance:
    """A policy's outcomes without chance depend on its own and the status quo's, and no others."""

    def __init__(
        self, experiment: Experiment, attempts: Attempts, steady: Mapping[str, ByPolicy] | ByPolicy
    ) -> None:
        case = experiment.case_of(attempts)
        sizes = np.broadcast_to(case.config.setting.people.size, len(attempts))
        self._one_event = experiment.config.setting.people.size / sizes[:, None]
        self._bases = status_quo_columns(experiment.policies)
        inputs = drawn.split(case.config.setting)[1]
        self._known = []
        for policy, base in zip(case.policies, self._bases, strict=True):
            totals = [_FEW_EVENTS + steady[x][:, base].sum(axis=-1) for x in _STEADY]
            known = np.column_stack([*totals, *inputs, *drawn.split(policy.levers)[1]])
            known = known[:, np.isfinite(known).all(axis=0)]
            self._known.append(np.log(known, out=known, where=(known > 0).all(axis=0)))

    def out_of(self, outcomes: Mapping[str, Outcome]) -> dict[str, ByPolicy]:
        """Return outcomes of one shape without their chance.

        A policy shares most of its random numbers with the status quo. So it is their difference
        that is shrunk, unless the policy leaves less than it takes away.
        """
        shape = next(iter(outcomes.values())).values.shape

        def series_of(column: int, less: int | None = None) -> tuple[DrawnSeries, OverDraws]:
            def part(x: ByPolicy) -> Float[np.ndarray, "draws years"]:
                own = x[:, column] if less is None else x[:, column] - x[:, less]
                return np.reshape(own, (shape[0], -1))

            values = [part(x.values) for x in outcomes.values()]
            events = [sum(abs(part(x)).mean(axis=0) for x in y.events) for y in outcomes.values()]
            return np.array(values, float), np.array(events)[:, None]

        found: dict[int, DrawnSeries] = {}
        for column in dict.fromkeys([*self._bases, *range(shape[1])]):
            base = self._bases[column]
            level, events = series_of(column)
            if column == base:
                values = self._shrunk(level, events, np.ones_like(level), column)
            else:
                change, changed = series_of(column, base)
                is_level = (level + change).sum(axis=1, keepdims=True) < 0
                like = found[base].copy()
                for own, outcome in zip(like, outcomes.values(), strict=True):
                    own[:] = own if outcome.like is None else outcome.like[:, None]
                values = np.where(is_level, level, change)
                values = self._shrunk(values, np.where(is_level, events, changed), like, column)
                values += np.where(is_level, 0, found[base])
            found[column] = _not_negative(values, level)
        stacked = np.stack([found[x] for x in range(shape[1])], axis=2)
        return {name: x.reshape(shape) for name, x in zip(outcomes, stacked, strict=True)}

    def _shrunk(
        self, values: DrawnSeries, events: OverDraws, like: DrawnSeries, column: int
    ) -> DrawnSeries:
        whole = _filled(values)
        worth = abs(whole).mean(axis=1, keepdims=True) / np.where(events > 0, events, np.inf)
        found = shrunk(whole, worth * self._one_event, abs(_filled(like)), self._known[column])
        return np.where(np.isnan(values) | (events == 0), values, found)


def _filled(values: DrawnSeries) -> DrawnSeries:
    """Return the values with the other draws' mean in each gap, such as a share of nobody."""
    is_gap = np.isnan(values)
    if not is_gap.any():
        return values
    return np.where(is_gap, np.nan_to_num(mean_of(values.swapaxes(0, 1)))[:, None], values)


def _not_negative(found: DrawnSeries, simulated: DrawnSeries) -> DrawnSeries:
    """Return what was found, but never below 0 where no draw was. Its mean stays."""
    raised = np.maximum(found, 0)
    raised *= np.nan_to_num(share(*(np.nansum(x, axis=1, keepdims=True) for x in (found, raised))))
    return np.where((simulated < 0).any(axis=1, keepdims=True), found, raised)


def without_chance(results: Results) -> Results:
    """Return the results with chance taken out of each draw, if the inputs were drawn."""
    if not results.experiment.draw:
        return results
    if results not in _found:
        _found[results] = _without_chance(results)
    return _found[results]


def _without_chance(results: Results) -> Results:
    chance = Chance(results.experiment, results.kept_attempts, results.years)
    before, simulated = results.history.shape[1], results.years
    history = np.repeat(results.history[:, None], results.years.shape[1], axis=1)
    years = _yearly(
        chance, np.concatenate([history.astype(results.years.dtype), results.years], axis=-1)
    )
    results = replace(results, history=years[:, 0, :before], years=years[..., before:])
    if results.experiment.config.setting.start != "survey":
        return results  # A burn-in's epidemic is itself chance, and stays in its totals.
    spent = {
        name: Outcome(results.budget[name], tuple(simulated[x] for x in behind))
        for name, behind in _BEHIND_BUDGET.items()
    }
    return replace(
        results,
        standard=_totals(chance, results.standard),
        published=None if results.published is None else _totals(chance, results.published),
        budget=_with(results.budget, chance.out_of(spent)),
    )


def _yearly(chance: Chance, years: Records) -> Records:
    """The cascade is shrunk by those who stop at each step, so that its steps stay in order."""
    expected = years["liver_deaths_of_earlier_cured"]  # Not simulated, so they have no chance.
    counts = {x: years[x] for x in _YEARLY} | {"liver_deaths": years["liver_deaths"] - expected}
    beyond = [*(years[x] for x in _CASCADE[1:]), 0]
    counts |= {x: years[x] - more for x, more in zip(_CASCADE, beyond, strict=True)}
    outcomes = {name: Outcome(x, (x,)) for name, x in counts.items()}
    for name, among in _SHARES_OF.items():
        outcomes[name] = Outcome(years[name], (np.nan_to_num(years[name] * years[among]),))
    found = chance.out_of(outcomes)
    found |= {x: np.sum([found[y] for y in _CASCADE[k:]], axis=0) for k, x in enumerate(_CASCADE)}
    found["liver_deaths"] += expected
    found["infections"] = np.add(*(found[x] for x in _ROUTES))
    found["injector_incidence"] = share(found["injector_infections"], years["injector_years"])
    return _with(years, found)


def _totals(chance: Chance, totals: Records) -> Records:
    outcomes = {}
    for name in totals.dtype.names or ():
        behind = next((x for key, x in _BEHIND_TOTALS.items() if key in name), ())
        if behind := (name,) if name in _COUNTS else behind:
            # Most of everyone's life has nothing to do with hepatitis.
            like = totals["dalys"][:, 0] if name.removesuffix("_discounted") in _OF_LIFE else None
            outcomes[name] = Outcome(totals[name], tuple(totals[x] for x in behind), like)
    found = _with(totals, chance.out_of(outcomes))
    found["new_infections"] = sum(found[f"new_{x}"] for x in _ROUTES)
    for who in ("population", "patient"):
        for suffix in ("", "_discounted"):
            found[f"{who}_cost{suffix}"] = sum(found[f"{who}_cost_{x}{suffix}"] for x in CATEGORIES)
    return found


def _with(records: Records, columns: Mapping[str, ByPolicy]) -> Records:
    records = records.copy()
    for name, values in columns.items():
        records[name] = values
    return records
