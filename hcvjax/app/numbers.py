"""Read numbers and sums of money as people type them, and write them with one reading.

A sum that names no currency is in the place's own. So no change of the exchange rate, or of the
currency, can change what a text means.
"""

import re
from collections.abc import Mapping

from hcvjax._errors import KeyedError
from hcvjax.app import fields
from hcvjax.app.fields import Field
from hcvjax.schema.quantities import POINT_BEFORE_THREE_DIGITS, both_readings, finite_number

_NO_BREAK_SPACE = "\N{NARROW NO-BREAK SPACE}"
_GROUPED = re.compile(r"[1-9]\d{0,2}((,\d{3}){2,}(\.\d+)?|,\d{3}\.\d+|( \d{3})+([.,]\d+)?)")
_GROUPED_BY_POINTS = re.compile(r"[1-9]\d{0,2}((\.\d{3}){2,}(,\d+)?|\.\d{3},\d+)")
# These are thousands in some countries and decimals in others. We never write either.
_EITHER = re.compile(r"[1-9]\d{0,2}(,\d{3}|\.\d\d0)")
_LEAST_GROUPED = 10_000  # A year stays in one piece.
_POWERS = {"thousand": 3, "k": 3, "million": 6, "m": 6, "billion": 9, "bn": 9, "trillion": 12}
_WITH_A_WORD = re.compile(rf"(.*\d) ?({'|'.join(_POWERS)})", re.IGNORECASE)
_SIGNS = {"US$": "USD", "$": "USD", "\N{EURO SIGN}": "EUR", "\N{POUND SIGN}": "GBP"}
CURRENCY_CODE = "[A-Z]{2,5}"
_CURRENCY = f"({'|'.join(map(re.escape, _SIGNS))}|{CURRENCY_CODE})"
_CURRENCY_AT_AN_END = re.compile(rf"^{_CURRENCY}\s*(?=[-.\d])|(?<![A-Z]){_CURRENCY}$")
NEEDS_A_RATE = "this needs its exchange rate; give that too"
_SUMS = {name: x for name, x in fields.EVERY.items() if x.is_money}


def split_currency(text: str) -> tuple[str, str]:
    """Return a sum's text without its currency, and that currency's code if it names one."""
    found = _CURRENCY_AT_AN_END.search(text)
    mark = found[1] or found[2] if found else ""
    if not found or mark.lower() in _POWERS:
        return text, ""
    return text[: found.start()] + text[found.end() :], _SIGNS.get(mark, mark)


def has_a_bare_dollar(text: str) -> bool:
    return "$" in text.replace("US$", "")


def read(text: str, *, runs_to_thousands: bool = False) -> float:
    """Return the number in a field, or raise a ValueError with the remedy."""
    text = " ".join(text.split())
    if found := _WITH_A_WORD.fullmatch(text):
        number = read(found[1], runs_to_thousands=runs_to_thousands)
        return tidy(number * 10 ** _POWERS[found[2].lower()])
    if _EITHER.fullmatch(text) or (runs_to_thousands and POINT_BEFORE_THREE_DIGITS.fullmatch(text)):
        raise ValueError(both_readings(text))
    if _GROUPED.fullmatch(text):
        text = text.replace(" " if " " in text else ",", "")
    elif _GROUPED_BY_POINTS.fullmatch(text):
        text = text.replace(".", "")
    try:
        return finite_number(text.replace(",", "."))
    except ValueError:
        raise ValueError("this is no number; write one such as 0.5 or 1000") from None


def plain(value: float) -> str:
    """Return a number as the address holds it."""
    return f"{value:.15g}"


def tidy(value: float) -> float:
    """Return a number without the error that a change of its unit has left in the last digits."""
    return float(f"{value:.12g}")


def shown(value: float) -> str:
    """Return a number as a field shows it, with spaces between its thousands."""
    value = tidy(value)
    return (
        f"{value:,.15g}".replace(",", _NO_BREAK_SPACE) if value >= _LEAST_GROUPED else plain(value)
    )


def as_held(state: Mapping[str, str], text: str) -> str:
    """Return a text that was typed beside the user's currency, with that currency."""
    is_named = split_currency(text)[1] or "currency" not in state
    return text if is_named else f"{text} {state['currency']}"


def as_shown(state: Mapping[str, str], text: str, own: str) -> str:
    """Return a held text for its field, where it names only another currency than the user's."""
    if "currency" not in state:
        return text
    is_named = split_currency(text)[1]
    return text.removesuffix(f" {state['currency']}") if is_named else f"{text} {own}"


def amount(state: Mapping[str, str], field: Field, own: str) -> float:
    """Return a typed sum in the currency of the run. `own` is the place's."""
    text = state[field.name]
    currency, wanted = split_currency(text)[1] or own, state.get("currency", own)
    if currency == wanted:
        return field.number(text)
    if currency != own:
        raise KeyedError(field.name, f"there is no exchange rate for {currency}; give {wanted}")
    if "rate" not in state:
        raise KeyedError("currency", NEEDS_A_RATE)
    return tidy(field.number(text) * fields.RATE.number(state["rate"]))


def without_currency(state: Mapping[str, str]) -> dict[str, str]:
    """Drop the user's currency and its rate, and convert the sums that needed them."""
    kept = {name: x for name, x in state.items() if name not in ("currency", "rate")}
    for name in kept.keys() & _SUMS.keys() if "rate" in state else ():
        if split_currency(kept[name])[1] == state.get("currency"):
            value = _SUMS[name].number(kept[name]) / fields.RATE.number(state["rate"])
            kept[name] = _SUMS[name].text(tidy(value))
    return kept
