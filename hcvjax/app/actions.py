"""Return the page's next state, after one thing that the user did. `session` then checks it."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from hcvjax import Result
from hcvjax._errors import KeyedError
from hcvjax.app import address, answers, edits, fields, money, numbers
from hcvjax.app.address import OURS, PINS, PageState
from hcvjax.app.place import Place

Value = TypeVar("Value")
INPUTS = (*fields.INPUTS, *fields.INPUT_ENDS, *OURS.values(), "currency", "rate")
STRATEGY = (*fields.LEVERS, fields.PLAN_YEARS.name)
UPLOAD = ("upload", "file")
# These belong to one place, and stay with it.
OF_A_PLACE = (*INPUTS, *STRATEGY, *UPLOAD, *PINS, *address.PINNED, "budget")
# Each of these two gives the other, so the later one holds.
_RIVALS = {
    fields.INFECTED.name: fields.PREVALENCE.name,
    fields.PREVALENCE.name: fields.INFECTED.name,
}


def without(named: Mapping[str, Value], names: Iterable[str]) -> dict[str, Value]:
    dropped = set(names)
    return {name: x for name, x in named.items() if name not in dropped}


def with_ends(name: str) -> list[str]:
    return [name, *(f"{name}.{side}" for side in fields.ENDS)]


def typed(state: PageState, name: str, text: str, place: Place | None) -> PageState:
    """Fill in one control, or raise if the text cannot be read. An emptied one goes back."""
    if name == "currency":
        if text == state.get(name):
            return state
        state = money.without_currency(state)
        text = "" if place and text == place.own_currency else text
    if name == "length":
        state = without(state, [fields.PLAN_YEARS.name])
    whole = name.rpartition(".")[0] if name in fields.INPUT_ENDS else name
    mark = OURS.get(whole, "")
    if not text:
        state = without(state, with_ends(name))
        if mark in state and not state.keys() & with_ends(whole)[1:]:
            state = without(state, [whole, mark])
        return address.with_defaults(state)
    address.check(name, text)
    field = fields.EVERY.get(name)
    if field and place and _is_an_idle_switch(field, text, place):
        return without(state, [name])
    if field and field.is_money:
        if numbers.has_a_bare_dollar(text) and place and place.currency != "USD":
            raise KeyedError(name, f"$ could mean two things; write USD or {place.currency}")
        text = money.as_held(state, text)
    if whole == name:
        state = without(state, [mark])
    elif place:
        state = _as_shown(state, fields.INPUTS[whole], place)
    if rival := _RIVALS.get(whole):
        state = without(state, [*with_ends(rival), OURS[rival]])
    return {**state, name: text}


def _is_an_idle_switch(field: fields.Field, text: str, place: Place) -> bool:
    at_rest = place.current(field) if field.name in fields.LEVERS else 0
    return field.quantity is None and field.read(text) == at_rest


def _as_shown(state: PageState, field: fields.Field, place: Place) -> PageState:
    """Copy an input's value and range into the state, so that one end can change alone."""
    if edits.is_edited(state, field):
        return state
    if field.is_money and state.get("currency", place.own_currency) != place.currency:
        texts = place.source.unedited.held_texts(field, {})  # This step changes the currency too.
    else:
        texts = place.held_texts(field, state)
    return {**state, **texts, OURS[field.name]: "1"}


def with_inputs(state: PageState, inputs: PageState) -> PageState:
    """Replace every input, and any upload, with these."""
    is_same_money = all(state.get(x) == inputs.get(x) for x in ("currency", "rate"))
    state = state if is_same_money else money.without_currency(state)
    return {**without(state, (*INPUTS, *UPLOAD)), **inputs}


def reset(state: PageState, name: str) -> PageState:
    """Put the levers, or the inputs, back at the place's own values."""
    if name == "levers":
        # A pinned plan still needs its years.
        return without(state, fields.LEVERS if address.pins_in(state) else STRATEGY)
    is_the_place = state.get("upload") == "alone"
    return with_inputs(state, {x: state[x] for x in UPLOAD if is_the_place and x in state})


def pinned(state: PageState, name: str, place: Place) -> PageState:
    """Keep the strategy on the screen for comparison, or raise if it cannot be kept."""
    levers = place.moved(address.levers_in(state))
    taken = address.pins_in(state)
    name = name.strip()
    address.check_pin_name(name)
    if not (strategy := place.strategy(levers)):
        raise KeyedError("pin_name", "this is still current care; move a lever that changes it")
    for pin, title in taken.items():
        if place.strategy(place.moved(address.levers_in(state, pin))) == strategy:
            raise KeyedError("pin_name", f"this is pinned already, as {title}; move a lever first")
    if name in taken.values():
        raise KeyedError("pin_name", f"a pin is named {name} already; choose another name")
    free = next((x for x in PINS if x not in taken), None)
    if free is None:
        raise KeyedError("pin_name", f"{len(PINS)} strategies are pinned; remove one first")
    return {**state, free: name, **{f"{free}.{lever}": text for lever, text in levers.items()}}


def opened(state: PageState, pin: str) -> PageState:
    return without(state, fields.LEVERS) | address.levers_in(state, pin)


def unpinned(state: PageState, pin: str) -> PageState:
    return without(state, [pin, *(f"{pin}.{x}" for x in fields.LEVERS)])


def with_plan(state: PageState, search: Result) -> PageState:
    """Move the levers to the plan that a search found, for as long as the search ran it."""
    levers = {x.name: x.text(value) for x, value in answers.levers_of(search).items()}
    years = f"{search.tables['value']['programme_years'].iloc[0]:.0f}"
    return (
        without(state, fields.LEVERS) | levers | {fields.PLAN_YEARS.name: years, "tab": "explore"}
    )
