"""What the user asks of a table, checked alike whether it comes from Python or a setting."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from hcvjax._errors import HcvjaxError, suggest

LifeTableUnit = Literal["rate", "rate_per_1000", "probability", "survivors", "rate_per_100000"]
Columns = Mapping[str, str | int]
Where = Mapping[str, str | float | Sequence[str | float] | None]
VALUE_ROLES = ("value", "male", "female", "deaths", "population")
ROLES = ("age", "location", "year", "sex", *VALUE_ROLES)


@dataclass(frozen=True)
class Request:
    name: str  # of the table, for messages
    location: str | None = None
    year: str | None = None
    sex: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def fault(self, problem: str, row: int | None = None) -> HcvjaxError:
        return HcvjaxError(
            f"{self.name}, row {row}: {problem}" if row else f"{self.name}: {problem}"
        )

    def columns_with(self, **more: str) -> str:
        """A remedy that keeps what the user has named already."""
        return f"columns to {_as_typed({k: (x,) for k, x in {**self.columns, **more}.items()})}"

    def where_with(self, more: Mapping[str, Sequence[str]]) -> str:
        return f"where to {_as_typed({**self.where, **more})}"


def text_of(value: object) -> str:
    """A cell or an argument as text, with whole numbers written as a person would."""
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return "" if value is None else " ".join(str(value).split())


def checked_header_row(value: object) -> int | None:
    if value is None:
        return None
    if not re.fullmatch(r"[1-9]\d{0,6}", text_of(value)):
        raise HcvjaxError(f"{value!r} is no row for header_row; count the rows from 1")
    return int(text_of(value))


def checked_columns(value: object) -> dict[str, str] | None:
    if value is None:
        return None
    if not isinstance(value, Mapping) or not all(map(_is_scalar, value.values())):
        raise HcvjaxError(
            f"columns cannot be {value!r}; give each part one heading or column number, as in "
            "{age: AGE, value: 3}"
        )
    for role in value:
        if role not in ROLES:
            raise HcvjaxError(f"columns has no part {role}; {suggest(str(role), ROLES)}")
    return {role: text_of(name) for role, name in value.items() if text_of(name)} or None


def checked_where(value: object) -> dict[str, tuple[str, ...]] | None:
    if value is None:
        return None
    fault = HcvjaxError(
        f"where cannot be {value!r}; give each heading a value or a list of values, as in "
        "{Variant: Medium}"
    )
    if not isinstance(value, Mapping):
        raise fault
    kept = {}
    for heading, wanted in value.items():
        choices = wanted if isinstance(wanted, list | tuple) else [wanted]
        if not choices or not all(map(_is_scalar, choices)):
            raise fault
        kept[text_of(heading)] = tuple(map(text_of, choices))
    return kept or None


def _is_scalar(value: object) -> bool:
    return isinstance(value, str) or not (hasattr(value, "__iter__") or callable(value))


def _as_typed(values: Mapping[str, Sequence[str]]) -> str:
    """In the syntax that a setting file and the command line share."""
    pairs = []
    for key, choices in values.items():
        words = ", ".join(map(_quoted, choices))
        pairs.append(f"{key}: [{words}]" if len(choices) > 1 else f"{key}: {words}")
    return "{" + ", ".join(pairs) + "}"


def _quoted(word: str) -> str:
    is_bare = re.fullmatch(r"[A-Za-z]\w*|0|[1-9]\d*", word, re.ASCII)
    if is_bare and word.casefold() not in ("null", "true", "false", "nan", "inf"):
        return word
    return f'"{word}"' if "'" in word else f"'{word}'"
