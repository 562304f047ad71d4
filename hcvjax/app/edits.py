"""This module writes the user's edits as a setting file, which the page both runs and offers."""

import copy
from collections.abc import Iterator
from typing import Any

from hcvjax._errors import KeyedError
from hcvjax.app import address, fields, numbers
from hcvjax.app.address import State
from hcvjax.app.fields import Field
from hcvjax.app.place import Cited, Source
from hcvjax.countries.build import rounded
from hcvjax.inputs import plain_yaml, setting_file
from hcvjax.schema.keys import leaves

_YOURS = "your own figure"
_OF_THE_SETTING = [x for x in fields.INPUTS.values() if x.key.startswith("setting.")]


def is_edited(state: State, field: Field) -> bool:
    return any(x.name in state for x in (field, *map(field.end, fields.ENDS)))


def file_text(state: State, source: Source) -> str:
    """Return the edits laid over any upload, or nothing if there are no edits."""
    edits = dict(_edits(state, source))
    if not edits:
        return ""
    document = setting_file.read(source.upload)[0] if source.upload else plain_yaml.Document()
    values = copy.deepcopy(document.values)
    comments = dict(document.comments)
    if not source.country:  # Without a name of its own, a setting would take the new file's.
        values.setdefault("name", source.name)
    if "currency" in state:
        values["currency"] = state["currency"]
    intervals = dict(leaves(values.pop("intervals", None) or {}))
    for field, edit in edits.items():
        key = field.key.removeprefix("setting.")
        _put(values, key, edit.value)
        comments[key] = edit.source
        if field.has_range and (edit.ends or edit.source == _YOURS):
            intervals[key] = edit.ends
            comments[f"intervals.{key}"] = edit.source_of_ends
    if fields.STAGES[0] in edits:
        values["survey"].pop("stage_shares_by_age", None)
    values = {"format_version": setting_file.FORMAT_VERSION, **values}
    return plain_yaml.write(values | ({"intervals": intervals} if intervals else {}), comments)


def _put(values: dict[str, Any], key: str, value: object) -> None:
    *parents, name = key.split(".")
    for parent in parents:
        values[parent] = values.get(parent) or {}
        values = values[parent]
    values[name] = value


def _edits(state: State, source: Source) -> Iterator[tuple[Field, Cited]]:
    """Yield what the user gave, and what has to move with it."""
    rate = address.rate_in(state)
    own = {x: _own(state, source, x) for x in _OF_THE_SETTING if is_edited(state, x)}
    for field in _OF_THE_SETTING:
        if field.is_money and "currency" in state:
            edit = own.get(field) or source.unedited.cited(field)
            yield field, _converted(edit, rate, source, is_own=field in own)
        elif field in own:
            yield field, own[field]
    if any(x in own for x in fields.STAGES):
        yield from _other_stages(source, own)


def _own(state: State, source: Source, field: Field) -> Cited:
    """Return an edited input. It is exact unless it has a range, whose blank end is the value."""
    value = source.unedited.cited(field).value
    if field.name in state:
        value = field.number(state[field.name])
    if value is None:
        raise KeyedError(field.name, "a range needs a value; give that too")
    low, high = (
        x.number(state[x.name]) if x.name in state else value for x in map(field.end, fields.ENDS)
    )
    if not low <= value <= high:
        raise KeyedError(field.name, "the range leaves out the value; widen it, or empty its ends")
    if low == high:
        return Cited(value, None, _YOURS, "taken as exact")
    return Cited(value, (low, high), _YOURS, "your own range")


def _converted(price: Cited, rate: float, source: Source, *, is_own: bool) -> Cited:
    """Return a price in the user's currency. Only one of their own keeps all its digits."""
    assert price.value is not None
    shorten = numbers.tidy if is_own else rounded
    value, *ends = (shorten(x * rate) for x in (price.value, *(price.ends or ())))
    how = "" if is_own else f"; converted at {rate:.10g} to the {source.unedited.own_currency}"
    interval = (ends[0], ends[1]) if ends and ends[0] < ends[1] else None
    return Cited(value, interval, price.source + how, price.source_of_ends)


def _other_stages(source: Source, own: dict[Field, Cited]) -> Iterator[tuple[Field, Cited]]:
    """Yield the stages that were not edited, scaled so that all add up to the whole."""
    given = [x for x in fields.STAGES if x in own]
    others = {x: source.unedited.cited(x).value or 0 for x in fields.STAGES if x not in own}
    left = numbers.tidy(1 - numbers.tidy(sum(own[x].value or 0 for x in given)))
    if left < 0 or (left > 0 and not any(others.values())):
        raise KeyedError(given[0].name, f"your stages add up to {1 - left:.1%}; make that 100%")
    for field, share in others.items():
        scaled = rounded(share * left / (sum(others.values()) or 1))
        yield field, Cited(scaled, None, "[derived] scaled to make room for your stages", "")
