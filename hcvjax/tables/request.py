"""Check what the user asks of a table, and write the keys that a remedy sets."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from hcvjax._errors import HcvjaxError, listed, suggest
from hcvjax.tables.cells import plain

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
RateUnit = Literal["rate", "rate_per_1000", "rate_per_100000"]
_ProbabilityUnit = Literal["probability", "probability_per_1000", "probability_per_100000"]
LifeTableUnit = Literal[RateUnit, _ProbabilityUnit, "survivors"]
Columns = Mapping[str, str | int]
Where = Mapping[str, str | float | Sequence[str | float] | None]
VALUE_ROLES = ("value", "male", "female", "deaths", "population")
ROLES = ("age", "location", "year", "sex", *VALUE_ROLES)
_HEADER_WITHIN_ROWS = 200
_NOT_TEXT = ("null", "true", "false", "yes", "no", "on", "off", "nan", "inf")  # YAML reads these.


@dataclass(frozen=True)
class Request:
    name: str  # Messages call the table by this.
    location: str | None = None
    year: str | None = None
    sex: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def rows_to_search(self) -> int:
        return _HEADER_WITHIN_ROWS + (self.header_row or 0)

    def fault(self, problem: str, row: int | None = None) -> HcvjaxError:
        return HcvjaxError(f"{self.name}{f', row {row}' if row else ''}: {problem}")

    def columns_with(self, **more: str) -> str:
        """Return a remedy that keeps what the user has named already."""
        return f"columns to {_as_typed({k: (x,) for k, x in {**self.columns, **more}.items()})}"

    def where_with(self, heading: str, *values: str) -> str:
        return f"where to {_as_typed({**self.where, heading: values})}"

    def column_named(self, name: str, headings: Sequence[str], key: str) -> int:
        columns = columns_named(name, headings)
        if len(columns) == 1:
            return columns[0]
        problem = "several columns are headed" if columns else "it has no column"
        names = listed([x + 1 for x in columns] or dict.fromkeys(filter(None, headings)))
        raise self.fault(f"{problem} {name}; in {key}, give a column's number or one of: {names}")


def checked_request(
    source: Source, texts: Sequence[Any], sheet: Any, row: Any, columns: Any, where: Any
) -> Request:
    """Check a reader's arguments. The `texts` are the location, year, sex and encoding."""
    name = str(Path(source)) if isinstance(source, str | os.PathLike) else "DataFrame"
    location, year, sex, encoding = (text_of(x) or None for x in texts)
    sheet = sheet if isinstance(sheet, str) else text_of(sheet) or None  # Its spaces count.
    keys = (checked_header_row(row), checked_columns(columns) or {}, checked_where(where) or {})
    return Request(name, location, year, sex, encoding, sheet, *keys)


def text_of(value: object) -> str:
    """Return a cell or an argument as text, with whole numbers written as a person would."""
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return "" if value is None else " ".join(str(value).split())


def checked_header_row(value: object) -> int | None:
    if value is not None and not re.fullmatch(r"[1-9]\d{0,6}", text_of(value)):
        raise HcvjaxError(f"{value!r} is no row for header_row; count the rows from 1")
    return None if value is None else int(text_of(value))


def checked_columns(value: object) -> dict[str, str] | None:
    names = {} if value is None else value
    if not isinstance(names, Mapping) or not all(map(_is_scalar, names.values())):
        remedy = "give each part one heading or column number, as in {age: AGE, value: 3}"
        raise HcvjaxError(f"columns cannot be {value!r}; {remedy}")
    for role in names:
        if role not in ROLES:
            raise HcvjaxError(f"columns has no part {role}; {suggest(str(role), ROLES)}")
    return {role: text_of(name) for role, name in names.items() if text_of(name)} or None


def checked_where(value: object) -> dict[str, tuple[str, ...]] | None:
    filters = {} if value is None else value
    if isinstance(filters, Mapping):
        lists = {key: x if isinstance(x, list | tuple) else [x] for key, x in filters.items()}
        if all(x and all(map(_is_scalar, x)) for x in lists.values()):
            return {text_of(key): tuple(map(text_of, x)) for key, x in lists.items()} or None
    remedy = "give each heading a value or a list of values, as in {Variant: Medium}"
    raise HcvjaxError(f"where cannot be {value!r}; {remedy}")


def columns_named(name: str, headings: Sequence[str]) -> list[int]:
    """Find a heading or a number from 1. The exact heading comes first, as lx is not Lx."""
    exact = [column for column, heading in enumerate(headings) if heading == name]
    alike = [column for column, x in enumerate(headings) if plain(x) and plain(x) == plain(name)]
    is_number = name.isdecimal() and 0 < int(name) <= len(headings)
    return exact or alike or ([int(name) - 1] if is_number else [])


def key_for(column: int, headings: Sequence[str]) -> str:
    """Return a name for the column that needs no quotation marks, even on the command line."""
    heading = headings[column] if column < len(headings) else ""
    for name in (heading, plain(heading)):
        if re.fullmatch(r"[\w ]+", name, re.ASCII) and columns_named(name, headings) == [column]:
            return name
    return str(column + 1)


def _is_scalar(value: object) -> bool:
    return isinstance(value, str) or not (hasattr(value, "__iter__") or callable(value))


def _as_typed(values: Mapping[str, Sequence[str]]) -> str:
    """Write a mapping in the syntax that a setting file and the command line share."""
    words = {key: ", ".join(map(_quoted, choices)) for key, choices in values.items()}
    pairs = (f"{key}: [{x}]" if len(values[key]) > 1 else f"{key}: {x}" for key, x in words.items())
    return "{" + ", ".join(pairs) + "}"


def _quoted(word: str) -> str:
    is_bare = re.fullmatch(r"[A-Za-z]\w*|0|[1-9]\d*", word, re.ASCII)
    if is_bare and word.casefold() not in _NOT_TEXT:
        return word
    return f'"{word}"' if "'" in word else f"'{word}'"
