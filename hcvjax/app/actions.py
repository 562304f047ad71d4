"""Each function here returns the page's next state, after one thing that the user did."""

from collections.abc import Iterable
from contextlib import suppress

from hcvjax import Result, _text
from hcvjax._errors import KeyedError
from hcvjax.app import address, answers, downloads, edits, fields
from hcvjax.app.address import PINS, State
from hcvjax.app.place import Place
from hcvjax.app.uploads import Upload
from hcvjax.inputs import setting_file

# These belong to one place, and are dropped with it.
_OF_A_PLACE = (*fields.LEVERS, *fields.INPUTS, *fields.INPUT_ENDS, "currency", "rate", "budget")
# Each of these two gives the other, so the later one holds.
_RIVALS = {
    fields.INFECTED.name: fields.PREVALENCE.name,
    fields.PREVALENCE.name: fields.INFECTED.name,
}


def _without(state: State, names: Iterable[str]) -> dict[str, str]:
    dropped = set(names)
    return {name: text for name, text in state.items() if name not in dropped}


def _with_ends(name: str) -> list[str]:
    return [name, *(f"{name}.{side}" for side in fields.ENDS)]


def typed(state: State, name: str, text: str, place: Place | None) -> State:
    """Fill in one control. An emptied one goes back to the place's own value."""
    text = text.strip()
    if name in ("country", "upload"):
        state = _without(state, (*_OF_A_PLACE, "upload"))
    elif name == "currency":
        text = "" if place and text.upper() == place.own_currency else text.upper()
        state = _without(state, ["rate"])
    elif name in fields.EVERY and text:
        text = _as_held(state, fields.EVERY[name], text, place)
        if name in fields.INPUT_ENDS and place:
            state = _as_shown(state, fields.INPUTS[name.rpartition(".")[0]], place)
    if (rival := _RIVALS.get(name) or _RIVALS.get(name.rpartition(".")[0])) and text:
        state = _without(state, _with_ends(rival))
    if not text:
        return address.with_defaults(_without(state, _with_ends(name)))
    return {**state, name: text}


def _as_shown(state: State, field: fields.Field, place: Place) -> State:
    """Make an input's value and range the user's own, so that one end can change alone."""
    cited = place.cited(field)
    if edits.is_edited(state, field) or cited.value is None:
        return state
    rate = address.rate_in(state) if field.is_money else 1
    shown = zip(_with_ends(field.name), (cited.value, *(cited.ends or ())), strict=False)
    return {**state, **{name: field.text(x / rate) for name, x in shown}}


def _as_held(state: State, field: fields.Field, text: str, place: Place | None) -> str:
    """Return a text as the address holds it. A wrong one stays as it is, beside its message."""
    with suppress(KeyedError):
        value = field.read(text)
        if field.is_money and not isinstance(value, dict):
            value /= address.rate_in(state)
        is_unmoved = place and field.name in fields.LEVERS and value == place.current(field)
        return "" if is_unmoved or (field is fields.THOROUGH and not value) else field.text(value)
    return text


def uploaded(state: State, upload: Upload) -> State:
    """Use a setting, from its first year. The page's own also brings back its country and rates."""
    text, _ = _text.decode(upload.setting, upload.setting.read_bytes())
    _, header, rest = text.partition(downloads.HEADER)
    if not header:
        start = setting_file.read(upload.setting)[0].values.get("start_year")
        state = {**state, "start": str(start)} if start else state
        return typed(state, "upload", upload.likely_use, None)
    given = dict(x.partition("=")[::2] for x in rest.partition("\n")[0].split())
    state = typed(state, "upload", "over" if "country" in given else "alone", None)
    for field in fields.OF_THE_RUN.values():
        with suppress(KeyError, ValueError):
            state = {**state, field.name: field.text(float(given[field.key]))}
    return {**state, "country": given.get("country", state["country"])}


def reset(state: State, name: str) -> State:
    """Put the levers, or the inputs, back at the place's own values."""
    groups = {"levers": fields.LEVERS, "inputs": (*fields.INPUTS, *fields.INPUT_ENDS)}
    return _without(state, groups.get(name, ()))


def pinned(state: State, name: str) -> State:
    """Keep the strategy on the screen for comparison, or raise if it cannot be kept."""
    levers = address.levers_in(state)
    taken = [x for x in PINS if x in state]
    name = name.strip()
    address.check_pin_name(name)
    if not levers or any(address.levers_in(state, x) == levers for x in taken):
        raise KeyedError("pin_name", "there is nothing new to pin; move a lever first")
    if address.faults_in(levers):
        raise KeyedError("pin_name", "a lever is wrong; mend that first")
    if name in (state[x] for x in taken):
        raise KeyedError("pin_name", f"a pin is named {name} already; choose another name")
    pin = next((x for x in PINS if x not in taken), None)
    if pin is None:
        raise KeyedError("pin_name", f"{len(PINS)} strategies are pinned; remove one first")
    return {**state, pin: name, **{f"{pin}.{lever}": text for lever, text in levers.items()}}


def opened(state: State, pin: str) -> State:
    return _without(state, fields.LEVERS) | address.levers_in(state, pin)


def unpinned(state: State, pin: str) -> State:
    return _without(state, [pin, *(f"{pin}.{x}" for x in fields.LEVERS)])


def with_plan(state: State, search: Result) -> State:
    """Move the levers to the plan that a search found, for as long as the search ran it."""
    levers = {x.name: x.text(value) for x, value in answers.levers_of(search).items()}
    years = search.tables["value"]["programme_years"].iloc[0]
    return _without(state, fields.LEVERS) | levers | {"length": f"{years:.0f}", "tab": "explore"}
