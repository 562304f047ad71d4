"""Find the most health that each ask can buy.

The trials do not depend on the budget. So every budget's plan comes from the same emulators, and a
larger budget gets a better plan and not just other luck.
"""

from collections.abc import Iterable

import numpy as np

from hcvjax.outcomes.real import RealOutcomes
from hcvjax.outcomes.results import Results
from hcvjax.studies import explain
from hcvjax.studies.search.aims import Aim, Limit
from hcvjax.studies.search.benches import Measured, paired
from hcvjax.studies.search.box import Box, Position, Region
from hcvjax.studies.search.emulator import Response
from hcvjax.studies.search.search import STEPS, Search, Trials

LEVELS = (1 / 256, 1 / 64, 1 / 16, 1 / 4)  # of the ask of the plan that does everything
_SAME_LEVEL = 1.5  # A level within this factor of the best value's gives way to it.
# A search seeks the least of a measure, so it counts each gain as a loss.
_SIGNS = {"dalys": -1, "net_benefit": -1, "ask": 1, "extra_programme_spending": 1}
_MOST_LENGTHS = 10
_MOST_TRIES = 8
_LEFT_OVER = 0.02  # A plan may leave this share of its budget.
_SMALLEST = 1e-4  # of the most that can be spent; a budget under it is not resolved further


def measures_of(results: Results) -> Measured:
    real = RealOutcomes.of(results)
    years = results.experiment.config.programme_years
    return {Response(name, years): paired(sign * real[name]) for name, sign in _SIGNS.items()}


class Frontier:
    def __init__(self, box: Box, search: Search, region: Region, years: int) -> None:
        self._box = box
        self._search = search
        self._region = region
        self._years = years
        self._ask, self._health = Response("ask", years), Response("dalys", years)
        self._best_value = Aim(Response("net_benefit", years), region)
        self.least, self.most = (
            search.trials[x][self._ask].value for x in (box.lowest, box.highest)
        )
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
        ask = self._search.predicted(self._ask, best_value)
        self.gained_by_cutting = self._search.gain_from_cutting(self._aim(ask), best_value)
        budgets = [self.most * x for x in LEVELS]
        others = [x for x in budgets if not x / _SAME_LEVEL < ask < x * _SAME_LEVEL]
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
        highest = self._box.highest
        if budget > self.most / 2 and reported([highest])[0][self._ask].value <= budget:
            return highest
        slack = _LEFT_OVER * self._unit(budget)
        aimed = wanted = budget - slack / 2
        position = self._best(self._aim(aimed))
        self.gained_by_cutting = self._search.gain_from_cutting(self._aim(aimed), position)
        aims: dict[float, float] = {}  # by the ask that each led to
        affordable: dict[float, Position] = {}
        for _ in range(_MOST_TRIES):
            (trial,) = reported([position])
            ask = trial[self._ask].value
            aims[ask] = aimed
            if ask <= budget and trial[self._health].value < 0:
                affordable[ask] = position
            if budget - slack <= ask <= budget:
                break
            asks = sorted(aims)
            is_between = asks[0] < wanted < asks[-1]
            between = float(np.interp(wanted, asks, [aims[x] for x in asks]))
            aimed = between if is_between else aimed + wanted - ask
            position = self._search.nearest(self._aim(aimed), position)
        return affordable[max(affordable)] if affordable else None

    def parts(self, outcome: str, position: Position, whole: float) -> dict[str, float]:
        """Return each moved lever's part of an outcome. They share what the base does."""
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

        parts = explain.adding_up(explain.first_and_last(used, with_only), whole)
        return dict(zip(used, parts.tolist(), strict=True))

    def _best(self, aim: Aim) -> Position:
        return self._search.nearest(aim, self._search.optima(aim, _MOST_LENGTHS)[0])

    def _unit(self, budget: float) -> float:
        return max(budget, _SMALLEST * self.most, 1)

    def _aim(self, ask: float) -> Aim:
        """Every lever does some good, so all is spent even where the trials cannot show that."""
        unit = self._unit(ask)
        return Aim(
            self._health, self._region, (Limit(self._ask, ask, unit, ask - _LEFT_OVER / 4 * unit),)
        )
