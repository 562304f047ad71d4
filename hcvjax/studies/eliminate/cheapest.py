"""Find the cheapest plan for each aim, and see that it meets its goals in fresh replications.

Rough trials find which levers to use, and when. Exact trials, of many more replications, settle how
much of them. The report's replications can then make a plan surer, but never cheaper.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hcvjax.studies.search.aims import Aim
from hcvjax.studies.search.box import CAMPAIGN_YEARS, Box, Position
from hcvjax.studies.search.search import STEPS, Search, Trial, Trials

EXACT_TRIALS_PER_AIM, MORE_EXACT_TRIALS = 2, 5
_LENGTHS_COMPARED = 3  # So many of the main aim's best campaigns get an exact trial.
_MOST_LENGTHS = 12
_MARGIN = 0.01  # A plan aims at this share fewer events than its goal allows.
# After each miss in the report, the emulators aim so much lower. If they have misled every time,
# the plan goes these shares of the way to the one that does everything, which is known to succeed.
_LATER_MARGINS = (0.01, 0.02, 0.04, 0.08)
_TOWARDS_THE_TOP = (0.02, 0.05, 0.15, 0.4, 1.0)


class _Plan(NamedTuple):
    aim: Aim
    on_emulators: Aim  # Its limits allow for what the emulators were found to miss.
    position: Position
    cost: float = 0.0


class Cheapest:
    def __init__(self, box: Box, search: Search, exact: Trials, reported: Trials) -> None:
        self._box = box
        self._search = search
        self._exact = exact
        self._reported = reported
        self.saved_by_cutting: float | None = None  # of the first aim's cost

    def find(self, aims: Sequence[Aim], rounds: Iterable[tuple[int, float]]) -> list[Position]:
        """Return a plan for each aim. The first aim gets most of the trials."""
        search = self._search
        rounds = list(rounds)
        for trials, step in rounds[: len(STEPS) // 2]:
            search.refine([aims[0]] * 2, trials, step)
        plans = self._corrected([_Plan(x, x, search.optima(x, 2)[0]) for x in aims])
        main, *others = (x.on_emulators for x in plans)
        for trials, step in rounds[len(STEPS) // 2 :]:
            search.refine([main, *others, *search.cutting(main), main], trials, step)

        best = search.optima(main, _MOST_LENGTHS)[:_LENGTHS_COMPARED]
        rivals = [plans[0]._replace(position=x) for x in best]
        later = [x._replace(position=search.optima(x.on_emulators, 3)[0]) for x in plans[1:]]
        plans = self._corrected([*rivals, *later])
        (first,) = self._corrected([min(plans[: len(rivals)], key=lambda x: x.cost)])
        self.saved_by_cutting = search.gain_from_cutting(first.on_emulators, first.position)
        return self._confirmed([first, *plans[len(rivals) :]])

    def _corrected(self, plans: Sequence[_Plan]) -> list[_Plan]:
        """Try plans exactly, and move each by as much as the emulators were wrong about it."""
        positions = [x.position for x in plans]
        self._search.try_out(positions)  # What is then left of the error is the rough trials' luck.
        top, *trials = self._exact([self._box.highest, *positions])
        return [self._moved(x, y, top, _MARGIN) for x, y in zip(plans, trials, strict=True)]

    def _confirmed(self, plans: list[_Plan]) -> list[Position]:
        """Return the plans, each raised until it meets its goals in the report's replications."""
        (top,) = self._reported([self._box.highest])
        for margin in _LATER_MARGINS:
            for number, trial in self._misses(plans):
                plans[number] = self._moved(plans[number], trial, top, margin, only_up=True)
        for share in _TOWARDS_THE_TOP:
            for number, _ in self._misses(plans):
                position = np.array(plans[number].position)
                amounts = position[:CAMPAIGN_YEARS]
                amounts[:] = (1 - share) * amounts + share * np.array(
                    self._box.highest[:CAMPAIGN_YEARS]
                )
                plans[number] = plans[number]._replace(position=tuple(position.tolist()))
        return [x.position for x in plans]

    def _misses(self, plans: Sequence[_Plan]) -> list[tuple[int, Trial]]:
        trials = self._reported([x.position for x in plans])
        return [
            (number, trial)
            for number, (plan, trial) in enumerate(zip(plans, trials, strict=True))
            if any(trial[x.measure].value > x.most for x in plan.aim.limits)
        ]

    def _moved(
        self, plan: _Plan, trial: Trial, top: Trial, margin: float, *, only_up: bool = False
    ) -> _Plan:
        """Return a plan that should just keep its limits, given its trial and the `top`'s."""
        predicted = self._search.predicted
        limits = []
        for limit, before in zip(plan.aim.limits, plan.on_emulators.limits, strict=True):
            own, least = trial[limit.measure].value, top[limit.measure].value
            wanted = max(limit.most - margin * limit.unit, (limit.most + least) / 2)
            expected = predicted(limit.measure, plan.position)
            most = expected + wanted - own
            gap = expected - predicted(limit.measure, self._box.highest)
            if own > wanted and gap > 0:  # The limit lies between the two, whatever is predicted.
                most = max(most, expected - gap * (own - wanted) / (own - least))
            limits.append(limit._replace(most=min(most, before.most) if only_up else most))
        aim = plan.aim._replace(limits=tuple(limits))
        position = self._search.nearest(aim, plan.position)
        added = predicted(aim.least, position) - predicted(aim.least, plan.position)
        return _Plan(plan.aim, aim, position, trial[aim.least].value + added)
