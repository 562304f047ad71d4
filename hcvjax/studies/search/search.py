"""A search tries plans in batches, and lets emulators of all its trials choose the next batch.

Rough trials share a few replications, and find which levers to use. Exact trials have the
replications of the report, and settle how much of them. Every trial serves every aim.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

from hcvjax.studies.search.aims import Aim, Landscape
from hcvjax.studies.search.box import Box, Position
from hcvjax.studies.search.design import design_of
from hcvjax.studies.search.emulator import Emulator, Reading, with_place

Trial = dict[str, Reading]  # The keys are the names of measures.
Trials = Callable[[Sequence[Position]], list[Trial]]
# In each round, rivals of the best plan move one lever by this share of its places.
RIVAL_STEPS = (0.4, 0.25, 0.15, 0.08)
_LAST_RIVAL_STEP = 0.06
_KEPT_FOR_THE_END = 3  # So many exact trials are kept for what the rivals show.
_STARTS = 3  # A descent starts from so many of the best trials, as there may be several valleys.
# After each miss in a row, a plan keeps further from its limits.
_SAFE_STEPS = (0.2, 0.5, 1, 2, 4, 8, 16, 32, 64)


class _Care(NamedTuple):
    gain: float  # A plan is tried if it is predicted to beat the best so far by this share.
    skipped_steps: int  # It starts so much further from its limits, to need fewer trials.


_WITHIN_ALLOWANCE = _Care(0.01, 0)
_PAST_ALLOWANCE = _Care(0.04, 1)
_FAR_PAST_ALLOWANCE = _Care(0.1, 3)


class Search:
    def __init__(self, box: Box, rough: Trials, exact: Trials) -> None:
        self._box = box
        self._rough_bench = rough
        self._exact_bench = exact
        self.rough: dict[Position, Trial] = {}
        self.exact: dict[Position, Trial] = {}
        self._try_roughly(design_of(box))

    def refine(self, aims: Sequence[Aim], trials: int, step: float) -> None:
        """Try at most so many plans roughly: each aim's best, and then rivals of the first's."""
        if not aims or trials < 1:
            return
        landscape = self._landscape(aims)
        best = [self._best_on(landscape, aim) for aim in aims]
        rivals = landscape.ranked(aims[0], self._rivals(landscape, aims[0], best[0], step))
        untried = [x for x in dict.fromkeys([*best, *rivals]) if x not in self.rough]
        self._try_roughly(untried[:trials])

    def predicted_best(self, aims: Sequence[Aim]) -> list[Position]:
        landscape = self._landscape(aims)
        return [self._best_on(landscape, aim) for aim in aims]

    def try_exactly(self, positions: Sequence[Position]) -> None:
        if new := [x for x in dict.fromkeys(positions) if x not in self.exact]:
            self.exact.update(zip(new, self._exact_bench(new), strict=True))

    def settle(self, aims: Sequence[Aim], trials: int) -> None:
        """Find each aim's best plan in about so many exact trials. The first aim is the main one.

        Trials that are left over go to its rivals, in case the rough trials have misled.
        """
        self._approach(aims, trials)
        spare = trials - len(self.exact) - _KEPT_FOR_THE_END
        if aims and spare > 0 and (best := self.best(aims[0])):
            landscape = self._landscape(aims[:1])
            rivals = self._rivals(landscape, aims[0], best, _LAST_RIVAL_STEP)
            self.try_exactly(landscape.ranked(aims[0], rivals)[:spare])
            self._approach(aims[:1], trials)

    def _approach(self, aims: Sequence[Aim], trials: int) -> None:
        """Try plans exactly until no better one is predicted.

        Past so many exact trials in all, only a plan that should be far better is still tried.
        """
        misses = dict.fromkeys(aims, 0)
        for _ in range(trials + len(_SAFE_STEPS)):
            landscape = self._landscape(aims)
            batch: dict[Aim, Position] = {}
            for aim, count in misses.items():
                over = len(self.exact) + len(batch) - trials
                care = _WITHIN_ALLOWANCE if over < 0 else _FAR_PAST_ALLOWANCE
                if aim == aims[0] and 0 <= over < len(aims):
                    care = _PAST_ALLOWANCE
                steps = _SAFE_STEPS[count + care.skipped_steps :]
                if position := self._better(landscape, aim, steps, care.gain):
                    batch[aim] = position
            if not batch:
                return
            self.try_exactly(list(batch.values()))
            for aim, position in batch.items():
                misses[aim] = 0 if aim.is_kept(values_of(self.exact[position])) else misses[aim] + 1

    def predictor(self, measure: str) -> Callable[[Position], float]:
        """Return the function that predicts one measure of any plan."""
        return partial(self._landscape([Aim(measure)]).predicted, measure)

    def best(self, aim: Aim) -> Position | None:
        """Return the best exact trial that keeps the aim's limits, or None if none does."""
        kept = [x for x, trial in self.exact.items() if aim.is_kept(values_of(trial))]
        return min(kept, key=lambda x: self.exact[x][aim.least].value, default=None)

    def _better(
        self, landscape: Landscape, aim: Aim, steps: Sequence[float], gain: float
    ) -> Position | None:
        """Return an untried plan that should keep the limits and beat the best so far, if any."""
        so_far = self.best(aim)
        for safety in steps:
            position = self._best_on(landscape, aim.safer(safety))
            if not aim.is_kept({x: landscape.predicted(x, position) for x in aim.measures}):
                if so_far is None:
                    return None
                # A trial has kept limits that the emulator puts out of reach, so it is the bar.
                position = self._best_on(landscape, landscape.matching(aim, so_far))
            if so_far is not None:
                least = self.exact[so_far][aim.least].value
                if landscape.predicted(aim.least, position) > least - gain * abs(least):
                    return None
            if position not in self.exact:
                return position
        return None

    def _try_roughly(self, positions: Sequence[Position]) -> None:
        if positions:
            self.rough.update(zip(positions, self._rough_bench(positions), strict=True))

    def _landscape(self, aims: Sequence[Aim]) -> Landscape:
        emulators = {
            name: Emulator(
                list(self._box.axes.values()),
                {position: trial[name] for position, trial in self.rough.items()},
                {position: trial[name] for position, trial in self.exact.items()},
            )
            for name in {name for aim in aims for name in aim.measures}
        }
        return Landscape(emulators, self._box.highest)

    def _best_on(self, landscape: Landscape, aim: Aim) -> Position:
        tried = landscape.ranked(aim, [*self.rough, *self.exact])
        by_levers_used: dict[tuple[bool, ...], Position] = {}
        for position in tried:
            by_levers_used.setdefault(tuple(map(bool, position)), position)
        starts = list(by_levers_used.values())[:_STARTS]
        return landscape.ranked(aim, (landscape.descend(aim, x) for x in starts))[0]

    def _rivals(
        self, landscape: Landscape, aim: Aim, best: Position, step: float
    ) -> Iterator[Position]:
        """Yield the best plans with more of one lever, or with less, as an analyst would try."""
        yield best
        for (lever, top), sign in product(enumerate(self._box.highest), (1, -1)):
            place = min(max(best[lever] + sign * max(round(step * top), 1), 0), top)
            if place != best[lever]:
                yield landscape.descend(aim, with_place(best, lever, place), held=lever)


def values_of(trial: Trial) -> dict[str, float]:
    return {name: x.value for name, x in trial.items()}
