"""Find the most health that each budget can buy.

A budget caps the cash that a plan needs, which is the peak of its cumulative ask. The trials do not
depend on the budget, so every budget's plan comes from the same emulators.
"""

from collections.abc import Iterable

import numpy as np

from hcvjax.outcomes.real import RealOutcomes
from hcvjax.outcomes.results import Results
from hcvjax.studies import explain
from hcvjax.studies.search.aims import Aim, Limit
from hcvjax.studies.search.benches import Measured, paired
from hcvjax.studies.search.box import CUT, Box, Position, Region
from hcvjax.studies.search.emulator import Response
from hcvjax.studies.search.phases import cash_of
from hcvjax.studies.search.search import STEPS, Search, Trials

LEVELS = (1 / 256, 1 / 64, 1 / 16, 1 / 4)  # of the ask of the plan that does everything
_SAME_LEVEL = 1.5  # A level within this factor of the best value's gives way to it.
# A search seeks the least of a measure, so it counts each gain as a loss.
_SIGNS = {"dalys": -1, "net_benefit": -1, "ask": 1, "extra_programme_spending": 1}
_MOST_LENGTHS = 10
_SINGLE_LEVERS = 2  # So many are among the finalists, each with two timings.
FINALISTS = 1 + 2 * _SINGLE_LEVERS
_SHARES = np.linspace(0, 1, 30) ** 3  # of a lever's range; a small budget buys very little of it
_SHARED_ERROR = 0.3  # of a prediction, from the luck that the rough trials have in common
_MOST_TRIES = 8
_LEFT_OVER = 0.02  # A plan may leave this share of its budget.
_SMALLEST = 1e-4  # of the most that can be spent; a budget under it is not resolved further


def measures_of(results: Results) -> Measured:
    real = RealOutcomes.of(results)
    years = results.experiment.config.programme_years
    values = {name: sign * real[name] for name, sign in _SIGNS.items()} | {"cash": cash_of(real)}
    return {Response(name, years): paired(x) for name, x in values.items()}


class Frontier:
    def __init__(self, box: Box, search: Search, region: Region, years: int) -> None:
        self._box = box
        self._search = search
        self._region = region
        self._years = years
        # The emulators cannot balance cuts against spending year by year, so only their sum counts.
        self._cash = Response("ask" if region.may_cut else "cash", years)
        self._health = Response("dalys", years)
        self._best_value = Aim(Response("net_benefit", years), region)
        self.least, self.most = (
            search.trials[x][self._cash].value for x in (box.lowest, box.highest)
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
        cash = self._search.predicted(self._cash, best_value)
        self.gained_by_cutting = self._search.gain_from_cutting(self._aim(cash), best_value)
        budgets = [self.most * x for x in LEVELS]
        others = [x for x in budgets if not x / _SAME_LEVEL < cash < x * _SAME_LEVEL]
        found = [*(self._best(self._aim(x)) for x in others), best_value, self._box.highest]
        asks = {
            x: self._search.predicted(Response("ask", self._years), x)
            for x in found
            if x[:-2] != self._box.lowest[:-2]
        }
        return sorted(asks, key=asks.__getitem__)

    def within(self, budget: float, exact: Trials, reported: Trials) -> Position | None:
        """Return the best plan for a budget, or None if no plan within it averts any DALYs.

        The report's replications set only how much of the plan the budget pays for.
        """
        highest = self._box.highest
        if budget > self.most / 2 and reported([highest])[0][self._cash].value <= budget:
            return highest
        slack = _LEFT_OVER * self._unit(budget)
        aimed = wanted = budget - slack / 2
        best = self._best(self._aim(aimed))
        self.gained_by_cutting = self._search.gain_from_cutting(self._aim(aimed), best)
        position = winner = self._winner([best, *self._single_levers(aimed)], exact)
        aims: dict[float, float] = {}  # by the cash that each led to
        affordable: dict[float, Position] = {}
        for _ in range(_MOST_TRIES):
            (trial,) = reported([position])
            cash = trial[self._cash].value
            aims[cash] = aimed
            if cash <= budget and trial[self._health].value < 0:
                affordable[cash] = position
            if budget - slack <= cash <= budget:
                break
            tried = sorted(aims)
            is_between = tried[0] < wanted < tried[-1]
            between = float(np.interp(wanted, tried, [aims[x] for x in tried]))
            aimed = between if is_between else aimed + wanted - cash
            scaled = None if winner == best else self._scaled(winner, aimed)
            position = scaled or self._search.nearest(self._aim(aimed), position)
        return affordable[max(affordable)] if affordable else None

    def _single_levers(self, cash: float) -> list[Position]:
        """Return the best few plans that spend all on one lever, steadily or as early as they can.

        The rough trials share their luck, so they can all flatter one lever or one timing.
        """
        box, lengths = self._box, self._region.campaign_years
        found = []
        for name in box.moved:
            if name == CUT or box.levers[name].is_age:
                continue
            alone = box.without(box.highest, *(x for x in box.moved if x != name))
            campaign = alone[: len(box.moved)]
            steady = self._scaled((*alone[:-2], lengths[0], 0), cash)
            early = (self._scaled((*campaign, *[0] * len(campaign), x, 0), cash) for x in lengths)
            found.append([x for x in (steady, next(filter(None, early), None)) if x])
        ranked = sorted(
            filter(None, found),
            key=lambda plans: min(self._search.predicted(self._health, x) for x in plans),
        )
        return [x for plans in ranked[:_SINGLE_LEVERS] for x in plans]

    def _scaled(self, position: Position, cash: float) -> Position | None:
        """Return the plan with its levers in proportion that needs so much cash, if any does."""
        amounts = np.array(position[:-2]) / max(position[:-2])
        scaled = np.array([[*share * amounts, *position[-2:]] for share in _SHARES])
        needed = np.maximum.accumulate(self._search.predict([self._cash], scaled)[self._cash])
        if not needed[0] < cash <= needed[-1]:
            return None
        return (*(np.interp(cash, needed, _SHARES) * amounts).tolist(), *position[-2:])

    def _winner(self, finalists: list[Position], exact: Trials) -> Position:
        """Return the finalist that averts most for its cash, by its exact trial and the emulators.

        Each counts by its precision, as a slight plan changes too few lives for any trial to judge.
        """
        if len(finalists) == 1:
            return finalists[0]
        expected = self._search.predict([self._health, self._cash], np.array(finalists))
        trials = exact(finalists)
        loss, error = np.array([x[self._health] for x in trials]).T
        cash = np.array([x[self._cash].value for x in trials])
        doubt = (_SHARED_ERROR * expected[self._health].min()) ** 2
        weight = doubt / ((doubt + np.mean(error**2)) or 1)
        if not self._region.may_cut:  # What a cut frees would leave no ratio to scale by.
            is_priced = (cash > 0) & (expected[self._cash] > 0)
            loss = np.divide(loss * expected[self._cash], cash, out=loss, where=is_priced)
        return finalists[np.argmin(weight * loss + (1 - weight) * expected[self._health])]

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

    def _aim(self, cash: float) -> Aim:
        """Every lever does some good, so all is spent even where the trials cannot show that."""
        unit = self._unit(cash)
        limit = Limit(self._cash, cash, unit, cash - _LEFT_OVER / 4 * unit)
        return Aim(self._health, self._region, (limit,))
