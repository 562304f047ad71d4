"""This module gives each draw's outcomes as a real country would have them, without chance.

A draw simulates a few thousand infections, so a year's deaths or a weak strategy's gains are a few
events. Ranges and probabilities are taken from these outcomes, and means and their intervals from
those that were simulated.
"""

from collections.abc import Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from jaxtyping import Shaped

from hcvjax.outcomes.chance import ByPolicy, Chance, Outcome
from hcvjax.outcomes.prices import CARE, CATEGORIES
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.trajectories import share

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
    **dict(zip(CARE, (("f0", "f1", "f2", "f3"), ("f4", "dc"), ("hcc",), ("lt",)), strict=True)),
}
_found: WeakKeyDictionary[Results, Results] = WeakKeyDictionary()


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
    expected = years[
        "liver_deaths_of_earlier_cured"
    ]  # These are not simulated, and have no chance.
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
