"""From time in each stage to life-years, QALYs and costs, in float64, under both accountings."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jaxtyping import Float

from hcvjax._errors import HcvjaxError
from hcvjax.engine.prices import CATEGORIES, Prices, prices_of
from hcvjax.engine.trajectories import Series, by_year, share
from hcvjax.engine.translate import simulated_years
from hcvjax.inputs.config import Config
from hcvjax.inputs.policy import Policy
from hcvjax.model.lifetime import Accounting, Measure
from hcvjax.model.parameters import Stage

Outcomes = dict[str, Float[np.ndarray, "replications policies"]]
_EVERYONE, _PATIENTS = 0, 1
# For each suffix: the measures of life, of quality and of cost, and the row of one-off costs.
_DISCOUNTING = {
    "": (Measure.YEARS, Measure.QUALITY_YEARS, Measure.YEARS, 0),
    "_discounted": (
        Measure.DISCOUNTED_YEARS,
        Measure.DISCOUNTED_QUALITY_YEARS,
        Measure.COST_DISCOUNTED_YEARS,
        1,
    ),
}


def value(
    configs: Sequence[Config], policies: Sequence[Policy], census: Any, tally: Any
) -> dict[str, np.ndarray]:
    """Record arrays, a row a replication. `tally` has an axis of policies too."""
    config, prices = configs[0], prices_of([config.setting for config in configs])
    start, stop = config.setting.burn_in_years, simulated_years(config) + 1
    years = {
        name: x[..., :stop] for name, x in by_year(policies, prices, census, tally, start).items()
    }
    if not years["population"][..., start].all():
        raise HcvjaxError(
            "setting.people: nobody is left alive at the programme's start; raise its size, "
            "births_per_1000_per_year or max_age_years, or lower setting.burn_in.years"
        )
    lifetimes = jax.tree.map(lambda x: x.astype(np.float64), tally.lifetimes)
    common = _epidemic(config, years, tally, lifetimes)
    values = {
        accounting.name.lower(): _records(
            common | _economic(config, accounting, prices, census, tally, lifetimes, years),
            np.float64,
        )
        for accounting in Accounting
    }
    # The years before the programme are the same under every policy, and are only ever plotted.
    values["history"] = _records({name: x[:, 0, :start] for name, x in years.items()}, np.float32)
    values["years"] = _records({name: x[..., start:] for name, x in years.items()}, np.float64)
    return values


def _records(columns: dict[str, np.ndarray], dtype: type) -> np.ndarray:
    stacked: np.ndarray = np.ascontiguousarray(
        np.stack(np.broadcast_arrays(*columns.values()), axis=-1), dtype
    )
    return stacked.view([(name, dtype) for name in columns])[..., 0]


def _epidemic(config: Config, years: dict[str, Series], tally: Any, lifetimes: Any) -> Outcomes:
    start = config.setting.burn_in_years
    end = start + config.programme_years
    entries = lifetimes.entries[:, :, Accounting.STANDARD, _EVERYONE, 0]

    def in_programme(name: str) -> np.ndarray:
        return years[name][..., start + 1 : end + 1].sum(axis=-1)

    return {
        "effective_uptake": share(tally.treated_patients, tally.patients),
        **{
            f"{kind}_prevalence": years[f"{kind}_prevalence"][..., end]
            for kind in ("antibody", "rna", "idu")
        },
        "new_infections": in_programme("infections"),
        "new_infections_clinics": in_programme("infections_clinics"),
        "new_infections_needles": in_programme("infections_needles"),
        "follow_up_infections": years["infections"][..., end + 1 :].sum(axis=-1),
        "start_population": years["population"][..., start],
        "start_antibody_prevalence": years["antibody_prevalence"][..., start],
        "patients": tally.patients,
        "treatments": years["treatments"].sum(axis=-1),
        "cirrhosis_cases": entries[..., Stage.F4],
        "liver_cancers": entries[..., Stage.HCC],
        "transplants": entries[..., Stage.LT],
        "liver_deaths": entries[..., Stage.DEAD],
    }


def _economic(
    config: Config,
    accounting: Accounting,
    prices: Prices,
    census: Any,
    tally: Any,
    lifetimes: Any,
    years: dict[str, Series],
) -> Outcomes:
    published = accounting == Accounting.PUBLISHED
    people = census.people[:, :, accounting].sum(axis=1, dtype=np.int64)[:, None]
    # A running sum, unlike NumPy's pairwise one, is not changed by spare chunks of zeros.
    everyone = np.cumsum(census.disease_free[:, :, accounting], axis=1, dtype=np.float64)[
        :, None, -1
    ]
    screening = years["cost_screening"][..., config.setting.burn_in_years :]
    discount = (1 + config.economics.cost_discount_rate_per_year) ** -np.arange(
        screening.shape[-1], dtype=float
    )
    outcomes = {"people": people}
    for prefix, who, count, disease_free in (
        ("population", _EVERYONE, people, everyone),
        ("patient", _PATIENTS, tally.patients, lifetimes.patients_disease_free[:, :, accounting]),
    ):
        healthy = disease_free + published * lifetimes.restarts
        in_stage = lifetimes.in_stage[:, :, accounting]
        payers = _PATIENTS if published else who
        for suffix, (life, quality, money, one_off) in _DISCOUNTING.items():
            qalys_lost = (in_stage[:, :, who, quality] * prices.utility_lost[:, None]).sum(axis=-1)
            entries = lifetimes.entries[:, :, accounting, payers, one_off]
            costs = (prices.per_year[:, None] * in_stage[:, :, payers, money, None]).sum(axis=-1)
            costs += (prices.on_entry[:, None] * entries[:, :, None]).sum(axis=-1)
            if payers == _EVERYONE:
                costs[..., CATEGORIES.index("screening")] = (screening * discount**one_off).sum(
                    axis=-1
                )
            totals = {
                "life_years": healthy[..., life] - in_stage[:, :, who, life, Stage.DEAD],
                "qalys": healthy[..., quality] - qalys_lost,
                "cost": costs.sum(axis=-1),
                **{f"cost_{name}": costs[..., index] for index, name in enumerate(CATEGORIES)},
            }
            outcomes |= {f"{prefix}_{name}{suffix}": share(x, count) for name, x in totals.items()}
    return outcomes
