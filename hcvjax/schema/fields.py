"""The kinds of value in a configuration, each with a message that names the remedy."""

import math
import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any, TypeGuard

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from hcvjax.model.clock import OLDEST_AGE_YEARS


class Section(BaseModel):
    """Immutable, and closed to unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def _number(value: Any) -> float:
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]*\d([, ]\d+)+(\.\d+)?", value.strip()):
        raise ValueError(
            f"{value} is unclear; write 1000 for a thousand and 1.5 for one and a half"
        )
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite number; write one such as 0.5 or 1000")
    return number + 0.0  # -0.0 becomes 0.0


def _number_or_percent(value: Any) -> float:
    percent = isinstance(value, str) and value.strip().endswith("%")
    return float(f"{_number(value.strip()[:-1]) / 100:.15g}") if percent else _number(value)


def share(value: Any) -> float:
    number = _number_or_percent(value)
    if not 0 <= number <= 1:
        remedy = (
            f"write {number / 100:g} for {number:g}%" if 1 < number <= 100 else "use that range"
        )
        raise ValueError(f"{value} is not a fraction from 0 to 1; {remedy}")
    return number


def between(low: float, high: float = math.inf, *, whole: bool = False) -> BeforeValidator:
    """Accepts numbers from `low` to `high`."""

    def check(value: Any) -> float:
        number = _number(value)
        if not low <= number <= high or (whole and number != int(number)):
            limits = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:.12g}"
            kind = "whole number" if whole else "number"
            raise ValueError(f"{value} is out of range; give a {kind} {limits}")
        return int(number) if whole else number

    return BeforeValidator(check)


def _ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values or any(a >= b for a, b in pairwise(values)):
        raise ValueError(f"{list(values)} does not rise; list values in order, each once")
    return values


def _from_birth(ages: tuple[int, ...]) -> tuple[int, ...]:
    if ages[0] != 0:
        raise ValueError(f"{list(ages)} leaves out the youngest; start it at 0")
    return ages


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def is_path(value: object) -> TypeGuard[Mapping[Any, Any]]:
    """Values by calendar year, which together are one value and no group of keys."""
    return isinstance(value, Mapping) and bool(value) and all(str(x).isdecimal() for x in value)


def or_path(check: Callable[[Any], float]) -> BeforeValidator:
    """One value that passes `check`, or such values by calendar year."""

    def read(value: Any) -> float | dict[int, float]:
        if not isinstance(value, Mapping | list | tuple):
            return check(value)
        if not is_path(value) or not all(1900 <= int(year) <= 2400 for year in value):
            raise ValueError(
                f"{value} is neither a number nor a path; write a path by calendar year, with a "
                "space after each colon: {2027: 0.1, 2030: 0.5}"
            )
        return dict(sorted((int(year), check(x)) for year, x in value.items()))

    return BeforeValidator(read)


def same_length(section: Section, *names: str) -> None:
    """For lists that go together."""
    lengths = [len(getattr(section, name)) for name in names]
    if len(set(lengths)) > 1:
        counts = " but ".join(f"{name} has {n}" for name, n in zip(names, lengths, strict=True))
        raise ValueError(f"{counts} values; give one for each age band")


ascending = AfterValidator(_ascending)
as_list = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value,))
Number = Annotated[float, BeforeValidator(_number)]
NumberOrPercent = Annotated[float, BeforeValidator(_number_or_percent)]
Share = Annotated[float, BeforeValidator(share)]
Amount = Annotated[float, between(0, 1e18)]
Count = Annotated[int, between(1, 10**7, whole=True)]
Years = Annotated[int, between(0, 200, whole=True)]
CalendarYear = Annotated[int, between(1900, 2200, whole=True)]
Age = Annotated[int, between(0, OLDEST_AGE_YEARS, whole=True)]
Ages = Annotated[tuple[Age, ...], ascending]
AllAges = Annotated[Ages, AfterValidator(_from_birth)]
Text = Annotated[str, BeforeValidator(_text)]
