"""A box holds every plan that a search may choose: a base, and some levers between bounds."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from jaxtyping import Float

from hcvjax._errors import HcvjaxError, KeyedError, series_of
from hcvjax.inputs.lever_warnings import lacks_people
from hcvjax.schema import lever_checks
from hcvjax.schema.config import Config
from hcvjax.schema.fields import Ratio, Section, ascending
from hcvjax.schema.levers import DECLARED, ROLES, Lever, Levers, in_years
from hcvjax.schema.validation import validated

# A position gives each lever's place on its axis, from 0 at the lower bound.
Position = tuple[int, ...]
_STEPS = 100  # They grow with the lever, as a little of a dear one can take a whole budget.


class FreeLever(Section):
    key: str
    bounds: Annotated[tuple[Ratio, Ratio], ascending]

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(self.key.removeprefix("strategy.").split("."))


class Box:
    """No plan in a box cuts current care, unless the user's own `strategy` does."""

    def __init__(self, config: Config, base: Levers, levers: Mapping[str, FreeLever]) -> None:
        self._config = config
        self._care = config.setting.current_care
        self._base = base.changed_by(config.strategy)
        self.levers = dict(levers)
        self._check()
        self.bounds = {name: self._bounds_of(x) for name, x in levers.items()}
        # These are the values that each lever can take. One whose bounds meet has no axis.
        self.axes = {name: _axis(*x) for name, x in self.bounds.items() if x[0] < x[1]}
        if not self.axes:
            raise HcvjaxError(
                "study.levers: no lever can do more here than current care does; raise an upper "
                "bound, or add a lever"
            )
        self.lowest: Position = (0,) * len(self.axes)
        self.highest: Position = tuple(len(x) - 1 for x in self.axes.values())

    def values_at(self, position: Position) -> dict[str, float]:
        """Return each lever's value, by its name."""
        moved = zip(self.axes.items(), position, strict=True)
        lowest = {name: low for name, (low, _) in self.bounds.items()}
        return lowest | {name: float(axis[place]) for (name, axis), place in moved}

    def plan_at(self, position: Position) -> Levers:
        """Return the plan at a position, which states nothing that current care already does."""
        plan = self._with(self.values_at(position))
        first_year = self._config.first_calendar_year
        meant = self._config.strategy.shortfalls(self._care, first_year)
        cuts = plan.shortfalls(self._care, first_year)
        plan = plan.with_numbers({parts: x for parts, x in cuts.items() if parts not in meant})
        return plan.beyond(self._care)

    def rows_at(self, position: Position) -> dict[str, dict[str, Any]]:
        """Return the first columns of levers.csv, by the lever's name."""
        return {
            name: {
                "lever": name,
                "key": self.levers[name].key,
                **dict(zip(("low", "high"), self.levers[name].bounds, strict=True)),
                **dict(zip(("searched_low", "searched_high"), self.bounds[name], strict=True)),
                "chosen": chosen,
            }
            for name, chosen in self.values_at(position).items()
        }

    def notices(self) -> Iterator[str]:
        """Yield a line on the levers that are left out, and one on the bounds that were raised."""
        if idle := [name for name, x in self.levers.items() if self.why_absent(x)]:
            why = self.why_absent(self.levers[idle[0]])
            yield f"The search leaves out {series_of(idle)}, as {why}."
        raised = [
            f"{name} at {low:g}" + ("" if name in self.axes else ", where it stays")
            for name, (low, _) in self.bounds.items()
            if low > self.levers[name].bounds[0] and name not in idle
        ]
        if raised:
            yield (
                "No plan cuts current care, so these lower bounds were raised to it: "
                f"{'; '.join(raised)}."
            )

    def why_absent(self, lever: FreeLever) -> str:
        """Return why the place cannot have a lever, or nothing if it can."""
        is_for_injectors = False
        if lever.parts[0] == "drives":
            drives = self._care.changed_by(self._base).running_drives
            is_for_injectors = any(
                x.injectors_only for k, x in drives.items() if k == lever.parts[1]
            )
        return lacks_people(self._config.setting, lever.parts[-1], injectors_only=is_for_injectors)

    def _check(self) -> None:
        """Raise unless each lever is free to move, and both ends of the box can be simulated."""
        if not self.levers:
            raise HcvjaxError("study.levers: there is nothing to search; give at least one")
        fixed = dict(self._config.strategy.numbers())
        named: dict[tuple[str, ...], str] = {}
        for name, lever in self.levers.items():
            if lever.parts in fixed:
                raise HcvjaxError(
                    f"strategy.{'.'.join(lever.parts)}: the search moves this lever; to hold it "
                    f"still, add study.levers.{name}=null"
                )
            if (first := named.setdefault(lever.parts, name)) != name:
                raise KeyedError(
                    f"study.levers.{name}", f"{first} moves the same key; set one of them to null"
                )
            self._check_bounds(name, lever)
        for end in (0, 1):
            plan = self._with({name: x.bounds[end] for name, x in self.levers.items()})
            lever_checks.check_levers(self._config.setting, "study.base", plan)

    def _check_bounds(self, name: str, lever: FreeLever) -> None:
        """Raise, at the study's own key, unless a lever exists and can take both of its bounds."""
        for bound in lever.bounds:
            try:
                self._with({name: bound})
            except KeyedError as error:
                is_known = lever.parts[-1] in DECLARED
                blame = f"study.levers.{name}.{'bounds' if is_known else 'key'}"
                raise KeyedError(blame, error.problem) from None

    def _bounds_of(self, lever: FreeLever) -> tuple[float, float]:
        """Return a lever's bounds, raised to the least that current care does in the programme."""
        config = self._config
        current: Lever | None = None
        if lever.parts[-1] in ROLES:  # An age is no amount of care.
            current = dict(self._care.numbers()).get(lever.parts)
        years = (config.first_calendar_year or 0) + np.arange(config.programme_years)
        least = float(in_years(current, years).min())
        if self.why_absent(lever):
            return least, least
        return max(lever.bounds[0], least), max(lever.bounds[1], least)

    def _with(self, values: Mapping[str, float]) -> Levers:
        """Return the base, with these values of the levers laid over it."""
        plan: dict[str, Any] = self._base.model_dump(exclude_none=True)
        for name, value in values.items():
            *parents, key = self.levers[name].parts
            group = plan
            for parent in parents:
                if not isinstance(group.get(parent), dict):
                    group[parent] = {}
                group = group[parent]
            group[key] = value
        return validated(Levers, plan, within="study.levers")


def _axis(low: float, high: float) -> Float[np.ndarray, " places"]:
    """Return a lever's bounds and the values between them, which have three digits."""
    between = low + (high - low) * (np.arange(1, _STEPS) / _STEPS) ** 2
    return np.unique(np.clip([low, *(float(f"{x:.3g}") for x in between), high], low, high))
