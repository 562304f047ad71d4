"""Add countries up draw by draw, and make the tables of the world."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float
from scipy.special import bdtr

from hcvjax import economics
from hcvjax.countries.figures import REGIONS
from hcvjax.economics._intervals import estimate, mean_of, ratio_terms
from hcvjax.outcomes.real import Values
from hcvjax.outcomes.real_terms import range_of_ratio, ranges_of
from hcvjax.schema.policy import Policy
from hcvjax.studies.world.country import TOTALS, YEARLY, Finished
from hcvjax.studies.world.selection import INCOME_GROUPS

WORLD = "world"
GAIN, LOSS, UNCLEAR = "gain", "loss", "unclear"
_UNCLASSIFIED = "Unclassified"
_ONE_SIDE = 0.025
_GROUPINGS = {"who_region": tuple(REGIONS), "income_group": tuple(INCOME_GROUPS.values())}


@dataclass(frozen=True)
class WorldResults:
    """The countries that finished. Current care is the first of the policies."""

    countries: Sequence[Finished]
    policies: Sequence[Policy]
    first_year: int

    @cached_property
    def whole(self) -> Values:
        return _sum_of(self.countries)

    def by_country(self) -> pd.DataFrame:
        """Return countries.csv."""
        parts = []
        for own in self.countries:
            columns = self._columns([own])
            cost = columns["cost_per_daly"]
            columns |= {
                "threshold": own.threshold,
                "cost_per_daly_over_threshold": cost / (own.threshold or np.nan),
            }
            parts.append(pd.DataFrame(_place_of(own) | columns))
        return pd.concat(parts, ignore_index=True)

    def totals(self) -> pd.DataFrame:
        """Return totals.csv."""
        parts = [
            pd.DataFrame(names | {"countries": len(members)} | self._columns(members))
            for names, members in self._groups()
        ]
        return pd.concat(parts, ignore_index=True)

    def by_year(self) -> pd.DataFrame:
        """Return years.csv, which has all the countries together."""
        samples = {name: self.whole[name][..., 1:] for name in YEARLY}
        policy, year = np.indices(samples[YEARLY[0]].shape[1:])
        keys = {
            "treatment": np.array([x.treatment for x in self.policies])[policy],
            "calendar_year": self.first_year + year,
        }
        return pd.DataFrame({k: x.ravel() for k, x in (keys | _with_ranges(samples)).items()})

    def transmission(self) -> pd.DataFrame:
        """Return transmission.csv: the share of treatment's DALYs that lies in transmission."""
        alone = [({"grouping": "country", "group": x.country.code}, [x]) for x in self.countries]
        rows = []
        for names, members in (*self._groups(), *alone):
            gains = _sum_of(members)
            on, off = gains["with_transmission"], gains["without_transmission"]
            missed = estimate(np.where(is_clear_gain(on), ratio_terms(on - off, on), np.nan))
            means = {"with_transmission": on.mean(), "without_transmission": off.mean()}
            share = {
                "share_missed": missed.mean,
                "ci_low": missed.ci_low,
                "ci_high": missed.ci_high,
            }
            rows.append(names | {"draws": len(on)} | means | share)
        return pd.DataFrame(rows)

    def _groups(self) -> Iterator[tuple[dict[str, Any], Sequence[Finished]]]:
        """Yield the whole, each region and each income group, with the columns that name it."""
        yield {"grouping": WORLD, "group": "All"}, self.countries
        for grouping, groups in _GROUPINGS.items():
            for group in (*groups, _UNCLASSIFIED):
                if members := [x for x in self.countries if _place_of(x)[grouping] == group]:
                    yield {"grouping": grouping, "group": group}, members

    def _columns(self, members: Sequence[Finished]) -> dict[str, Any]:
        """Return the columns of some countries together, with a row for each policy."""
        draws = _sum_of(members)
        cost, dalys, benefit = draws["net_cost"], draws["dalys"], draws["net_benefit"]
        simulated = draws["simulated_dalys"]
        is_gain = is_clear_gain(simulated)  # A ratio to a gain that may be chance says nothing.
        ratio = {"cost_per_daly": mean_of(ratio_terms(cost, dalys))}
        ratio |= range_of_ratio("cost_per_daly", cost, dalys, for_few=True)
        infected = ranges_of({"infected": draws["infected"]}, for_few=True)
        return {
            "treatment": [x.treatment for x in self.policies],
            "population": sum(x.country.population for x in members),
            "infected": sum(x.infected for x in members),
            **{name: float(x) for name, x in infected.items()},
            **_with_ranges({name: draws[name] for name in TOTALS}),
            **{name: np.where(is_gain, x, np.nan) for name, x in ratio.items()},
            "health": np.select([is_gain, is_clear_gain(-simulated)], [GAIN, LOSS], UNCLEAR),
            "probability_worth_it": (benefit > 0).mean(axis=0),
            "is_best": np.arange(len(self.policies)) == best_column(draws),
            "draws": len(benefit),
        }


def is_clear_gain(gains: Float[np.ndarray, "draws *policies"]) -> Bool[np.ndarray, "*policies"]:
    """Say whether each mean is above 0 by more than chance.

    One huge gain can widen a mean's interval to hold 0, so a count of the signs may decide too.
    """
    losses, changes = (gains < 0).sum(axis=0), (gains != 0).sum(axis=0)
    is_mostly_up = bdtr(losses, changes, 0.5) < _ONE_SIDE
    found = estimate(gains)
    return np.asarray((found.ci_low > 0) | (is_mostly_up & (found.mean > 0)))


def best_column(draws: Values) -> int:
    """Return the policy with the highest mean net benefit. Current care wins a tie."""
    return int(draws["net_benefit"].mean(axis=0).argmax())


def _sum_of(members: Sequence[Finished]) -> Values:
    return {
        name: np.sum([x.outcomes[name] for x in members], axis=0) for name in members[0].outcomes
    }


def _place_of(own: Finished) -> dict[str, str]:
    groups = {name: own.country.place[name] or _UNCLASSIFIED for name in _GROUPINGS}
    return {"iso3": own.country.code, "country": own.country.name, **groups}


def _with_ranges(samples: Values) -> Values:
    """Return each sample's mean, followed by the ends of its range."""
    columns: Values = {}
    for name, sample in samples.items():
        columns |= {name: mean_of(sample), **ranges_of({name: sample}, for_few=True)}
    return columns


class _Step(NamedTuple):
    """A step takes one country from one of its policies to another that averts more DALYs."""

    own: Finished
    before: int
    after: int

    def added(self, name: str) -> Float[np.ndarray, " draws"]:
        draws = self.own.outcomes[name]
        return np.asarray(draws[:, self.after] - draws[:, self.before])

    @property
    def spending_per_daly(self) -> float:
        return float(self.added("extra_programme_spending").mean() / self.added("dalys").mean())


def funding(world: WorldResults) -> pd.DataFrame:
    """Return funding.csv, whose steps go from the most health for a dollar to the least."""
    steps = [step for own in world.countries for step in _steps_of(own)]
    steps.sort(key=lambda x: max(x.spending_per_daly, 0))
    names = [x.treatment for x in world.policies]
    draws = len(world.whole["dalys"])
    spending, dalys = (
        np.reshape([x.added(name) for x in steps], (-1, draws)).T
        for name in ("extra_programme_spending", "dalys")
    )
    so_far = {"spending_so_far": spending.cumsum(axis=1), "dalys_so_far": dalys.cumsum(axis=1)}
    return pd.DataFrame(
        {
            "iso3": [x.own.country.code for x in steps],
            "country": [x.own.country.name for x in steps],
            "treatment": [names[x.after] for x in steps],
            "in_place_of": [names[x.before] for x in steps],
            "added_spending": spending.mean(axis=0),
            "added_dalys": dalys.mean(axis=0),
            "spending_per_added_daly": [x.spending_per_daly for x in steps],
            **{name: x.mean(axis=0) for name, x in so_far.items()},
            **ranges_of(so_far, for_few=True),
        }
    )


def steps_to(steps: pd.DataFrame, share: float) -> pd.DataFrame:
    """Return the first steps that together buy this share of the health that can be bought."""
    short = steps["dalys_so_far"] < share * steps["dalys_so_far"].iloc[-1]
    return steps[: short.sum() + 1]


def _steps_of(own: Finished) -> Iterator[_Step]:
    """Yield the steps along a country's frontier, among strategies whose gain is not chance."""
    dalys = own.outcomes["simulated_dalys"]
    # One that frees money is taken as costing nothing, so that the first step leaves current care.
    spending = np.maximum(own.outcomes["extra_programme_spending"].mean(axis=0), 0)
    options = pd.DataFrame({"cost": spending, "effect": dalys.mean(axis=0)})
    frontier = economics.frontier(options.iloc[[0, *np.flatnonzero(is_clear_gain(dalys))]])
    kept = frontier[frontier["status"] == "ND"].sort_values("effect").index
    for before, after in pairwise(dict.fromkeys([0, *kept])):
        yield _Step(own, before, after)
