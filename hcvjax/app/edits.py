"""Write the user's edits as a setting file, which the page both runs and offers."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hcvjax._errors import KeyedError
from hcvjax._files import write_atomically
from hcvjax.app import fields, money, numbers
from hcvjax.app.address import PageState
from hcvjax.app.fields import Field
from hcvjax.app.place import ShownInput, Source
from hcvjax.countries.build import rounded
from hcvjax.inputs import setting_file
from hcvjax.inputs.plain_yaml import Document
from hcvjax.inputs.stack import DERIVED
from hcvjax.schema.keys import leaves

PREFIX = "edits-"
YOURS = "your own figure"
OF_THE_SETTING = [x for x in fields.INPUTS.values() if x.key.startswith("setting.")]
Citations = Mapping[tuple[str, float], str]  # What an upload cited for each key and value.
_STAGES = "survey.stage_shares"
_ROUNDING = 1e-3  # A file's eight stages may miss their sum by this.


def is_edited(state: PageState, field: Field) -> bool:
    return any(x.name in state for x in (field, *map(field.end, fields.ENDS)))


def file_of(state: PageState, source: Source, scratch: Path, sources: Citations) -> Path | None:
    """Write the edits into any upload, and return that file, or the upload if there are none."""
    own = {x: _own(state, source, x, sources) for x in OF_THE_SETTING if is_edited(state, x)}
    values: dict[str, Any] = {}
    comments = {}
    if "currency" in state:
        if state["currency"] == source.unedited.currency:
            raise KeyedError("currency", "the prices are in this already; empty it")
        values["currency"] = state["currency"]
    if "rate" in state:
        if "currency" not in state:
            raise KeyedError("rate", "give the currency that it is for")
        values["exchange_rate"] = fields.RATE.number(state["rate"])
    if own.keys() & fields.STAGES:
        own |= other_stages(source, own)
        values |= {f"{_STAGES}_by_age": None} if source.upload else {}
    for field, edit in own.items():
        key = field.key.removeprefix("setting.")
        values[key], comments[key] = edit.value, edit.source
        if field.has_range and edit.source_of_ends:
            values[f"intervals.{key}"] = edit.ends
            comments[f"intervals.{key}"] = edit.source_of_ends
    if not values:
        return source.upload
    if not source.upload:
        return written(setting_file.text_of(changed({}, values), comments), scratch)
    # Its tables are named relative to its folder.
    return written(_over_the_upload(source, values, comments), source.upload.parent)


def _over_the_upload(source: Source, values: dict[str, Any], comments: dict[str, str]) -> str:
    """Return an upload with the edits, as a template, in which they win over what was fitted."""
    assert source.upload
    document = setting_file.read(source.upload)[0]
    copy = setting_file.take_copy(document, source.upload)
    if not source.country:  # Without a name of its own, a setting would take the new file's.
        document.values.setdefault("name", source.name)
    text = setting_file.text_of(changed(document.values, values), document.comments | comments)
    # Stages for all ages are never a fit's. Out of the copy they count as edits, and are held.
    document.values = changed(document.values, {}, [_STAGES])
    return with_copy(text, copy or (document, setting_file.Made([], None, "")))


def with_copy(text: str, copy: tuple[Document, setting_file.Made]) -> str:
    original = setting_file.text_of(copy[0].values, copy[0].comments)
    return text + setting_file.with_its_copy(original, copy[1]).removeprefix(original)


def changed(
    tree: Mapping[str, Any], values: Mapping[str, Any], dropped: Sequence[str] = ()
) -> dict[str, Any]:
    """Return a file's values without some dotted keys, and with new values of others."""

    def kept(group: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        inner = {
            name: kept(x, f"{prefix}{name}.") if isinstance(x, Mapping) else x
            for name, x in group.items()
            if prefix + name not in dropped
        }
        return {name: x for name, x in inner.items() if x != {} or not group[name]}

    new = kept(tree, "")
    if isinstance(new.get("intervals"), Mapping):  # Their keys may be dotted, or be groups.
        new["intervals"] = dict(leaves(new["intervals"]))
    for key, value in values.items():
        *parents, name = key.split(".", 1 if key.startswith("intervals.") else -1)
        group = new
        for parent in parents:
            group[parent] = group[parent] if isinstance(group.get(parent), dict) else {}
            group = group[parent]
        group[name] = value
    return new


def written(text: str, folder: Path) -> Path:
    path = folder / f"{PREFIX}{hashlib.sha256(text.encode()).hexdigest()}.yaml"
    if not path.exists():
        write_atomically(path, text.encode())
    return path


def _own(state: PageState, source: Source, field: Field, sources: Citations) -> ShownInput:
    """Return an edited input. It is exact unless it has a range, whose blank end is the value."""

    def number(part: Field) -> float:
        if part.is_money:
            return money.amount(state, part, source.unedited.currency)
        return part.number(state[part.name])

    value = number(field) if field.name in state else source.unedited.cited(field).value
    if value is None:
        raise KeyedError(field.name, "a range needs a value; give that too")
    if field is fields.PREVALENCE and not value:  # The command line's advice is in fractions.
        raise KeyedError(field.name, "nobody would be infected; give a share above 0%")
    low, high = (number(x) if x.name in state else value for x in map(field.end, fields.ENDS))
    if not low <= value <= high:
        raise KeyedError(field.name, "the range leaves out the value; widen it, or empty its ends")
    cited = sources.get((field.key, value), YOURS)
    if low == high:
        return ShownInput(value, None, cited, "taken as exact")
    return ShownInput(value, (low, high), cited, "your own range")


def other_stages(
    source: Source, own: dict[Field, ShownInput]
) -> Iterator[tuple[Field, ShownInput]]:
    """Yield the stages that were not edited, scaled so that all add up to the whole."""
    given = [x for x in fields.STAGES if x in own]
    others = {x: source.unedited.cited(x).value or 0 for x in fields.STAGES if x not in own}
    left = numbers.tidy(1 - numbers.tidy(sum(own[x].value or 0 for x in given)))
    if left < -_ROUNDING * (not others) or (left > _ROUNDING and not any(others.values())):
        problem = f"your stages add up to {1 - left:.1%}; make that 100%, or empty some"
        raise KeyedError(given[0].name, problem)
    for field, share in others.items():
        scaled = rounded(share * left / (sum(others.values()) or 1))
        yield field, ShownInput(scaled, None, f"{DERIVED} scaled to make room for your stages", "")
