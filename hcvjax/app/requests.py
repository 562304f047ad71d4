"""This module turns the page's state into arguments of `hcvjax.run`. Only numbers reach Hydra."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hcvjax._errors import KeyedError
from hcvjax.app import address, edits, fields, numbers
from hcvjax.app.address import PINS, State
from hcvjax.app.place import Place, Source
from hcvjax.inputs.stack import nested
from hcvjax.outcomes.who import GOAL_YEAR
from hcvjax.schema.config import UNNAMED_STRATEGY
from hcvjax.schema.lever_checks import RESERVED_NAMES
from hcvjax.schema.policy import TITLE_OF_UNNAMED_STRATEGY

ON_SCREEN = UNNAMED_STRATEGY  # The strategy that the sliders describe has this name.
DRAWS = 100  # These are enough to rank the inputs, in half the time of a command's default.
_BARE = "study.explain=false"
# With current care and one strategy, this fills one batch of the kernels that the draws use too.
_FIRST_LOOK = ("replications=4", "uncertainty=chance", _BARE)
_FOR_INJECTORS = {"drives.injectors.injectors_only": True, "drives.injectors.repeat": True}


class Request(NamedTuple):
    """A request holds the arguments of one call of `hcvjax.run`."""

    overrides: tuple[str, ...]
    setting: Path | None = None
    strategies: Mapping[str, Mapping[str, Any]] | None = None

    def plus(self, *overrides: str) -> "Request":
        """Return this request with more overrides after its own."""
        return self._replace(overrides=(*self.overrides, *overrides))


class Requests:
    """This makes the requests of one state, whose texts have been checked."""

    def __init__(self, state: State, source: Source, scratch: Path) -> None:
        self._state = state
        self.source = source
        if source.has_no_estimate and not {"prevalence", "figures.infected"} & set(state):
            problem = f"no estimate is held for {source.name}; give the share infected"
            raise KeyedError(fields.PREVALENCE.name, problem)
        self._setting = edits.file_of(state, source, scratch)
        self.edits = self._setting if self._setting != source.upload else None

    @property
    def place(self) -> Place:
        """Return the place with the user's edits."""
        return self.source.with_file(self.edits) if self.edits else self.source.unedited

    def of_the_place(self) -> Request:
        """Return the request for the place and the years, which every other one begins with."""
        # A setting without a calendar has no field for the first year.
        has_calendar = self.source.country or self.place.inputs.config.setting.survey_year
        given = [x for x in fields.OF_THE_RUN.values() if x.name != "start" or has_calendar]
        overrides = [
            f"{x.key}={numbers.plain(x.number(self._state[x.name]))}"
            for x in given
            if x.name in self._state
        ]
        return Request((*self.source.overrides, *overrides), self._setting)

    def first_look(self) -> Request:
        return self._with_strategies(self.of_the_place()).plus(*_FIRST_LOOK)

    def settled(self) -> Request:
        request = self._with_strategies(self._with_draws())
        return request if self._is_thorough else request.plus(_BARE)

    def to_eliminate(self) -> Request:
        year = fields.GOAL_YEAR.number(self._state.get("goal_year", str(GOAL_YEAR)))
        goals = self._state.get("goals", "both")
        options = [f"study.year={year}", f"study.goals={goals}", "study.other_years=[]"]
        if chance := self._state.get("probability"):
            options.append(f"study.probability={fields.PROBABILITY.number(chance)}")
        bounds = self._bounds(fields.SEARCHED_TO_ELIMINATE)
        return self._with_draws().plus("study=eliminate", *options, *bounds)

    def for_the_budget(self) -> Request:
        if "budget" not in self._state:
            raise KeyedError("budget", "give the most that can be spent")
        budget = fields.BUDGET.number(self._state["budget"]) * address.rate_in(self._state)
        amount = f"study.budget={fields.BUDGET.text(numbers.tidy(budget))}"
        return self._with_draws().plus(
            "study=budget", amount, *self._bounds(tuple(fields.SEARCHED))
        )

    @property
    def _is_thorough(self) -> bool:
        return bool(fields.THOROUGH.number(self._state.get("thorough", "0")))

    def _with_draws(self) -> Request:
        """Return the request that draws the inputs, if the place has any range to draw from."""
        request = self.of_the_place()
        if not self.source.country:
            if not any(self.place.inputs.config.setting.intervals.values()):
                return request
            request = request.plus("uncertainty=inputs")
        return request if self._is_thorough else request.plus(f"replications={DRAWS}")

    def _bounds(self, searched: tuple[str, ...]) -> Iterator[str]:
        """Yield the bounds that were changed. A lever that is not searched stays at its upper."""
        for name, field in fields.BOUNDS.items():
            if edits.is_edited(self._state, field):
                low, high = (
                    x.number(self._state.get(x.name) or x.text(fields.DEFAULT_BOUNDS[x.name]))
                    for x in map(field.end, fields.ENDS)
                )
                if low > high:
                    raise KeyedError(field.name, "the low end is above the high end; swap them")
                if name in searched and low < high:
                    yield f"{field.key}.bounds=[{numbers.plain(low)},{numbers.plain(high)}]"
                else:
                    yield from [f"{field.key}=null"] if name in searched else []
                    yield f"study.base.{fields.SEARCHED[name]}={numbers.plain(high)}"

    def _with_strategies(self, request: Request) -> Request:
        """Add the pins, and the strategy on the screen, which the report then describes."""
        state = self._state
        on_screen = address.levers_in(state)
        pins = {x: address.levers_in(state, x) for x in PINS if x in state}
        same = next((x for x, levers in pins.items() if levers == on_screen), None)
        strategies: dict[str, dict[str, Any]] = {}
        for pin in (x for x in pins if x != same):
            is_free = state[pin].strip() not in (ON_SCREEN, *RESERVED_NAMES, *PINS, *strategies)
            strategies[state[pin] if is_free else pin] = self._strategy(pins[pin], state[pin])
        title = state[same] if same else TITLE_OF_UNNAMED_STRATEGY
        if not same and title in (state[x] for x in pins):
            title += " (on the screen)"
        if (own := self._strategy(on_screen, title)).keys() - {"title"}:
            strategies[ON_SCREEN] = own
            request = request.plus(f"study.focus={ON_SCREEN}")
        if not strategies:
            return request.plus("strategy=current")
        return request._replace(strategies=strategies)

    def _strategy(self, levers: Mapping[str, str], title: str) -> dict[str, Any]:
        if not levers:
            return {"title": title}
        place = self.source.unedited
        values: dict[str, Any] = {}
        for name, text in levers.items():
            lever = fields.LEVERS[name]
            values[lever.key] = lever.read(text) if lever.quantity else bool(lever.read(text))
        adults, age, injectors = (fields.LEVERS[x] for x in ("adults", "age", "injectors"))
        if "adults" in levers:
            values.setdefault(age.key, place.current(age))
        elif not place.current(adults):  # Without a campaign, its age and repeating mean nothing.
            values = {key: x for key, x in values.items() if not key.startswith("drives.adults.")}
        if injectors.key in values:
            values |= _FOR_INJECTORS
        return nested(values) | {"title": title}
