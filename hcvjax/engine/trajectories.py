"""From counts of events to the population year by year."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from hcvjax.engine.prices import CATEGORIES, Prices
from hcvjax.inputs.policy import Policy
from hcvjax.model.census import Census
from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.outcomes import Tally
from hcvjax.model.parameters import Stage
from hcvjax.model.yearly import Changes, Flows

Series = Float[np.ndarray, "replications policies years"]


def share(part: ArrayLike, whole: ArrayLike) -> np.ndarray:
    """NaN where there is no whole."""
    return np.asarray(np.asarray(part) / np.where(np.asarray(whole) > 0, whole, np.nan))


def by_year(
    policies: Sequence[Policy],
    prices: Prices,
    census: Census,
    tally: Tally,
    start_year: int,
    readings: int,
) -> dict[str, Series]:
    """Each year's reading, and what happened since the reading before."""

    def counts(values: ArrayLike) -> np.ndarray:
        return np.asarray(values)[..., :readings].astype(np.int64)

    bounds, days, entries, events = map(counts, tally.years)
    days %= 2**32
    in_stage = -np.diff(np.cumsum(bounds, axis=-1), axis=-2)
    by_kind = np.moveaxis(events, -2, 0)
    flows = dict(zip(Flows._fields, by_kind, strict=False))
    so_far = Changes(*np.cumsum(by_kind[len(flows) :], axis=-1))
    lost = in_stage[..., Stage.DEAD, :]
    births, deaths = counts(census.births), counts(census.deaths)
    alive = np.cumsum(births - deaths, axis=-1) - lost
    antibody = np.asarray(so_far.antibodies_begin - so_far.antibody_lifespan_ends) - lost
    viraemic = np.cumsum(bounds[..., Stage.ACUTE, :], axis=-1) - np.asarray(so_far.viraemia_ends)
    liver_deaths = entries[..., Stage.DEAD, :]

    person_years = -np.diff(days, axis=-2) / DAYS_PER_YEAR
    person_years[..., 1:] += in_stage[..., :-1]
    one_off = np.concatenate([entries, flows["treatments"][..., None, :]], axis=-2)
    costs = prices.per_year[:, None] @ person_years + prices.on_entry[:, None] @ one_off
    costs[..., CATEGORIES.index("screening"), :] = _screening(
        policies, prices, alive, antibody, start_year
    )

    stages = {stage.name.lower(): in_stage[..., stage, :] for stage in Stage if stage != Stage.DEAD}
    stages["dc"] = stages["dc"] + stages.pop("dc_after_cure")
    return {
        "population": alive,
        "antibody_prevalence": share(antibody, alive),
        "rna_prevalence": share(viraemic, alive),
        "chronic_prevalence": share(viraemic - stages["acute"], alive),
        "idu_prevalence": share(counts(tally.injectors_by_year), alive),
        "infections": flows["infections_clinics"] + flows["infections_needles"],
        **flows,
        **stages,
        "births": np.broadcast_to(births * (np.arange(births.shape[-1]) > 0), alive.shape),
        "liver_deaths": liver_deaths,
        "other_deaths": deaths + np.diff(lost, axis=-1, prepend=0) - liver_deaths,
        **{f"cost_{name}": costs[..., index, :] for index, name in enumerate(CATEGORIES)},
    }


def _screening(
    policies: Sequence[Policy], prices: Prices, alive: Series, antibody: Series, start_year: int
) -> Series:
    """To reach a share of the infected, a round screens that share of everyone."""
    screened = np.zeros(alive.shape[1:])
    reach = np.array([np.multiply(policy.coverage, policy.uptake) for policy in policies])
    screened[:, start_year : start_year + reach.shape[1]] = reach
    fixed, antibody_test, rna_test = prices.screening.T[:, :, None, None]
    rounds = fixed * alive[..., start_year, None] * (screened > 0)
    return np.asarray(rounds + screened * (antibody_test * alive + rna_test * antibody))
