"""Read a number as people type it, and write it so that it has one reading."""

import re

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
