"""Hold every plan that a search may choose: a base, and some levers between bounds, in phases."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from hcvjax._errors import HcvjaxError, KeyedError, series_of
from hcvjax.inputs.lever_warnings import lacks_people
from hcvjax.report.words import in_sentence
from hcvjax.schema import lever_checks
from hcvjax.schema.config import Config
from hcvjax.schema.fields import KeyGroup, Ratio, ascending
from hcvjax.schema.levers import DECLARED, ROLES, Lever, Levers, in_years
from hcvjax.schema.validation import validated

# How far each lever is moved in the campaign, from 0 to 1; the same for the holding phase; the
# campaign's years; and the years for which prevention keeps its first level, or 0 for as many.
Position = tuple[float, ...]
Positions = Float[np.ndarray, "plans coordinates"]
Amounts = Float[np.ndarray, "plans levers years"]
Free = Bool[np.ndarray, " coordinates"]
CAMPAIGN_YEARS, PREVENTION_YEARS = -2, -1
CUT = "cutting_routine_tests"
_ROUTINE = ("tests_per_person_year",)
_YOUNGEST = "from_age_years"
_PACES = ("share_per_year", "tests_per_year")  # of a drive


class FreeLever(KeyGroup):
    key: str
    bounds: Annotated[tuple[Ratio, Ratio], ascending]

    @cached_property
    def parts(self) -> tuple[str, ...]:
        return tuple(self.key.removeprefix("strategy.").split("."))

    @property
    def change(self) -> str:
        """Return the change that it is a part of, as contributions.csv names it."""
        return ".".join(self.parts[:2])

    @property
    def is_age(self) -> bool:
        """Say whether it is an age, which is no amount of care, and is the same in both phases."""
        return self.parts[-1] not in ROLES


class Region(NamedTuple):
    """The part of a box in which one plan is sought."""

    campaign_years: range
    prevention_years: int = 0
    may_cut: bool = False  # routine testing


class Box:
    """The plans of a search. None cuts current care, but by the user's `strategy` or by `CUT`."""

    def __init__(
        self,
        config: Config,
        base: Levers,
        levers: Mapping[str, FreeLever],
        unless_stated: Mapping[str, FreeLever],
    ) -> None:
        self._config = config
        self._care = config.setting.current_care
        self._base = base.changed_by(config.strategy)
        self._unmoved = dict(self._care.changed_by(self._base).numbers())
        self.routine_yield_ratio = config.setting.screening.routine_yield_ratio
        years = config.simulated_years - config.years_before_programme
        self._calendar = (config.first_calendar_year or 0) + np.arange(years)
        self.levers = dict(levers)
        self._check()
        self.levers |= {name: x for name, x in unless_stated.items() if self._is_open(x)}
        self._check()
        self.bounds = {name: self._bounds_of(x) for name, x in self.levers.items()}
        self.moved = [name for name, (low, high) in self.bounds.items() if low < high]
        if not self.moved:
            raise HcvjaxError(
                "study.levers: no lever can do more here than current care does; raise an upper "
                "bound, or add a lever"
            )
        if routine := float(self._current(_ROUTINE).max()):
            cut = FreeLever(key=_ROUTINE[0], bounds=(0, routine))
            if self._is_open(cut):
                self.levers[CUT], self.bounds[CUT] = cut, cut.bounds
                self.moved.append(CUT)
        self.lowest: Position = (0.0,) * 2 * len(self.moved) + (1.0, 0.0)
        self.highest: Position = (*(float(x != CUT) for x in self.moved * 2), 1.0, 0.0)

    def free_in(self, region: Region, campaign_years: int | None = None) -> Free:
        """Return which of a position's amounts can change the plan."""
        early = [region.may_cut or x != CUT for x in self.moved]
        holds = (campaign_years or region.campaign_years[0]) < self._config.programme_years
        late = [
            holds and is_free and not self.levers[x].is_age
            for x, is_free in zip(self.moved, early, strict=True)
        ]
        return np.array([*early, *late, False, False])

    def without(self, position: Position, *names: str) -> Position:
        """Return a position with some levers unmoved in both phases."""
        dropped = [x in names for x in self.moved] * 2 + [False, False]
        return tuple(np.where(dropped, 0, position).tolist())

    def amounts(self, positions: Positions, years: int) -> Amounts:
        """Return how far each lever is moved in each of the programme's first years."""
        levers = [self.levers[x] for x in self.moved]
        prevents = [not x.is_age and bool(ROLES[x.parts[-1]].billed_per) for x in levers]
        own = positions[:, [PREVENTION_YEARS]]
        lengths = np.where((own > 0) & prevents, own, positions[:, [CAMPAIGN_YEARS]])
        lengths[:, [x.is_age for x in levers]] = years
        campaign, holding = np.split(positions[:, :CAMPAIGN_YEARS, None], 2, axis=1)
        return np.where(np.arange(years) < lengths[..., None], campaign, holding)

    def yearly(self, amounts: Amounts, parts: tuple[str, ...]) -> Float[np.ndarray, "plans years"]:
        """Return one key's value in each year of the amounts, whether it is moved or not."""
        plans, _, years = amounts.shape
        name = next((x for x in self.bounds if self.levers[x].parts == parts), None)
        if name is None:
            return np.tile(in_years(self._unmoved.get(parts), self._calendar[:years]), (plans, 1))
        unmoved, furthest = self.bounds[name][:: -1 if name == CUT or parts[-1] == _YOUNGEST else 1]
        if name not in self.moved:
            return np.full((plans, years), unmoved)
        amount = amounts[:, self.moved.index(name)]
        return np.asarray((1 - amount) * unmoved + amount * furthest)

    def values_at(self, position: Position) -> dict[str, Float[np.ndarray, " years"]]:
        """Return each lever's value in each year of the programme, to three digits."""
        amounts = self.amounts(np.array([position]), self._config.programme_years)
        values = {}
        for name, bounds in self.bounds.items():
            lever = self.levers[name]
            (exact,) = self.yearly(amounts, lever.parts)
            rounded = np.rint(exact) if lever.is_age else [float(f"{x:.3g}") for x in exact]
            values[name] = np.where(np.isin(exact, bounds), exact, rounded).clip(*bounds)
        return values

    def plan_at(self, position: Position) -> Levers:
        """Return the plan at a position, which states nothing that current care already does."""
        values = {name: self._lever_of(name, x) for name, x in self.values_at(position).items()}
        plan = self._with(values)
        first_year = self._config.first_calendar_year
        meant = {*self._config.strategy.shortfalls(self._care, first_year)}
        meant |= {_ROUTINE} if CUT in values else set()
        cuts = plan.shortfalls(self._care, first_year)
        plan = plan.with_numbers({parts: x for parts, x in cuts.items() if parts not in meant})
        return plan.beyond(self._care)

    def rows_at(self, position: Position, *, may_cut: bool) -> dict[str, dict[str, Any]]:
        """Return the first columns of levers.csv, by the lever's name."""
        return {
            name: {
                "lever": name,
                "key": self.levers[name].key,
                **dict(zip(("low", "high"), self.levers[name].bounds, strict=True)),
                **dict(zip(("searched_low", "searched_high"), self.bounds[name], strict=True)),
                "chosen": yearly[0],
                "holding": yearly[-1],
            }
            for name, yearly in self.values_at(position).items()
            if may_cut or name != CUT
        }

    def notices(self) -> Iterator[str]:
        """Yield a line on the levers that are left out, and one on those with no room to rise."""
        if idle := [name for name, x in self.levers.items() if self.why_absent(x)]:
            why = self.why_absent(self.levers[idle[0]])
            yield f"The search leaves out {series_of(map(in_sentence, idle))}, as {why}."
        still = [x for x in self.levers if x not in (*self.moved, *idle)]
        if still:
            named = series_of(f"{in_sentence(x)} at {self.bounds[x][0]:g}" for x in still)
            yield f"The search leaves {named}, as current care already reaches the upper bound."

    def why_absent(self, lever: FreeLever) -> str:
        """Return why the place cannot have a lever, or nothing if it can."""
        is_for_injectors = False
        if lever.parts[0] == "drives":
            drives = self._care.changed_by(self._base).running_drives
            is_for_injectors = any(
                x.injectors_only for k, x in drives.items() if k == lever.parts[1]
            )
        return lacks_people(self._config.setting, lever.parts[-1], injectors_only=is_for_injectors)

    def _is_open(self, lever: FreeLever) -> bool:
        """Say whether nothing states a key yet. An age also needs a drive that can test someone."""
        stated = dict(self._with({name: x.bounds[1] for name, x in self.levers.items()}).numbers())
        if lever.is_age and not any(stated.get((*lever.parts[:-1], x)) for x in _PACES):
            return False
        return lever.parts not in stated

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
            plan = self._with({name: self._stated(x)[end] for name, x in self.levers.items()})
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

    def _stated(self, lever: FreeLever) -> tuple[float, float]:
        """Return a lever's bounds, with a youngest age kept under its drive's oldest."""
        if lever.parts[-1] != _YOUNGEST:
            return lever.bounds
        oldest = dict(self._base.numbers()).get((*lever.parts[:-1], "to_age_years"))
        last = in_years(oldest, self._calendar, self._config.setting.people.max_age_years).min() - 1
        return min(lever.bounds[0], float(last)), min(lever.bounds[1], float(last))

    def _current(self, parts: tuple[str, ...]) -> Float[np.ndarray, " years"]:
        return in_years(dict(self._care.numbers()).get(parts), self._calendar)

    def _bounds_of(self, lever: FreeLever) -> tuple[float, float]:
        """Return a lever's bounds, raised to the least that current care does in the programme."""
        least = 0.0 if lever.is_age else float(self._current(lever.parts).min())
        if self.why_absent(lever):
            return least, least
        low, high = self._stated(lever)
        return max(low, least), max(high, least)

    def _lever_of(self, name: str, values: Float[np.ndarray, " years"]) -> Lever:
        """Return yearly values as one number, or as a path through the years where they change."""
        lever = self.levers[name]
        values = np.pad(values, (0, len(self._calendar) - len(values)), "edge")
        if not lever.is_age:
            values = (np.minimum if name == CUT else np.maximum)(values, self._current(lever.parts))
        changes = np.flatnonzero(np.diff(values))
        if not changes.size:
            return float(values[0])
        knots = np.unique([0, *changes, *(changes + 1)])
        return dict(zip(self._calendar[knots].tolist(), values[knots].tolist(), strict=True))

    def _with(self, values: Mapping[str, Lever]) -> Levers:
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
