"""List the page's fields. Labels, units and limits come from their keys' declarations.

A field's name is also its name in the address, where a share is in per cent as on the page.
"""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

from hcvjax._errors import KeyedError
from hcvjax._files import CONF
from hcvjax.app import numbers
from hcvjax.inputs import sources
from hcvjax.inputs.reconciliation import HIGHEST_PREVALENCE
from hcvjax.report import words
from hcvjax.schema.config import HIGHEST_DISCOUNT_RATE, SCHEMA
from hcvjax.schema.levers import ROLES, Lever, Levers
from hcvjax.schema.quantities import EXCHANGE_RATE, Kind, Quantity, unmistakable
from hcvjax.schema.setting import StageShares
from hcvjax.studies.draws.intervals import group_of

_POINT_OF_A_PATH = re.compile(r"((?:19|2[0-3])\d\d)\s*:\s*([^;:{}]+)")
_OLDEST_FIRST_AGE_YEARS = 70
_NO_REAL_LIMIT = 1e10  # A run checks a limit above this, and a field's message need not name it.
DEFAULT_AGE_YEARS = 30
ENDS = ("low", "high")


@dataclass(frozen=True)
class Field:
    name: str
    key: str  # A lever's key is that inside a strategy.
    label: str
    quantity: Quantity | None  # A field without one is a switch, which is on as 1.
    unit: str = ""  # The word "money" stands for the currency.
    help: str = ""
    has_range: bool = False

    @property
    def is_money(self) -> bool:
        return self.quantity is not None and self.quantity.kind is Kind.MONEY

    @property
    def takes_path(self) -> bool:
        return self.quantity is not None and self.quantity.takes_path

    @property
    def example_path(self) -> str:
        """Return a path in the field's own units."""
        top = self.slider[0] / self.factor
        return self.text({2027: top / 10, 2030: top / 2})

    @property
    def factor(self) -> int:
        """Return what turns the key's value into the number on the page."""
        return 100 if self.quantity and self.quantity.kind is Kind.SHARE else 1

    @property
    def slider(self) -> tuple[float, float]:
        """Return the top of a lever's slider, and its step. The field beside it can go further."""
        if self.quantity and self.quantity.kind is Kind.DURATION:
            return self.quantity.high, 1
        return self.factor, self.factor / 100

    def end(self, side: str) -> "Field":
        """Return the field of one end of this one's range."""
        label = f"{self.label}, {side} end"
        return replace(self, name=f"{self.name}.{side}", label=label, has_range=False)

    def read(self, text: str) -> Lever:
        """Return the key's value for this text, or raise with the field's name as the key."""
        try:
            return self._path(text) if self.takes_path and ":" in text else self._number(text)
        except ValueError as error:
            raise KeyedError(self.name, str(error)) from None

    def number(self, text: str) -> float:
        """Return the value of a field that takes no path."""
        value = self.read(text)
        assert not isinstance(value, dict)
        return value

    def text(self, value: Lever, *, grouped: bool = False) -> str:
        """Return the text that `read` turns back into this value."""
        if isinstance(value, dict):
            return "; ".join(f"{year}: {self.text(x)}" for year, x in value.items())
        number = value * self.factor
        text = numbers.shown(number) if grouped else numbers.plain(number)
        return unmistakable(text) if self.quantity and self.quantity.runs_to_thousands else text

    def with_unit(self, value: Lever) -> str:
        """Return a value as a sentence gives it. A switch's is yes or no."""
        if self.quantity is None:
            return "yes" if value else "no"
        return f"{self.text(value)} {self.unit}".replace(" %", "%").strip()

    def _path(self, text: str) -> dict[int, float]:
        points = [_POINT_OF_A_PATH.fullmatch(x.strip()) for x in text.rstrip("; ").split(";")]
        if len({x[1] for x in points if x}) < len(points):
            raise ValueError(f"write a path with each year once, such as {self.example_path}")
        return dict(sorted((int(x[1]), self._number(x[2])) for x in points if x))

    def _number(self, text: str) -> float:
        text = numbers.split_currency(text)[0] if self.is_money else text
        quantity = self.quantity or Quantity(Kind.COUNT, high=1, is_whole=True)
        text = text.strip().removesuffix("%" if self.factor > 1 else "")
        number = numbers.read(text, runs_to_thousands=quantity.runs_to_thousands)
        low, high = (x * self.factor for x in (quantity.low, quantity.high))
        high = high if high < _NO_REAL_LIMIT else math.inf
        on_the_page = Quantity(Kind.COUNT, low=low, high=high, is_whole=quantity.is_whole)
        number = on_the_page.read_number(int(number) if number.is_integer() else number)
        return float(numbers.plain(number / self.factor)) if self.factor > 1 else number


def _declared(key: str, name: str = "", label: str = "", *, high: float | None = None) -> Field:
    declared = SCHEMA.at(key)
    assert declared
    quantity = declared.quantity
    if quantity and high:
        quantity = replace(quantity, high=high)
    unit = declared.unit.removeprefix("real ")
    if declared.kind is Kind.SHARE:
        unit = "% a year" if "a year" in unit else "%"
    elif declared.kind is Kind.RATE:
        label = label or declared.label.removesuffix(f", {unit}")
    has_range = key.startswith("setting.")
    name = name or key.removeprefix("setting.")
    return Field(name, key, label or declared.label, quantity, unit, has_range=has_range)


def _lever(key: str, name: str = "", label: str = "", hint: str = "", **limit: float) -> Field:
    field = _declared(f"strategy.{key}", name or key, label, **limit)
    return replace(field, key=key, help=hint or ROLES[key].help or f"{field.label}.")


def _by_name(*fields: Field) -> dict[str, Field]:
    return {x.name: x for x in fields}


LEVERS = _by_name(
    _lever(
        "drives.adults.share_per_year",
        "adults",
        "Adults screened",
        "A campaign, on top of the routine tests below.",
        high=1,
    ),
    _lever(
        "drives.adults.from_age_years",
        "age",
        "Screen adults from age",
        "The campaign tests nobody younger.",
        high=_OLDEST_FIRST_AGE_YEARS,
    ),
    _lever(
        "drives.adults.repeat",
        "repeat",
        "Repeat the campaign",
        "Otherwise each adult is tested once.",
    ),
    _lever(
        "drives.injectors.share_per_year",
        "injectors",
        "Test people who inject drugs",
        "Outreach that tests them again and again.",
    ),
    *(_lever(name) for name in Levers.model_fields if ROLES[name].has_slider),
)
YEARS = _by_name(
    _declared("start_year", "start", "First year"),
    _declared("programme_years", "length", "Years it runs"),
)
# A loaded plan runs for its own years, which are no input of the search that found it.
PLAN_YEARS = replace(YEARS["length"], name="plan_years")
THOROUGH = Field("thorough", "", "Give each change's part of the gain", None)
RATE = Field("rate", "", "Exchange rate", EXCHANGE_RATE)
GOAL_YEAR = replace(_declared("goal_year", label="Meet the goals by"), key="study.year")
PROBABILITY = Field(
    "probability",
    "study.probability",
    "With a chance of",
    Quantity(Kind.SHARE, low=0.01, high=0.99),
    "%",
)
BUDGET = Field("budget", "study.budget", "Extra budget in all", Quantity(Kind.MONEY), "money")
CAMPAIGN = replace(
    PLAN_YEARS, name="campaign", key="study.campaign_years", label="Years of campaign"
)
REALLOCATE = Field("reallocate", "study.reallocate", "Allow cuts to routine tests", None)
INFECTED = _declared("setting.figures.infected")
PREVALENCE = _declared(
    "setting.survey.rna_prevalence", "prevalence", "Share infected", high=HIGHEST_PREVALENCE
)
STAGES = [_declared(f"setting.survey.stage_shares.{x}") for x in StageShares.model_fields]
# These prices are drawn alone, and matter enough for a title of their own.
_TITLES = {
    "costs.per_course": "Price of antivirals",
    "costs.per_safer_visit": "Price of safer clinics",
}
_OTHER_MONEY = "Other sums of money"
_THRESHOLD = "setting.willingness_to_pay_per_qaly"


def _prices() -> dict[str, list[Field]]:
    """Return every sum of money in a setting, under the title of the group that it is drawn in."""
    groups: dict[str, list[Field]] = {x: [] for x in _TITLES.values()}
    for key, declared in SCHEMA.every_key():
        if declared.kind is Kind.MONEY and key != _THRESHOLD:
            field = replace(_declared(key), has_range=declared.is_drawable)
            group = group_of(field.name)
            title = _OTHER_MONEY if group == field.name else words.name_of(group)
            groups.setdefault(_TITLES.get(group, title), []).append(field)
    return dict(sorted(groups.items(), key=lambda x: x[0] == _OTHER_MONEY))


INPUT_GROUPS = {
    "People infected": [INFECTED, PREVALENCE],
    "New infections": [_declared("setting.figures.new_infections")],
    "Deaths": [_declared("setting.figures.deaths")],
    "People who inject drugs": [
        _declared("setting.figures.injectors"),
        _declared("setting.survey.injector_rna_prevalence"),
    ],
    "Diagnosis": [_declared(f"setting.survey.{x}_share") for x in ("diagnosed", "reachable")],
    "Treatment": [_declared(f"setting.figures.{x}") for x in ("courses", "treated_before")],
    "Threshold": [_declared(_THRESHOLD)],
    "Discount rates": [
        _declared(f"economics.{x}_discount_rate_per_year", high=HIGHEST_DISCOUNT_RATE)
        for x in ("cost", "health")
    ],
    "Overhead": [_declared("setting.costs.programme_overhead_share")],
    "Horizon": [_declared("horizon_year")],
    **_prices(),
    "Stages of liver disease": STAGES,
}
INPUTS = _by_name(*(x for group in INPUT_GROUPS.values() for x in group))


def _searched(study: str) -> dict[str, dict[str, Any]]:
    """Return what a search moves, by its key in the study."""
    values = sources.document_at(CONF / f"study/{study}.yaml").values
    groups = "levers", "unless_stated"
    return {f"study.{group}.{name}": x for group in groups for name, x in values[group].items()}


def _bounded(key: str, lever: Field) -> Field:
    """Return a field that stands for a search's lever, and whose two ends are its bounds."""
    assert lever.quantity
    quantity = replace(lever.quantity, takes_path=False)
    return Field(f"bounds.{key.rpartition('.')[2]}", lever.key, lever.label, quantity, lever.unit)


LEVERS_BY_KEY = {x.key: x for x in LEVERS.values()}
# Both searches move the same levers, some under other names. The bounds go by the budget's.
SEARCHED = {
    study: {x["key"]: key for key, x in _searched(study).items()}
    for study in ("eliminate", "budget")
}
BOUNDS = {
    key.rpartition(".")[2]: _bounded(key, LEVERS_BY_KEY[lever])
    for lever, key in SEARCHED["budget"].items()
}
DEFAULT_BOUNDS = {
    BOUNDS[key.rpartition(".")[2]].end(side).name: float(bound)
    for key, x in _searched("budget").items()
    for side, bound in zip(ENDS, x["bounds"], strict=True)
}
# These are keys of the run and not of its setting, so they are given as overrides.
OF_THE_RUN = YEARS | _by_name(*(x for x in INPUTS.values() if not x.key.startswith("setting.")))
INPUT_ENDS = _by_name(*(x.end(side) for x in INPUTS.values() if x.has_range for side in ENDS))
OF_SEARCHES = _by_name(
    GOAL_YEAR,
    PROBABILITY,
    BUDGET,
    CAMPAIGN,
    REALLOCATE,
    *(x.end(side) for x in BOUNDS.values() for side in ENDS),
)
EVERY = LEVERS | YEARS | INPUTS | INPUT_ENDS | OF_SEARCHES | _by_name(PLAN_YEARS, THOROUGH, RATE)
