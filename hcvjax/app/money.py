"""Hold each sum of money as it was typed, with its currency.

A sum that names no currency is in the place's own. So no change of the exchange rate, or of the
currency, can change what a text means.
"""

from collections.abc import Mapping

from hcvjax._errors import KeyedError
from hcvjax.app import fields, numbers
from hcvjax.app.fields import Field

NEEDS_A_RATE = "this needs its exchange rate; give that too"
_SUMS = {name: x for name, x in fields.EVERY.items() if x.is_money}


def is_a_bare_sum(name: str, text: str) -> bool:
    return name in _SUMS and bool(text) and not numbers.split_currency(text)[1]


def as_held(state: Mapping[str, str], text: str) -> str:
    """Return a text that was typed beside the user's currency, with that currency."""
    is_named = numbers.split_currency(text)[1] or "currency" not in state
    return text if is_named else f"{text} {state['currency']}"


def as_shown(state: Mapping[str, str], text: str, own: str) -> str:
    """Return a held text for its field, where it names only another currency than the user's."""
    if "currency" not in state:
        return text
    is_named = numbers.split_currency(text)[1]
    return text.removesuffix(f" {state['currency']}") if is_named else f"{text} {own}"


def amount(state: Mapping[str, str], field: Field, own: str) -> float:
    """Return a typed sum in the currency of the run. `own` is the place's."""
    text = state[field.name]
    currency, wanted = numbers.split_currency(text)[1] or own, state.get("currency", own)
    if currency == wanted:
        return field.number(text)
    if currency != own:
        problem = f"there is no exchange rate for {currency}; give that, or the sum in {wanted}"
        raise KeyedError(field.name, problem)
    if "rate" not in state:
        raise KeyedError("currency", NEEDS_A_RATE)
    return numbers.tidy(field.number(text) * fields.RATE.number(state["rate"]))


def without_currency(state: Mapping[str, str]) -> dict[str, str]:
    """Drop the user's currency and its rate, and convert the sums that needed them."""
    kept = {name: x for name, x in state.items() if name not in ("currency", "rate")}
    for name in kept.keys() & _SUMS.keys() if "rate" in state else ():
        if numbers.split_currency(kept[name])[1] == state.get("currency"):
            value = _SUMS[name].number(kept[name]) / fields.RATE.number(state["rate"])
            kept[name] = _SUMS[name].text(numbers.tidy(value))
    return kept
