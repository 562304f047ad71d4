"""Refuse a number such as 17.000, which is seventeen thousand in much of the world."""

from collections.abc import Callable, Iterable
from typing import Any

from hcvjax._errors import KeyedError
from hcvjax.inputs.stack import Origin, Sourced, Stack
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.declarations import Declaration
from hcvjax.schema.intervals import INTERVALS
from hcvjax.schema.keys import is_under
from hcvjax.schema.quantities import POINT_BEFORE_THREE_DIGITS, Kind, both_readings


def check_stack(stack: Stack) -> None:
    """Raise for such a number in any key but a study's own, which the study declares."""
    # Only the files that hcvjax writes describe both kinds of start.
    both = [stack.sourced(f"setting.{x}") for x in ("burn_in.max_attempts", "survey.year")]
    heights = {x.height if x and x.origin is Origin.FILE else None for x in both}
    for key, leaf in stack.leaves():
        is_suspect = leaf.is_users and POINT_BEFORE_THREE_DIGITS.search(leaf.spelling)
        if not is_suspect or is_under(key, ["study"]):
            continue
        declared = SCHEMA.at(key.replace(INTERVALS, "setting"))
        # Stored files have prices and intervals such as 2.651, but never with a last digit of 0.
        is_stored_price = heights == {leaf.height} and declared and declared.kind is Kind.MONEY
        is_stored_end = leaf.origin is Origin.FILE and is_under(key, [INTERVALS])
        ending = "0" if is_stored_price or is_stored_end else ""
        _check(key, leaf, declared, ending, stack.place_of(key))


def check_options(
    leaves: Iterable[tuple[str, Sourced]], declaration_at: Callable[[str], Declaration | None]
) -> None:
    for key, leaf in leaves:
        _check(key, leaf, declaration_at(key))


def _check(
    key: str, leaf: Sourced, declared: Declaration | None, ending: str = "", place: str = ""
) -> None:
    """Raise if the value holds a number of two readings, whose text has this `ending`."""
    quantity = declared.quantity if declared else None
    if (declared and declared.is_text) or (quantity and not quantity.runs_to_thousands):
        return
    for text in POINT_BEFORE_THREE_DIGITS.findall(leaf.spelling):
        # Where a key takes numbers of any kind, only round hundreds are suspect.
        if text.endswith(ending if quantity else "00") and _holds(leaf.value, text):
            raise KeyedError(key, both_readings(text), place)


def _holds(value: Any, number: str) -> bool:
    """Say whether a value, or an item of it, is this number. One override can give several."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return any(_holds(x, number) for x in items)
    return bool(value == number or value == float(number))
