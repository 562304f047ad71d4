"""This module reads a number as people type it, and writes it so that it has one reading."""

import re

from hcvjax.schema.quantities import POINT_BEFORE_THREE_DIGITS, both_readings, finite_number

_NO_BREAK_SPACE = "\N{NARROW NO-BREAK SPACE}"
_GROUPED = re.compile(r"[1-9]\d{0,2}((,\d{3}){2,}(\.\d+)?|,\d{3}\.\d+|( \d{3})+([.,]\d+)?)")
_GROUPED_BY_POINTS = re.compile(r"[1-9]\d{0,2}((\.\d{3}){2,}(,\d+)?|\.\d{3},\d+)")
# These are thousands in some countries and decimals in others. We never write either.
_EITHER = re.compile(r"[1-9]\d{0,2}(,\d{3}|\.\d\d0)")
_LEAST_GROUPED = 10_000  # A year stays in one piece.


def read(text: str, *, runs_to_thousands: bool = False) -> float:
    """Return the number in a field, or raise a ValueError with the remedy."""
    text = " ".join(text.split())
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
