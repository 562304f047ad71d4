"""Find the most health that each budget can buy.

A budget caps the cumulative ask in every year, so what a campaign saves later can be spent again.
The trials do not depend on the budget, so every budget's plan comes from the same emulators.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from hcvjax.outcomes.real import RealOutcomes
from hcvjax.outcomes.results import Results
from hcvjax.studies import explain
from hcvjax.studies.search.aims import Aim, Limit
from hcvjax.studies.search.benches import Measured, paired
from hcvjax.studies.search.box import Box, Position, Region
from hcvjax.studies.search.emulator import Response
from hcvjax.studies.search.search import STEPS, Search, Trial, Trials

LEVELS = (1 / 256, 1 / 64, 1 / 16, 1 / 4)  # of the ask of the plan that does everything
_SAME_LEVEL = 1.5  # A level within this factor of the best value's gives way to it.
# A search seeks the least of a measure, so it counts each gain as a loss.
_SIGNS = {"dalys": -1, "net_benefit": -1, "ask": 1, "extra_programme_spending": 1}
_MOST_LENGTHS = 10
_MOST_TRIES = 8
# The best of many phased plans owes about this share of its predicted gain to the emulators' error.
_CLEAR_GAIN = 0.05
_LEFT_OVER = 0.02  # A plan may leave this share of its budget.
_SMALLEST = 1e-4  # of the most that can be spent; a budget under it is not resolved further


def measures_of(results: Results) -> Measured:
    real = RealOutcomes.of(results)
    years = results.experiment.config.programme_years
    values = {name: sign * real[name] for name, sign in _SIGNS.items()}
    spent = real["yearly_ask"].cumsum(axis=-1)
    measures = {Response(name, years): paired(x) for name, x in values.items()}
    return measures | {Response("ask", x): paired(spent[..., x]) for x in range(1, years)}


class Frontier:
    def __init__(self, box: Box, search: Search, region: Region, years: int) -> None:
        self._box = box
        self._search = search
        self._region = region
        self._years = years
        self._ask = Response("ask", years)
        # The emulators cannot balance cuts against spending year by year, so only their sum counts.
        self._capped = [
            Response("ask", x) for x in range(years if region.may_cut else 1, years + 1)
        ]
        self._health = Response("dalys", years)
        self._best_value = Aim(Response("net_benefit", years), region)
        self.least, self.most = (self._cash(x) for x in search.trials[:2])
        self.gained_by_cutting: float | None = None  # as a share of the budget's DALYs

    def explore(self, rounds: Iterable[tuple[int, float]]) -> None:
        """Refine the emulators at every level of spending, and between them in later rounds."""
        for number, (trials, step) in enumerate(rounds):
            between = (LEVELS[1] / LEVELS[0]) ** (number / len(STEPS) * 2 % 1 - 0.5)
            budgets = [self.most * x * between for x in LEVELS]
            cutting = self._search.cutting(self._aim(budgets[number % 3]))
            self._search.refine(
                [*map(self._aim, budgets), self._best_value, *cutting], trials, step
            )

    def levels(self) -> list[Position]:
        """Return the best plan at several asks, the least first, and that of the best value."""
        best_value = self._best(self._best_value)
        cash = max(self._search.predicted(x, best_value) for x in self._capped)
        self.gained_by_cutting = self._search.gain_from_cutting(self._aim(cash), best_value)
        budgets = [self.most * x for x in LEVELS]
        others = [x for x in budgets if not x / _SAME_LEVEL < cash < x * _SAME_LEVEL]
        found = [*(self._best(self._aim(x)) for x in others), best_value, self._box.highest]
        asks = {
            x: self._search.predicted(self._ask, x)
            for x in found
            if x[:-2] != self._box.lowest[:-2]
        }
        return sorted(asks, key=asks.__getitem__)

    def within(self, budget: float, reported: Trials) -> Position | None:
        """Return the best plan for a budget, or None if no plan within it averts any DALYs.

        The report's replications set only how much of the plan the budget pays for.
        """
        search, highest = self._search, self._box.highest
        if budget > self.most / 2 and self._cash(*reported([highest])) <= budget:
            return highest
        slack = _LEFT_OVER * self._unit(budget)
        aimed = wanted = budget - slack / 2
        position = self._best(self._aim(aimed))
        self.gained_by_cutting = search.gain_from_cutting(self._aim(aimed), position)
        # Each year's ask is mispredicted by this much more than the peak is.
        (first,) = reported([position])
        expected = {x: search.predicted(x, position) for x in self._capped}
        at_peak = self._cash(first) - max(expected.values())
        errors = {name: first[name].value - x - at_peak for name, x in expected.items()}
        # The latest cash under the budget and over it, with what was aimed at (regula falsi).
        bracket: dict[bool, tuple[float, float]] = {}
        affordable: dict[float, Position] = {}
        for _ in range(_MOST_TRIES):
            (trial,) = reported([position])
            cash = self._cash(trial)
            bracket[cash > wanted] = cash, aimed
            if cash <= budget and trial[self._health].value < 0:
                affordable[cash] = position
            if budget - slack <= cash <= budget:
                break
            needed, aims = zip(*sorted(bracket.values()), strict=True)
            aimed = float(np.interp(wanted, needed, aims)) if aims[1:] else aimed + wanted - cash
            position = search.nearest(self._aim(aimed, errors), position)
        return affordable[max(affordable)] if affordable else None

    def parts(
        self, outcome: str, position: Position, whole: float, simulated: pd.DataFrame
    ) -> dict[str, float]:
        """Return each moved lever's part of an outcome. They share what the base does.

        The emulators give them, unless the plan's changes were `simulated` one by one.
        """
        box = self._box
        used = [
            x
            for x in box.moved
            if not box.levers[x].is_age and box.without(position, x) != position
        ]
        if not used:
            return {}

        def with_only(levers: frozenset[str]) -> float:
            only = box.without(position, *(x for x in used if x not in levers))
            return _SIGNS[outcome] * self._search.predicted(Response(outcome, self._years), only)

        if simulated.empty:
            parts = explain.first_and_last(used, with_only)
        else:
            changes = [box.levers[x].change for x in used]
            of_changes = simulated.set_index("change")[outcome].reindex(changes, fill_value=0)
            parts = of_changes.to_numpy() / [*map(changes.count, changes)]
        return dict(zip(used, explain.adding_up(parts, whole).tolist(), strict=True))

    def _best(self, aim: Aim) -> Position:
        """Return an aim's best plan, which has one phase unless two are clearly better."""
        search = self._search
        phased = search.nearest(aim, search.optima(aim, _MOST_LENGTHS)[0])
        if self._years not in aim.region.campaign_years:
            return phased
        whole = aim.region._replace(campaign_years=range(self._years, self._years + 1))
        steady = search.nearest(aim, search.optima(aim._replace(region=whole), 1)[0])
        of_phased, of_steady = search.scores(aim, np.array([phased, steady]))
        return steady if of_steady - of_phased < _CLEAR_GAIN else phased

    def _unit(self, budget: float) -> float:
        return max(budget, _SMALLEST * self.most, 1)

    def _cash(self, trial: Trial) -> float:
        return max(trial[x].value for x in self._capped)

    def _aim(self, cash: float, errors: Mapping[Response, float] | None = None) -> Aim:
        """Return the aim of the most health for some cash, allowing for the emulators' errors."""
        unit = self._unit(cash)
        *earlier, whole = (Limit(x, cash - (errors or {}).get(x, 0), unit) for x in self._capped)
        # The cumulative ask peaks as a campaign ends, or else during holding.
        limits = [
            x._replace(campaigns={year, 2 * year - self._years, 2 * year - self._years + 1})
            for year, x in enumerate(earlier, 1)
        ]
        # Every lever does some good, so all is spent even where the trials cannot show that.
        limits.append(whole._replace(least=whole.most - _LEFT_OVER / 4 * unit))
        return Aim(self._health, self._region, tuple(limits))
