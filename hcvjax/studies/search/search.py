"""Try plans in batches, and let emulators of all the trials choose the next batch.

The trials of a batch share their replications (common random numbers). Each batch has new ones, so
that their Monte Carlo errors average out. Every trial serves every aim.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from hcvjax.studies.search.aims import Aim, descend
from hcvjax.studies.search.box import (
    CAMPAIGN_YEARS,
    CUT,
    PREVENTION_YEARS,
    Box,
    Free,
    Position,
    Positions,
    Region,
)
from hcvjax.studies.search.emulator import ByPlan, Dosing, Emulator, Response, TrialValue

Trial = dict[Response, TrialValue]
Trials = Callable[[Sequence[Position]], list[Trial]]
# In each round, a rival's amounts differ from the best plan's by about so much, in square roots.
STEPS = (0.45, 0.4, 0.35, 0.3, 0.25, 0.2)
_CHANGED_IN_A_RIVAL = 3
_RANDOM_PER_LEVER = 3
_LEAST_EFFECT = 0.004  # A lever is worth a line in a plan if it changes a measure by this share.
_LEAST_SCALE = 1e-3  # of a measure's spread over the trials


def design_of(box: Box, region: Region) -> list[Position]:
    """Return the first batch: no lever, all, each alone in each phase, and random mixtures."""
    random = np.random.default_rng(0)
    count = len(box.moved)
    shape = _RANDOM_PER_LEVER * count, 2 * count
    # Their intensities differ, since the best plan may be a slight one or use nearly everything.
    mixed = (np.linspace(0.3, 1.6, shape[0])[:, None] - random.random(shape)).clip(0, 1) ** 2
    amounts = np.vstack([np.eye(2 * count), mixed])
    lengths = random.choice(region.campaign_years, len(amounts))
    positions = np.column_stack([amounts, lengths, np.full(len(amounts), region.prevention_years)])
    positions[:, :CAMPAIGN_YEARS] *= box.free_in(region)[:CAMPAIGN_YEARS]
    return list(dict.fromkeys([box.lowest, box.highest, *map(tuple, positions.tolist())]))


class Search:
    def __init__(self, box: Box, bench: Trials, design: Sequence[Position]) -> None:
        self._box = box
        self._bench = bench
        self._random = np.random.default_rng(1)
        self._emulators: dict[Response, Emulator] = {}
        self._positions: list[Position] = []
        self._batches: list[int] = []  # Each trial has the number of the first in its batch.
        self.trials: list[Trial] = []
        self.try_out(design, bench)

    def refine(self, aims: Sequence[Aim], trials: int, step: float) -> None:
        """Try so many plans in one batch: the best for each aim, and rivals of those."""
        if not aims or trials < 1:
            return
        leaders = [(x, aim) for aim in aims for x in self.optima(aim, 2)]
        rivals = [self._rival(*leaders[k % len(leaders)], step) for k in range(trials)]
        self.try_out([*(x for x, _ in leaders), *rivals][:trials], self._bench)

    def optima(self, aim: Aim, lengths: int) -> list[Position]:
        """Return the best plans with so many lengths of campaign, the best first.

        One length is that of the best trial, and the others are taken at random.
        """
        tried = self._within(aim.region, np.array(self._positions))
        leading = self.ranked(aim, tried)[0][CAMPAIGN_YEARS]
        others = [x for x in self._random.permutation(aim.region.campaign_years) if x != leading]
        found = []
        for length in [leading, *others][:lengths]:
            tried[:, CAMPAIGN_YEARS] = length
            start = self.ranked(aim, tried)[0]
            found.append(self._descend(aim, start, self._box.free_in(aim.region, int(length))))
        return self.ranked(aim, np.array(found))

    def nearest(self, aim: Aim, start: Position) -> Position:
        """Return the best plan near this one, without the levers that would make no difference."""
        is_free = self._box.free_in(aim.region, int(start[CAMPAIGN_YEARS]))
        position = np.array(self._descend(aim, start, is_free))
        each_dropped = position * (1 - np.eye(len(position)) * is_free)
        values = self.predict(aim.measures, np.vstack([position, each_dropped]))
        objective = values[aim.least] / self._scale(aim, values[aim.least][0])
        effects = np.vstack([objective, aim.slack(values)])
        matters = abs(effects[:, 1:] - effects[:, :1]).max(axis=0) > _LEAST_EFFECT
        if not (matters & is_free).any():
            return tuple(position.tolist())
        return self._descend(aim, tuple(position * (matters | ~is_free)), is_free & matters)

    def gain_from_cutting(self, aim: Aim, best: Position) -> float | None:
        """Return the share by which cutting routine tests would improve an aim's best plan.

        It is None if they may be cut already, or there are none.
        """
        if not self.cutting(aim):
            return None
        (cutting,) = self.cutting(aim)
        found = np.array([self.nearest(cutting, best), self.optima(cutting, 3)[0]])
        freed = self.ranked(cutting, found)[0]
        # What the same mixture gains without the cut is no merit of reallocating.
        uncut = self.ranked(aim, np.array([best, self.nearest(aim, self._box.without(freed, CUT))]))
        usual = self.predicted(aim.least, uncut[0])
        return (usual - self.predicted(aim.least, freed)) / self._scale(aim, usual)

    def cutting(self, aim: Aim) -> list[Aim]:
        """Return the aim with reallocation allowed, unless it is already or nothing can be cut."""
        can_cut = CUT in self._box.moved and not aim.region.may_cut
        limits = tuple(x for x in aim.limits if x.campaigns is None)  # Only the total is capped.
        return [Aim(aim.least, aim.region._replace(may_cut=True), limits)] * can_cut

    def _descend(self, aim: Aim, start: Position, is_free: Free) -> Position:
        scale = self._scale(aim, self.predicted(aim.least, start))
        return descend(
            aim.for_campaign(int(start[CAMPAIGN_YEARS])), self.predict, start, is_free, scale
        )

    def predict(self, measures: Sequence[Response], positions: Positions) -> dict[Response, ByPlan]:
        doses = cache(Dosing(self._box, positions, max(x.years for x in measures)).until)
        return {x: self._emulator(x).at(doses(x.years, x.is_rare)) for x in measures}

    def predicted(self, measure: Response, position: Position) -> float:
        return float(self.predict([measure], np.array([position]))[measure][0])

    def _emulator(self, measure: Response) -> Emulator:
        emulator = self._emulators.setdefault(measure, Emulator())
        if emulator.trials < len(self.trials):
            dosing = Dosing(self._box, np.array(self._positions), measure.years)
            doses = dosing.until(measure.years, measure.is_rare)
            emulator.learn(doses, [x[measure] for x in self.trials], self._batches)
        return emulator

    def _scale(self, aim: Aim, objective: float) -> float:
        return max(abs(objective), _LEAST_SCALE * self._emulator(aim.least).spread)

    def ranked(self, aim: Aim, positions: Positions) -> list[Position]:
        """Return the plans in order, with the emulators' best first."""
        order = np.argsort(self.scores(aim, positions), kind="stable")
        return [tuple(x) for x in positions[order].tolist()]

    def scores(self, aim: Aim, positions: Positions) -> ByPlan:
        """Return each plan's objective as a share of the best one's, with any penalty."""
        values = self.predict(aim.measures, positions)
        # The objective's size is taken from the best of the plans that come nearest to the limits.
        missed = np.maximum(-aim.slack(values).min(axis=0), 0).round(1)
        scale = self._scale(aim, values[aim.least][missed == missed.min()].min())
        return aim.scores(values, scale)

    def _within(self, region: Region, positions: Positions) -> Positions:
        lengths = region.campaign_years
        moved = positions * self._box.free_in(region)
        moved[:, CAMPAIGN_YEARS] = positions[:, CAMPAIGN_YEARS].clip(lengths[0], lengths[-1])
        moved[:, PREVENTION_YEARS] = region.prevention_years
        return np.asarray(moved)

    def _rival(self, leader: Position, aim: Aim, step: float) -> Position:
        """Return a plan with a few of the leader's amounts raised or lowered."""
        position = np.array(leader)
        free = np.flatnonzero(self._box.free_in(aim.region))
        for place in self._random.permutation(free)[:_CHANGED_IN_A_RIVAL]:
            root = np.sqrt(position[place])
            change = step * self._random.normal()
            change = {0: abs(change), 1: -abs(change)}.get(root, change)
            position[place] = np.clip(root + change, 0, 1) ** 2
        return tuple(position.tolist())

    def try_out(self, positions: Sequence[Position], bench: Trials) -> dict[Position, Trial]:
        """Try plans in one batch, for the emulators to learn from."""
        distinct = list(dict.fromkeys(positions))
        trials = bench(distinct)
        self._batches += [len(self.trials)] * len(distinct)
        self._positions += distinct
        self.trials += trials
        return dict(zip(distinct, trials, strict=True))
