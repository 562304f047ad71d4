"""The schema of a run but for its study, and safe ways to check and change one."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self, TypeVar, cast, get_args, get_origin

from pydantic import AfterValidator, Field, ValidationError, model_validator

from hcvjax._errors import HcvjaxError, suggest
from hcvjax.model.clock import LONGEST_PROGRAMME_YEARS
from hcvjax.schema import lever_checks
from hcvjax.schema.fields import (
    CalendarYear,
    Count,
    Section,
    Share,
    Text,
    Years,
    as_list,
    between,
    is_path,
)
from hcvjax.schema.levers import CURRENT, NO_CARE, Levers, Strategy
from hcvjax.schema.setting import Setting

AnySection = TypeVar("AnySection", bound=Section)
AccountingName = Literal["standard", "published"]


def _modest(rate: float) -> float:
    if rate > 0.2:
        raise ValueError(f"{rate:g} is over 20% a year; write 0.03 for 3%")
    return rate


DiscountRate = Annotated[Share, AfterValidator(_modest)]


class Treatment(Section):
    name: Text
    uptake: Share
    camp_years: Annotated[tuple[Years, ...], as_list] | None
    first_round_coverage: Share


class StatusQuo(Section):
    uptake: Share
    first_round_coverage: Share


class Economics(Section):
    accounting: AccountingName
    cost_discount_rate_per_year: DiscountRate
    health_discount_rate_per_year: DiscountRate
    follow_up_years: Years


class EngineOptions(Section):
    batch_size: Count | None
    workers: Annotated[int, between(1, 1024, whole=True)] | None
    shards: Annotated[int, between(1, 10_000, whole=True)]
    compile_cache: bool


class Config(Section):
    setting_file: Text | None
    replications: Count
    seed: Annotated[int, between(0, 2**32 - 1, whole=True)]
    transmission: bool
    programme_years: Annotated[int, between(1, LONGEST_PROGRAMME_YEARS, whole=True)]
    status_quo: StatusQuo
    setting: Setting
    treatment: Treatment
    economics: Economics
    engine: EngineOptions
    country: Text | None = None
    start_year: CalendarYear | None = None
    goal_year: CalendarYear = 2030
    strategy_file: Text | None = None
    strategy: Strategy = Field(default_factory=Strategy)
    strategies: dict[str, Levers] = Field(default_factory=dict)  # those in the file

    @property
    def compares_strategies(self) -> bool:
        """Or else the paper's rounds."""
        return bool(self.strategies or self.strategy.given())

    @property
    def named_strategies(self) -> dict[str, Levers]:
        """What each changes of the setting's care. The file's come first."""
        name, given = self.strategy.name, self.strategy.given()
        if name in (None, CURRENT):
            name = "custom" if given.keys() - {"name"} else None
        return self.strategies | ({name: self.strategy} if name else {})

    @property
    def has_care(self) -> bool:
        """Diagnosis, or any lever."""
        setting = self.setting
        return (
            self.compares_strategies or setting.tracks_diagnosis or setting.current_care != NO_CARE
        )

    @property
    def first_calendar_year(self) -> int | None:
        """Of the programme."""
        return self.start_year or self.setting.survey_year

    @property
    def years_before_programme(self) -> int:
        """The burn-in, or the years since the survey."""
        if self.start_year and self.setting.survey_year:
            return self.start_year - self.setting.survey_year
        return self.setting.burn_in_years

    @model_validator(mode="after")
    def _care_is_possible(self) -> Self:
        if self.start_year:
            lever_checks.check_start_year(self.setting, self.start_year)
        lever_checks.check_levers(self.setting, "setting.care", self.setting.care)
        for name, levers in self.named_strategies.items():
            key = "strategy" if levers is self.strategy else f"strategies.{name}"
            if levers is self.strategy and name in self.strategies:
                raise HcvjaxError(f"strategy.name: the file has a {name} too; give another name")
            lever_checks.check_name(key, name)
            lever_checks.check_levers(self.setting, key, levers)
        if self.compares_strategies and self.economics.accounting == "published":
            raise HcvjaxError(
                "economics.accounting: published accounting is for the paper's rounds alone; use "
                "standard with a strategy"
            )
        return self

    @model_validator(mode="after")
    def _camps_fit(self) -> Self:
        check_camps("treatment.camp_years", self.treatment.camp_years or (), self.programme_years)
        return self


def check_camps(key: str, camp_years: tuple[int, ...], programme_years: int) -> None:
    """A camp falls in the programme, and at most one in a year."""
    if camp_years and max(camp_years) > programme_years:
        raise HcvjaxError(
            f"{key}: a camp in year {max(camp_years)} falls after the programme's end in year "
            f"{programme_years}; move the camp or raise programme_years"
        )
    if len(set(camp_years)) < len(camp_years):
        raise HcvjaxError(f"{key}: {list(camp_years)} repeats a year; list each year once")


def checked(
    kind: type[AnySection],
    values: Mapping[str, Any],
    place_of: Callable[[str], str] = lambda _: "",
    within: str = "",
) -> AnySection:
    """`values`, or one line on their first fault. `place_of` finds a key in a file."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        faults = error.errors()
    # A misspelt key also shows as a missing one, and the spelling is the cause.
    fault = min(faults, key=lambda each: each["type"] != "extra_forbidden")
    path = [str(part) for part in fault["loc"]]
    key = ".".join(filter(None, [within, *path]))
    if fault["type"] == "extra_forbidden":
        known = _keys_of(kind, path[:-1])
        problem = f"unknown key; {suggest(path[-1], known)}"
    elif fault["type"] == "value_error":
        problem = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "missing":
        problem = "a value is missing; give one"
    elif fault["type"] in ("model_type", "dict_type"):
        problem = f"{fault['input']!r} stands where a group of keys belongs; set a key inside it"
    elif fault["type"] == "tuple_type":
        problem = f"{fault['input']!r} is not a list; write one, such as [0.1, 0.2]"
    else:
        problem = f"{fault['input']!r} is not allowed; {fault['msg'][0].lower()}{fault['msg'][1:]}"
    if not key:  # a check of the whole names its own key
        raise HcvjaxError(place_of(problem.partition(": ")[0]) + problem)
    raise HcvjaxError(f"{place_of(key)}{key}: {problem}")


def _keys_of(kind: Any, path: list[str]) -> list[str]:
    """That the schema allows in the group at `path`."""
    if get_origin(kind) is dict:
        return _keys_of(get_args(kind)[1], path[1:])
    if fields := getattr(kind, "model_fields", None):
        return _keys_of(fields[path[0]].annotation, path[1:]) if path else list(fields)
    return [key for option in get_args(kind) for key in _keys_of(option, path)]


def leaves(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every dotted key with its value. A list or a path is one value."""
    for name, value in values.items():
        if isinstance(value, Mapping) and value and not is_path(value):
            yield from leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def value_at(root: Any, key: str) -> Any:
    """The value of a dotted key; a number picks an item of a list."""
    for part in key.split("."):
        if isinstance(root, tuple | list):
            if not part.removeprefix("-").isdigit() or not -len(root) <= int(part) < len(root):
                raise HcvjaxError(f"{key}: no such item; choose from 0 to {len(root) - 1}")
            root = root[int(part)]
        else:
            children = root if isinstance(root, Mapping) else getattr(root, "__dict__", {})
            if part not in children:
                remedy = suggest(part, children) if children else "shorten it"
                raise HcvjaxError(f"{key}: unknown key; {remedy}")
            root = children[part]
    return root


def replaced(section: AnySection, changes: Mapping[str, Any]) -> AnySection:
    """A copy with other values at dotted keys. It is fast, and checks nothing."""

    def put(node: Any, updates: Mapping[str, Any]) -> Any:
        below: dict[str, dict[str, Any]] = {}
        for key, value in updates.items():
            name, _, rest = key.partition(".")
            below.setdefault(name, {})[rest] = value
        new = {
            name: x[""] if "" in x else put(value_at(node, name), x) for name, x in below.items()
        }
        if isinstance(node, dict):
            return node | new
        if not isinstance(node, tuple):
            return node.model_copy(update=new)
        by_place = {int(name) % len(node): value for name, value in new.items()}
        return tuple(by_place.get(place, item) for place, item in enumerate(node))

    return cast(AnySection, put(section, changes))


def changed(config: Config, changes: Mapping[str, Any], blame: str) -> Config:
    """Like `replaced`, but checked; a fault is laid at the key `blame`."""
    try:
        for key in changes:
            value_at(config, key)
        return checked(Config, replaced(config, changes).model_dump(warnings=False))
    except HcvjaxError as error:
        raise HcvjaxError(f"{blame}: {error}") from None
