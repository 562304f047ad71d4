"""This module writes the user's edits as a setting file, which the page both runs and offers."""

import copy
import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hcvjax._errors import KeyedError
from hcvjax._files import write_atomically
from hcvjax.app import address, fields, numbers
from hcvjax.app.address import State
from hcvjax.app.fields import Field
from hcvjax.app.place import Cited, Source
from hcvjax.countries.build import rounded
from hcvjax.inputs import plain_yaml, setting_file
from hcvjax.inputs.money import Conversion
from hcvjax.schema.intervals import INTERVALS
from hcvjax.schema.keys import leaves

PREFIX = "edits-"
_YOURS = "your own figure"
_OF_THE_SETTING = [x for x in fields.INPUTS.values() if x.key.startswith("setting.")]


def is_edited(state: State, field: Field) -> bool:
    return any(x.name in state for x in (field, *map(field.end, fields.ENDS)))


def file_of(state: State, source: Source, scratch: Path) -> Path | None:
    """Write the edits over any upload, and return that file, or the upload if there are none."""
    edits = dict(_edits(state, source))
    if not edits:
        return source.upload
    if not source.upload:
        return _written(_text(state, source, edits), scratch)
    # An upload may hold what was fitted to its counts, and within one file those values would win.
    # So the epidemic's figures are given after it, and the setting is fitted and written anew.
    later = {field: x for field, x in edits.items() if not field.is_money}
    prices = {field: x for field, x in edits.items() if field.is_money}
    folder = source.upload.parent  # Its tables are named relative to this.
    path = _written(_text(state, source, prices), folder)
    if not later:
        return path
    inputs = source.with_file(path, *_overrides(later)).inputs
    cited = {field.key: x.source for field, x in later.items()}
    cited |= {_interval_key(field): x.source_of_ends for field, x in later.items()}
    return _written(setting_file.as_text(inputs.config, inputs.sources | cited), folder)


def _written(text: str, folder: Path) -> Path:
    path = folder / f"{PREFIX}{hashlib.sha256(text.encode()).hexdigest()}.yaml"
    if not path.exists():
        write_atomically(path, text.encode())
    return path


def _interval_key(field: Field) -> str:
    return f"{INTERVALS}.{field.key.removeprefix('setting.')}"


def _overrides(edits: Mapping[Field, Cited]) -> Iterator[str]:
    for field, edit in edits.items():
        yield f"{field.key}={edit.value:.10e}"  # No thousands mark can be suspected in this form.
        if edit.source == _YOURS:
            ends = "null" if edit.ends is None else "[{:.10e},{:.10e}]".format(*edit.ends)
            yield f"{_interval_key(field)}={ends}"


def _text(state: State, source: Source, edits: Mapping[Field, Cited]) -> str:
    document = setting_file.read(source.upload)[0] if source.upload else plain_yaml.Document()
    values = copy.deepcopy(document.values)
    comments = dict(document.comments)
    if not source.country:  # Without a name of its own, a setting would take the new file's.
        values.setdefault("name", source.name)
    if "currency" in state:
        values["currency"] = state["currency"]
        earlier = source.unedited.inputs.config.setting.exchange_rate or 1
        values["exchange_rate"] = numbers.tidy(earlier * address.rate_in(state))
    intervals = dict(leaves(values.pop("intervals", None) or {}))
    for field, edit in edits.items():
        key = field.key.removeprefix("setting.")
        _put(values, key, edit.value)
        comments[key] = edit.source
        if field.has_range and (edit.ends or edit.source == _YOURS):
            intervals[key] = edit.ends
            comments[f"intervals.{key}"] = edit.source_of_ends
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
    if "currency" in state and state["currency"] == source.unedited.own_currency:
        raise KeyedError("currency", "the prices are in this already; empty it, or give another")
    own = {x: _own(state, source, x) for x in _OF_THE_SETTING if is_edited(state, x)}
    for field in _OF_THE_SETTING:
        if field.is_money and "currency" in state:
            edit = own.get(field) or source.unedited.cited(field)
            yield field, converted(edit, rate, source, is_own=field in own)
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


def converted(price: Cited, rate: float, source: Source, *, is_own: bool) -> Cited:
    """Return a price in the user's currency. Only one of their own keeps all its digits."""
    assert price.value is not None
    conversion = Conversion(rate, source.unedited.own_currency)
    value, *ends = (
        numbers.tidy(x * rate) if is_own else conversion.of(x)
        for x in (price.value, *(price.ends or ()))
    )
    cited = price.source if is_own else conversion.cited(price.source)
    interval = (ends[0], ends[1]) if ends and ends[0] < ends[1] else None
    return Cited(value, interval, cited, price.source_of_ends)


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
