"""Turn the page's state into arguments of `hcvjax.run`. Only numbers reach Hydra."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hcvjax._errors import KeyedError
from hcvjax.app import address, edits, fields, money, numbers
from hcvjax.app.address import PINS, PageState
from hcvjax.app.place import Place, Source
from hcvjax.outcomes.who import GOAL_YEAR
from hcvjax.schema.config import UNNAMED_STRATEGY, Config
from hcvjax.schema.lever_checks import RESERVED_NAMES
from hcvjax.schema.policy import TITLE_OF_UNNAMED_STRATEGY
from hcvjax.schema.validation import validated

ON_SCREEN = UNNAMED_STRATEGY  # The strategy that the sliders describe has this name.
_BARE = "study.explain=false"
# With current care and one strategy, this fills one batch of the kernels that the draws use too.
_FIRST_LOOK = ("replications=4", "uncertainty=chance", _BARE)


class RunArguments(NamedTuple):
    """A request holds the arguments of one call of `hcvjax.run`."""

    overrides: tuple[str, ...]
    setting: Path | None = None
    strategies: Mapping[str, Mapping[str, Any]] | None = None

    def plus(self, *overrides: str) -> "RunArguments":
        """Return this request with more overrides after its own."""
        return self._replace(overrides=(*self.overrides, *overrides))


class Requests:
    """The requests of one state, whose texts can be read."""

    def __init__(
        self,
        state: PageState,
        source: Source,
        scratch: Path,
        sources: edits.Citations | None = None,
    ) -> None:
        self._state = state
        self.source = source
        if source.has_no_estimate and not {"prevalence", "figures.infected"} & set(state):
            problem = f"no estimate is held for {source.name}; give the share infected"
            raise KeyedError(fields.PREVALENCE.name, problem)
        self._setting = edits.file_of(state, source, scratch, sources or {})
        request = self.of_the_place()
        self.place: Place = source.with_file(request.setting, *request.overrides)

    def check(self) -> None:
        """Raise for whatever the command line would refuse, without loading it all again."""
        request = self._with_draws()
        config = self.source.with_file(request.setting, *request.overrides).inputs.config
        validated(Config, {**dict(config), "strategies": self.settled().strategies or {}})
        self._search("budget")
        if "budget" in self._state:
            self.for_the_budget()

    def of_the_place(self) -> RunArguments:
        """Return the request for the place and the years, which every other one begins with."""
        # A setting without a calendar has no field for the first year.
        has_calendar = self.source.country or self.source.unedited.inputs.config.setting.survey_year
        given = {k: x for k, x in fields.OF_THE_RUN.items() if k != "start" or has_calendar}
        if fields.PLAN_YEARS.name in self._state:
            given["length"] = fields.PLAN_YEARS
        overrides = [
            f"{x.key}={numbers.plain(x.number(self._state[x.name]))}"
            for x in given.values()
            if x.name in self._state
        ]
        return RunArguments((*self.source.overrides, *overrides), self._setting)

    def first_look(self) -> RunArguments:
        return self._with_strategies(self.of_the_place()).plus(*_FIRST_LOOK)

    def settled(self) -> RunArguments:
        request = self._with_strategies(self._with_draws())
        is_thorough = fields.THOROUGH.number(self._state.get("thorough", "0"))
        return request if is_thorough else request.plus(_BARE)

    def to_eliminate(self) -> RunArguments:
        year = fields.GOAL_YEAR.number(self._state.get("goal_year", str(GOAL_YEAR)))
        goals = self._state.get("goals", "both")
        options = [f"study.year={year}", f"study.goals={goals}", "study.other_years=[]"]
        if chance := self._state.get("probability"):
            options.append(f"study.probability={fields.PROBABILITY.number(chance)}")
        return self._search("eliminate").plus(*options)

    def for_the_budget(self) -> RunArguments:
        if "budget" not in self._state:
            raise KeyedError("budget", "give the most that can be spent")
        budget = money.amount(self._state, fields.BUDGET, self.place.own_currency)
        return self._search("budget").plus(f"study.budget={fields.BUDGET.text(budget)}")

    def _with_draws(self) -> RunArguments:
        """Return the request that draws the inputs, if the place has any range to draw from."""
        request = self.of_the_place()
        if self.source.country or not any(self.place.inputs.config.setting.intervals.values()):
            return request
        return request.plus("uncertainty=inputs")

    def _search(self, study: str) -> RunArguments:
        """Return a search's request, with what the user has changed of the options of both."""
        state = self._state
        options = [f"study={study}"]
        if fields.CAMPAIGN.name in state:
            options.append(f"{fields.CAMPAIGN.key}={fields.CAMPAIGN.number(state['campaign'])}")
        if fields.REALLOCATE.number(state.get("reallocate", "0")):
            options.append(f"{fields.REALLOCATE.key}=true")
        for field in (x for x in fields.BOUNDS.values() if edits.is_edited(state, x)):
            low, high = (
                x.number(state[x.name]) if x.name in state else fields.DEFAULT_BOUNDS[x.name]
                for x in map(field.end, fields.ENDS)
            )
            if low > high:
                raise KeyedError(field.name, "the low end is above the high end; swap them")
            key = fields.SEARCHED[study][field.key]
            if low < high:
                options.append(f"{key}.bounds=[{numbers.plain(low)},{numbers.plain(high)}]")
            else:
                options += [f"{key}=null", f"study.base.{field.key}={numbers.plain(high)}"]
        return self._with_draws().plus(*options)

    def _with_strategies(self, request: RunArguments) -> RunArguments:
        """Add the pins, and the strategy on the screen, which the report then describes."""
        place = self.place
        on_screen = place.strategy(place.moved(address.levers_in(self._state)))
        titles = address.pins_in(self._state)
        strategies: dict[str, dict[str, Any]] = {}
        for pin, title in titles.items():
            texts = address.levers_in(self._state, pin)
            levers = place.strategy(place.moved(texts)) or place.strategy(texts)
            is_free = title.strip() not in (ON_SCREEN, *RESERVED_NAMES, *PINS, *strategies)
            name = title if is_free else pin
            # An open pin keeps its place among the others, and so its colour.
            is_open = levers == on_screen and ON_SCREEN not in strategies
            if levers:
                strategies[ON_SCREEN if is_open else name] = levers | {"title": title}
        if on_screen:
            title = TITLE_OF_UNNAMED_STRATEGY
            title += " (on the screen)" * (title in titles.values())
            strategies.setdefault(ON_SCREEN, on_screen | {"title": title})
            request = request.plus(f"study.focus={ON_SCREEN}")
        if not strategies:
            return request.plus("strategy=current")
        return request._replace(strategies=strategies)
