"""This module takes chance out of any outcomes of an experiment, given the events behind them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hcvjax.economics._intervals import mean_of
from hcvjax.economics._shrinkage import ByYear, Series, shrunk
from hcvjax.outcomes.results import status_quo_columns
from hcvjax.outcomes.trajectories import share
from hcvjax.schema import drawn
from hcvjax.setup.experiment import Attempts, Experiment

ByPolicy = Float[np.ndarray, "draws policies *years"]
# These yearly counts of the status quo, added up, are steady and tell much of every other outcome.
_STEADY = ("infections", "liver_deaths", "treatments")
_FEW_EVENTS = 10  # Added to a steady count, this keeps a few events from ruling its logarithm.


class Outcome(NamedTuple):
    """An outcome has the counts that it rests on, for the experiment's number of people.

    A policy's effect is first taken to be in proportion to `like`, or else to the status quo's own.
    """

    values: ByPolicy
    events: tuple[ByPolicy, ...]
    like: Float[np.ndarray, " draws"] | None = None


class Chance:
    """A policy's outcomes without chance depend on its own and the status quo's, and no others."""

    def __init__(
        self, experiment: Experiment, attempts: Attempts, steady: Mapping[str, ByPolicy] | ByPolicy
    ) -> None:
        case = experiment.case_of(attempts)
        sizes = np.broadcast_to(case.config.setting.people.size, len(attempts))
        self._one_event = experiment.config.setting.people.size / sizes[:, None]
        self._bases = status_quo_columns(experiment.policies)
        inputs = drawn.split(case.config.setting)[1]
        self._known = []
        for policy, base in zip(case.policies, self._bases, strict=True):
            totals = [_FEW_EVENTS + steady[x][:, base].sum(axis=-1) for x in _STEADY]
            known = np.column_stack([*totals, *inputs, *drawn.split(policy.levers)[1]])
            known = known[:, np.isfinite(known).all(axis=0)]
            self._known.append(np.log(known, out=known, where=(known > 0).all(axis=0)))

    def out_of(self, outcomes: Mapping[str, Outcome]) -> dict[str, ByPolicy]:
        """Return outcomes of one shape without their chance.

        A policy shares most of its luck with the status quo. So it is their difference that is
        shrunk, unless the policy leaves less than it takes away.
        """
        shape = next(iter(outcomes.values())).values.shape

        def series_of(column: int, less: int | None = None) -> tuple[Series, ByYear]:
            def part(x: ByPolicy) -> Float[np.ndarray, "draws years"]:
                own = x[:, column] if less is None else x[:, column] - x[:, less]
                return np.reshape(own, (shape[0], -1))

            values = [part(x.values) for x in outcomes.values()]
            events = [sum(abs(part(x)).mean(axis=0) for x in y.events) for y in outcomes.values()]
            return np.array(values, float), np.array(events)[:, None]

        found: dict[int, Series] = {}
        for column in dict.fromkeys([*self._bases, *range(shape[1])]):
            base = self._bases[column]
            level, events = series_of(column)
            if column == base:
                values = self._shrunk(level, events, np.ones_like(level), column)
            else:
                change, changed = series_of(column, base)
                is_level = (level + change).sum(axis=1, keepdims=True) < 0
                like = found[base].copy()
                for own, outcome in zip(like, outcomes.values(), strict=True):
                    own[:] = own if outcome.like is None else outcome.like[:, None]
                values = np.where(is_level, level, change)
                values = self._shrunk(values, np.where(is_level, events, changed), like, column)
                values += np.where(is_level, 0, found[base])
            found[column] = _not_negative(values, level)
        stacked = np.stack([found[x] for x in range(shape[1])], axis=2)
        return {name: x.reshape(shape) for name, x in zip(outcomes, stacked, strict=True)}

    def _shrunk(self, values: Series, events: ByYear, like: Series, column: int) -> Series:
        whole = _filled(values)
        worth = abs(whole).mean(axis=1, keepdims=True) / np.where(events > 0, events, np.inf)
        found = shrunk(whole, worth * self._one_event, abs(_filled(like)), self._known[column])
        return np.where(np.isnan(values) | (events == 0), values, found)


def _filled(values: Series) -> Series:
    """Return the values with the other draws' mean in each gap, such as a share of nobody."""
    is_gap = np.isnan(values)
    if not is_gap.any():
        return values
    return np.where(is_gap, np.nan_to_num(mean_of(values.swapaxes(0, 1)))[:, None], values)


def _not_negative(found: Series, simulated: Series) -> Series:
    """Return what was found, but never below 0 where no draw was. Its mean stays."""
    raised = np.maximum(found, 0)
    raised *= np.nan_to_num(share(*(np.nansum(x, axis=1, keepdims=True) for x in (found, raised))))
    return np.where((simulated < 0).any(axis=1, keepdims=True), found, raised)
