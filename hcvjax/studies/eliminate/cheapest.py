"""Find the cheapest plan for each aim, and see that it meets its goals in fresh replications.

Rough trials find which levers to use, and when. Exact trials, of many more replications, settle the
leading plans. The report's replications can then make a plan surer, but never cheaper.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from hcvjax.studies.search.aims import Aim
from hcvjax.studies.search.box import Box, Position
from hcvjax.studies.search.emulator import Response
from hcvjax.studies.search.search import STEPS, Search, Trial, Trials

EXACT_TRIALS_PER_AIM, MORE_EXACT_TRIALS = 1, 7
_LENGTHS_COMPARED = 2  # So many of the main aim's best campaigns get an exact trial.
_MOST_LENGTHS = 12
# After each miss in the report, the emulators aim at this share fewer events than the goal allows.
# If they have misled, the plan goes some of the way to the one that does everything, which is known
# to succeed: first in its campaign, which is brief and so cheap, and then in holding too. Each pair
# has the two phases' shares.
_MARGINS = (0.004, 0.012, 0.03)
_TOWARDS_THE_TOP = (
    *((x, 0.0) for x in (0.03, 0.04, 0.07, 0.12, 0.25, 0.5)),
    *((1.0, x) for x in (0.0, 0.1, 0.3, 1.0)),
)


class _Plan(NamedTuple):
    aim: Aim
    on_emulators: Aim  # Its limits allow for what the emulators were found to miss.
    position: Position


def _meets(trial: Trial, aim: Aim) -> bool:
    return not any(trial[x.measure].value > x.most for x in aim.limits)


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
        plans = [_Plan(x, x, self._box.highest) for x in aims]
        plans[:1] = self._corrected(plans[:1])
        main, *others = (x.on_emulators for x in plans)
        for trials, step in rounds[len(STEPS) // 2 :]:
            search.refine([main, *others, *search.cutting(main), main], trials, step)
        plans = self._corrected(plans)
        self.saved_by_cutting = search.gain_from_cutting(plans[0].on_emulators, plans[0].position)
        return self._cheapest_of(self._confirmed(plans), [x.on_emulators for x in plans])

    def _corrected(self, plans: Sequence[_Plan]) -> list[_Plan]:
        """Try the leading plans exactly, and return the best near them for each aim."""
        search = self._search
        leading = [search.optima(plans[0].on_emulators, _MOST_LENGTHS)[:_LENGTHS_COMPARED]]
        leading += [search.optima(x.on_emulators, 3)[:1] for x in plans[1:]]
        trials = search.try_out([x for own in leading for x in own], self._exact)
        found = []
        for plan, positions in zip(plans, leading, strict=True):
            best = positions[0]
            # The emulators have now seen this trial, and weighed it against all the others.
            events = {
                x.measure: search.predicted(x.measure, best) + trials[best][x.measure].bias
                for x in plan.aim.limits
            }
            found.append(self._moved(plan._replace(position=best), events, positions[1:]))
        return found

    def _confirmed(self, plans: Sequence[_Plan]) -> list[_Plan]:
        """Return the plans, each raised until it meets its goals in the report's replications."""
        plans = list(plans)
        for margin in _MARGINS:
            for number, trial in self._misses(plans):
                events = {name: x.value for name, x in trial.items()}
                plan = plans[number]
                # A campaign that does all it can must grow longer, or pay for more holding.
                others = self._search.optima(plan.on_emulators, _MOST_LENGTHS) if not number else []
                plans[number] = self._moved(plan, events, others[:_LENGTHS_COMPARED], margin)
        for phases in _TOWARDS_THE_TOP:
            shares = np.append(np.repeat(phases, len(self._box.moved)), [0, 0])
            for number, _ in self._misses(plans):
                position = (1 - shares) * plans[number].position + shares * self._box.highest
                plans[number] = plans[number]._replace(position=tuple(position.tolist()))
        return plans

    def _cheapest_of(self, plans: Sequence[_Plan], on_emulators: Sequence[Aim]) -> list[Position]:
        """Return for each aim the cheapest of all the plans that meet it, whatever their own.

        The emulators must agree that it does, or luck in the report could choose it.
        """
        positions = [x.position for x in plans]
        trials = dict(zip(positions, self._reported(positions), strict=True))

        def cheapest(plan: _Plan, aim: Aim) -> Position:
            slack = aim.slack(self._search.predict(aim.measures, np.array(positions))).min(axis=0)
            expected = compress(positions, slack >= 0)
            able = [x for x in expected if _meets(trials[x], plan.aim)]
            return min([plan.position, *able], key=lambda x: trials[x][plan.aim.least].value)

        return [*map(cheapest, plans, on_emulators)]

    def _misses(self, plans: Sequence[_Plan]) -> list[tuple[int, Trial]]:
        trials = self._reported([x.position for x in plans])
        return [
            (number, trial)
            for number, (plan, trial) in enumerate(zip(plans, trials, strict=True))
            if not _meets(trial, plan.aim)
        ]

    def _moved(
        self,
        plan: _Plan,
        events: Mapping[Response, float],
        rivals: Sequence[Position],
        margin: float = 0.0,
    ) -> _Plan:
        """Return the best plan near this one or its rivals, given the events that it leaves.

        With a `margin`, the limits can only tighten.
        """
        search = self._search
        top = self._reported([self._box.highest])[0] if margin else {}
        limits = []
        for limit, before in zip(plan.aim.limits, plan.on_emulators.limits, strict=True):
            own = events[limit.measure]
            expected = search.predicted(limit.measure, plan.position)
            gap = expected - search.predicted(limit.measure, self._box.highest)
            least = top[limit.measure].value if top else min(expected - gap, limit.most)
            wanted = max(limit.most - margin * limit.unit, (limit.most + least) / 2)
            most = expected + wanted - own
            if own > wanted and gap > 0:  # The limit lies between the two, whatever is predicted.
                most = max(most, expected - gap * (own - wanted) / (own - least))
            limits.append(limit._replace(most=min(most, before.most) if margin else most))
        aim = plan.aim._replace(limits=tuple(limits))
        found = [search.nearest(aim, x) for x in (plan.position, *rivals)]
        return _Plan(plan.aim, aim, search.ranked(aim, np.array(found))[0])
