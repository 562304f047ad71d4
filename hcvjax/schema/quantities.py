"""A quantity says what kind of number a key holds, and reads it from what a user wrote."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Self, TypeGuard

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

EARLIEST_YEAR = 1900
_LATEST_YEAR_OF_A_PATH = 2400
_GROUPED_DIGITS = re.compile(r"[-+]?([\d.]*\d([, ]\d+)+(\.\d+)?|\d+(\.\d{3}){2,})")
# Much of the world writes seventeen thousand as 17.000.
POINT_BEFORE_THREE_DIGITS = re.compile(r"(?<![\w.])[1-9]\d{0,2}\.\d{3}(?![\w.%])")


class Kind(Enum):
    """The kind of a number decides how it is checked, drawn and shown."""

    SHARE = "share"  # A fraction or a probability, which may be written as a percentage.
    RATE = "rate"  # This counts events in a unit of time.
    RATIO = "ratio"  # This multiplies a risk, or is some other pure number.
    COUNT = "count"
    MONEY = "money"
    DURATION = "duration"  # A length of time, or an age.
    CALENDAR_YEAR = "calendar year"


@dataclass(frozen=True)
class Quantity:
    """An annotation that gives a number its kind, unit and range. Pydantic checks a value by it."""

    kind: Kind
    unit: str = ""
    low: float = 0
    high: float = math.inf
    is_whole: bool = False
    takes_path: bool = False  # A path gives the value by calendar year.

    def or_path(self) -> Self:
        """Return the same quantity, with a path allowed in place of one number."""
        return replace(self, takes_path=True)

    def is_capped_at_one(self, value: float) -> bool:
        """Say whether a sensitivity analysis must keep this value from passing 1."""
        return self.kind is Kind.SHARE and value <= 1

    @property
    def runs_to_thousands(self) -> bool:
        """Say whether a user could well mean thousands, and so have typed a thousands mark."""
        is_amount = self.kind in (Kind.MONEY, Kind.COUNT) and self.high >= 1000
        return is_amount or self == EXCHANGE_RATE

    def read(self, value: Any) -> float | dict[int, float]:
        """Return the number or path that `value` stands for, or raise with the remedy."""
        if not (self.takes_path and isinstance(value, Mapping | list | tuple)):
            return self.read_number(value)
        if not is_by_year(value) or not all(
            EARLIEST_YEAR <= int(year) <= _LATEST_YEAR_OF_A_PATH for year in value
        ):
            raise ValueError(
                f"{value} is neither a number nor a path; write a path by calendar year, with a "
                "space after each colon: {2027: 0.1, 2030: 0.5}"
            )
        return dict(sorted((int(year), self.read_number(x)) for year, x in value.items()))

    def read_number(self, value: Any) -> float:
        """Return the one number that `value` stands for, or raise with the remedy."""
        is_share = self.kind is Kind.SHARE
        number = number_or_percent(value) if is_share else finite_number(value)
        if self.low <= number <= self.high and (number.is_integer() or not self.is_whole):
            return int(number) if self.is_whole else number
        if is_share:
            could_be_percent = 1 < number <= 100
            remedy = (
                f"write {number / 100:g} for {number:g}%" if could_be_percent else "use that range"
            )
            raise ValueError(f"{value} is not a fraction from 0 to {self.high:g}; {remedy}")
        limits = f"from {self.low:g} to {self.high:.12g}"
        if self.high == math.inf:
            limits = f"of at least {self.low:g}"
        wanted = "whole number" if self.is_whole else "number"
        raise ValueError(f"{value} is out of range; give a {wanted} {limits}")

    def __get_pydantic_core_schema__(self, kind: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self.read, handler(kind))


EXCHANGE_RATE = Quantity(Kind.RATIO, low=1e-9, high=1e9)


def count(low: int, high: int) -> Quantity:
    """Return the quantity of a whole number in this range."""
    return Quantity(Kind.COUNT, low=low, high=high, is_whole=True)


def whole_years(low: int, high: int) -> Quantity:
    """Return the quantity of a whole number of years in this range."""
    return Quantity(Kind.DURATION, "years", low, high, is_whole=True)


def finite_number(value: Any) -> float:
    """Read a number or its text. Grouped digits are refused, as their marks differ by country."""
    if isinstance(value, str) and _GROUPED_DIGITS.fullmatch(value.strip()):
        raise ValueError(
            f"{value} is unclear; write 1000 for a thousand and 1.5 for one and a half"
        )
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite number; write one such as 0.5 or 1000")
    return number + 0.0  # Adding zero turns -0.0 into 0.0.


def unmistakable(text: str) -> str:
    """Return a text with a further 0 after each three decimals that could pass for thousands."""
    return POINT_BEFORE_THREE_DIGITS.sub(r"\g<0>0", text)


def both_readings(text: str) -> str:
    """Return the refusal of a number such as 17.000, whose mark may be of thousands or decimals."""
    whole, rest = re.split("[.,]", text)
    decimal = unmistakable(f"{float(f'{whole}.{rest}'):g}")
    return f"{text} could mean two things; write {whole}{rest} or {decimal}"


def number_or_percent(value: Any) -> float:
    """Read a number, or a percentage as the fraction that would have been typed for it."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return float(f"{finite_number(value.strip()[:-1]) / 100:.15g}")
    return finite_number(value)


def is_by_year(value: object) -> TypeGuard[Mapping[Any, Any]]:
    """Say whether a value has the form of a path: a mapping whose keys are all whole numbers."""
    return isinstance(value, Mapping) and bool(value) and all(str(x).isdecimal() for x in value)
