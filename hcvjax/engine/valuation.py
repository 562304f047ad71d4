"""From time in each stage to life-years, QALYs and costs, in float64."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from hcvjax._errors import HcvjaxError
from hcvjax.engine.prices import CATEGORIES, prices_of
from hcvjax.engine.trajectories import by_year, share
from hcvjax.engine.translate import simulated_years
from hcvjax.inputs.config import Config
from hcvjax.inputs.policy import Policy
from hcvjax.model.census import Census
from hcvjax.model.lifetime import UNIT_EVENTS, UNIT_YEARS, Measure
from hcvjax.model.outcomes import Lifetimes, Tally, Who
from hcvjax.model.parameters import Stage
from hcvjax.model.published import PublishedTally

Outcomes = dict[str, Float[np.ndarray, "replications policies"]]
# For each suffix, the measures of life, of quality and of cost.
_MEASURES = {
    "": (Measure.YEARS, Measure.QUALITY_YEARS, Measure.YEARS),
    "_discounted": (
        Measure.DISCOUNTED_YEARS,
        Measure.DISCOUNTED_QUALITY_YEARS,
        Measure.COST_DISCOUNTED_YEARS,
    ),
}


class Valuation:
    """Gives record arrays. All arrays here have axes of replications and policies."""

    def __init__(
        self, configs: Sequence[Config], policies: Sequence[Policy], census: Census, tally: Tally
    ) -> None:
        self._config, self._census, self._tally = configs[0], census, tally
        self._prices = prices_of([config.setting for config in configs])
        self._start, readings = self._config.setting.burn_in_years, simulated_years(configs[0]) + 1
        self._years = by_year(policies, self._prices, census, tally, self._start, readings)
        if not self._years["population"][..., self._start].all():
            raise HcvjaxError(
                "setting.people: nobody is left alive at the programme's start; raise its size, "
                "births_per_1000_per_year or max_age_years, or lower setting.burn_in.years"
            )
        self._epidemic = self._count_epidemic()

    def standard(self) -> dict[str, np.ndarray]:
        start, years = self._start, self._years
        economic = self._value(self._census, self._tally.lifetimes, None)
        return {
            "standard": _records(self._epidemic | economic),
            # The years before the programme are the same under every policy, and only plotted.
            "history": _records({name: x[:, 0, :start] for name, x in years.items()}, np.float32),
            "years": _records({name: x[..., start:] for name, x in years.items()}),
        }

    def published(self, census: Census, tally: PublishedTally) -> np.ndarray:
        restarts = tally.restarts.on_host(UNIT_YEARS)[..., 0, :]
        return _records(self._epidemic | self._value(census, tally.lifetimes, restarts))

    def _count_epidemic(self) -> Outcomes:
        years, tally, start = self._years, self._tally, self._start
        end = start + self._config.programme_years
        entries = tally.lifetimes.charges.on_host(UNIT_EVENTS)[:, :, Who.EVERYONE]

        def in_programme(name: str) -> np.ndarray:
            return np.asarray(years[name][..., start + 1 : end + 1].sum(axis=-1))

        return {
            "effective_uptake": share(tally.treated_patients, tally.patients),
            "antibody_prevalence": years["antibody_prevalence"][..., end],
            "rna_prevalence": years["rna_prevalence"][..., end],
            "idu_prevalence": years["idu_prevalence"][..., end],
            "new_infections": in_programme("infections"),
            "new_infections_clinics": in_programme("infections_clinics"),
            "new_infections_needles": in_programme("infections_needles"),
            "follow_up_infections": years["infections"][..., end + 1 :].sum(axis=-1),
            "start_population": years["population"][..., start],
            "start_antibody_prevalence": years["antibody_prevalence"][..., start],
            "patients": np.asarray(tally.patients),
            "treatments": years["treatments"].sum(axis=-1),
            "cirrhosis_cases": entries[..., Stage.F4],
            "liver_cancers": entries[..., Stage.HCC],
            "transplants": entries[..., Stage.LT],
            "liver_deaths": entries[..., Stage.DEAD],
        }

    def _value(self, census: Census, lifetimes: Lifetimes, restarts: np.ndarray | None) -> Outcomes:
        """Published accounting has `restarts`, and counts only patients' costs."""
        prices, added = self._prices, 0.0 if restarts is None else restarts
        in_stage = -np.diff(lifetimes.time_left.on_host(UNIT_YEARS), axis=-1)
        everyone = census.disease_free.on_host(UNIT_YEARS)[..., 0, :]
        patients = lifetimes.disease_free.on_host(UNIT_YEARS)[:, :, Who.PATIENTS]
        screening = self._years["cost_screening"][..., self._start :]
        rate = self._config.economics.cost_discount_rate_per_year
        outcomes = {"people": np.asarray(census.people)}
        for prefix, who, count, healthy in (
            ("population", Who.EVERYONE, census.people, everyone + added),
            ("patient", Who.PATIENTS, self._tally.patients, patients + added),
        ):
            payers = who if restarts is None else Who.PATIENTS
            for suffix, (life, quality, money) in _MEASURES.items():
                charges = lifetimes.discounted_charges if suffix else lifetimes.charges
                one_off = charges.on_host(UNIT_EVENTS)[:, :, payers, None]
                costs = (prices.per_year[:, None] * in_stage[:, :, payers, money, None]).sum(
                    axis=-1
                )
                costs += (prices.on_entry[:, None] * one_off).sum(axis=-1)
                if payers == Who.EVERYONE:
                    discount = (1 + rate if suffix else 1.0) ** -np.arange(screening.shape[-1])
                    costs[..., CATEGORIES.index("screening")] = (screening * discount).sum(axis=-1)
                lost = (in_stage[:, :, who, quality] * prices.utility_lost[:, None]).sum(axis=-1)
                totals = {
                    "life_years": healthy[..., life] - in_stage[:, :, who, life, Stage.DEAD],
                    "qalys": healthy[..., quality] - lost,
                    "cost": costs.sum(axis=-1),
                    **{f"cost_{name}": costs[..., index] for index, name in enumerate(CATEGORIES)},
                }
                whole = np.where(count > 0, count, np.nan)
                outcomes |= {f"{prefix}_{name}{suffix}": x / whole for name, x in totals.items()}
        return outcomes


def _records(columns: dict[str, np.ndarray], dtype: type = np.float64) -> np.ndarray:
    shape = np.broadcast_shapes(*{x.shape for x in columns.values()})
    records = np.empty(shape, [(name, dtype) for name in columns])
    for name, values in columns.items():
        records[name] = values
    return records
