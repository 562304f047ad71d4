"""The words in which each key is declared: its type, its label and its part in a run."""

from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from hcvjax.model.state.clock import OLDEST_AGE_YEARS
from hcvjax.schema.quantities import (
    EARLIEST_YEAR,
    Kind,
    Quantity,
    count,
    finite_number,
    number_or_percent,
    whole_years,
)

_LARGEST_AMOUNT = 1e18
_LATEST_YEAR = 2200


class KeyGroup(BaseModel):
    """A section is a group of keys. It cannot be changed, and refuses an unknown key."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class OneForAll(KeyGroup):
    """In this kind of section, a single number stands for every key."""

    @model_validator(mode="before")
    @classmethod
    def _spread(cls, value: object) -> object:
        if isinstance(value, str | int | float):
            return dict.fromkeys(cls.model_fields, value)
        return value


class Needs(Enum):
    """A key may be read only by a run that has one of these."""

    BURN_IN = auto()
    SURVEY = auto()
    DIAGNOSIS = auto()
    CARE = auto()
    ROUNDS = auto()


@dataclass(frozen=True)
class About:
    """An annotation that says what a key means, and how the rest of hcvjax must treat it.

    `needs`, `is_drawable` and `changes_results` pass from a group to its keys where they are None.
    """

    label: str
    unit: str = ""  # It replaces the unit of the key's type.
    needs: Needs | None = None
    # No draw may have its own value of it.
    is_drawable: bool | None = None
    changes_results: bool | None = None
    # It changes no number, but reports show it, so a finished run is not the same without it.
    is_shown: bool = False
    # The label makes sense only after that of its group, as "cirrhosis" does after "Yearly cost".
    continues_label: bool = False
    # The group describes one thing, so a setting file replaces all of it and not key by key.
    is_one_thing: bool = False
    # A new name in this group takes Hydra's "+", so that a misspelt one is caught.
    guards_names: bool = False
    # Each name in this group is a dotted key, which may also be written as groups within groups.
    names_are_keys: bool = False
    # A setting in another currency may leave this price out, and it is then 0.
    is_optional_price: bool = False
    # So may a file that lies over a country, since released files do not have this key.
    is_optional_over_a_country: bool = False


def part(label: str, unit: str = "") -> About:
    """Return the annotation of a key whose label continues that of its group."""
    return About(label, unit, continues_label=True)


def always_optional_price(label: str, unit: str = "", *, is_drawable: bool | None = None) -> About:
    """Return the annotation of a sum of money that no setting file has to give."""
    return About(
        label,
        unit,
        is_drawable=is_drawable,
        is_optional_price=True,
        is_optional_over_a_country=True,
    )


def same_length(section: KeyGroup, *names: str) -> None:
    """Raise unless these lists, which go together band by band, are equally long."""
    lengths = [len(getattr(section, name)) for name in names]
    if len(set(lengths)) > 1:
        counts = " but ".join(f"{name} has {n}" for name, n in zip(names, lengths, strict=True))
        raise ValueError(f"{counts} values; give one for each age band")


def _ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values or any(a >= b for a, b in pairwise(values)):
        raise ValueError(f"{list(values)} does not rise; list values in order, each once")
    return values


def _from_birth(ages: tuple[int, ...]) -> tuple[int, ...]:
    if ages[0] != 0:
        raise ValueError(f"{list(ages)} leaves out the youngest; start it at 0")
    return ages


def _text(value: Any) -> Any:
    """Take a whole number for its digits, since the command line reads a name such as 7 as one."""
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


ascending = AfterValidator(_ascending)
as_list = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value,))

SHARE = Quantity(Kind.SHARE, "fraction", high=1)
Share = Annotated[float, SHARE]
Money = Annotated[float, Quantity(Kind.MONEY, "money", high=_LARGEST_AMOUNT)]
Ratio = Annotated[float, Quantity(Kind.RATIO, high=_LARGEST_AMOUNT)]
HowMany = Annotated[int, count(1, 10**7)]
WholeYears = Annotated[int, whole_years(0, 200)]
CalendarYear = Annotated[
    int, Quantity(Kind.CALENDAR_YEAR, low=EARLIEST_YEAR, high=_LATEST_YEAR, is_whole=True)
]
Age = Annotated[int, whole_years(0, OLDEST_AGE_YEARS)]
Ages = Annotated[tuple[Age, ...], ascending]
AllAges = Annotated[Ages, AfterValidator(_from_birth)]
Text = Annotated[str, BeforeValidator(_text)]
# These two take their kind from another key, such as the outcome that an observation names.
Number = Annotated[float, BeforeValidator(finite_number)]
NumberOrPercent = Annotated[float, BeforeValidator(number_or_percent)]
