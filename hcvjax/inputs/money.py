"""Rules that keep every price of a setting in one currency, and at one year's prices."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from hcvjax._errors import listed
from hcvjax.countries.build import rounded
from hcvjax.inputs.stack import DERIVED, Layer, Origin, Sourced, Stack, nested, rule_layer
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.fields import About
from hcvjax.schema.intervals import INTERVALS
from hcvjax.schema.quantities import EXCHANGE_RATE, Kind, finite_number

_CURRENCY = "setting.currency"
_RATE = "setting.exchange_rate"
_YEAR = "setting.price_year"


class Conversion(NamedTuple):
    """One of the `old` currency makes `rate` of the new."""

    rate: float
    old: str

    def of(self, amount: float) -> float:
        return float(rounded(amount * self.rate))

    def cited(self, source: str) -> str:
        return "; ".join(filter(None, [source, f"converted at {self.rate:.10g} to the {self.old}"]))


class _Change(NamedTuple):
    """A key had one value up to the leaf `old`, and another from `new` to `last`."""

    old: Sourced
    new: Sourced
    last: Sourced


def prices_follow_the_currency(stack: Stack) -> Iterator[Layer]:
    """Convert each price that is still in an earlier currency, or raise if there is no rate."""
    changes = _changes(stack, _CURRENCY)
    rate = stack.sourced(_RATE)
    if rate and rate.value is not None and not stack.is_users(_CURRENCY):
        raise stack.fault(
            _RATE,
            f"the prices are in {stack.value(_CURRENCY)} already; give the currency that the rate "
            "is for, or leave it out",
        )
    every = dict(stack.leaves("setting"))
    converted: dict[str, Sourced] = {}
    left_out: list[Layer] = []
    for change in changes:
        stale = _prices_left(every, change)
        top = stack.height if change is changes[-1] else change.last.height
        if conversion := _conversion(stack, change, top):
            converted |= _converted(every | converted, stale, change, conversion)
        else:
            left_out += _without_a_rate(stack, stale, change)
    yield Layer(nested(converted))
    yield from left_out


def prices_keep_their_year(stack: Stack) -> Iterator[Layer]:
    """Raise if the user has put another year on our prices, since nothing inflates them."""
    for change in _changes(stack, _YEAR)[-1:]:
        # A setting of another place borrows prices as they are, and the report marks them so.
        if not change.new.is_users or change.old.is_borrowed:
            continue
        left = _prices_left({k: x for k, x in stack.leaves("setting") if not x.is_users}, change)
        if not all(_may_be_left_out(about, change) for about in left.values()):
            raise stack.fault(
                _YEAR,
                f"these are prices of {change.old.value}, and none is inflated; leave it out, or "
                f"give each in {change.new.value} prices: {_names(list(left))}",
            )
        yield from _as_zero(list(left), f"{change.old.value} prices", f"{change.new.value} prices")


def _changes(stack: Stack, key: str) -> list[_Change]:
    """Return each change of a key since the last shipped setting or country, and that country's."""
    final = stack.sourced(key)
    changes: list[_Change] = []
    for old, new in pairwise(reversed([*final.history()] if final else [])):
        if not new.is_users:
            changes.clear()
        if str(old.value) != str(new.value) and new.origin is not Origin.SHIPPED:
            changes.append(_Change(old, new, new))
        elif changes:
            changes[-1] = changes[-1]._replace(last=new)
    return changes


def _is_earlier(leaf: Sourced, change: _Change) -> bool:
    """Say whether a sum came with the old unit. The user's later ones are in the new."""
    if not change.new.is_users:
        return leaf.height < change.new.height
    # The commented example quotes the default's prices, and marks them as borrowed.
    is_quoted = leaf.is_borrowed and leaf.hides is not None and leaf.value == str(leaf.hides.value)
    return is_quoted or not leaf.is_users or leaf.height <= change.old.height


def _prices_left(leaves: dict[str, Sourced], change: _Change) -> dict[str, About]:
    """Return the prices that are still in the earlier unit, with what each declares."""
    left = {}
    for key, price in leaves.items():
        declared = SCHEMA.at(key)
        with suppress(ValueError):  # It is no price at all, and the schema will say so.
            is_price = declared and declared.kind is Kind.MONEY and finite_number(price.value)
            if declared and is_price and _is_earlier(price, change):
                left[key] = declared.about
    return left


def _conversion(stack: Stack, change: _Change, top: int) -> Conversion | None:
    """Return the conversion by the latest rate that was given for this change, if any was."""
    final = stack.sourced(_RATE)
    rates = [x for x in final.history() if change.old.height < x.height <= top] if final else []
    if not (change.new.is_users and rates and rates[0].value is not None):
        return None
    try:
        return Conversion(EXCHANGE_RATE.read_number(rates[0].value), str(change.old.value))
    except ValueError as error:
        raise stack.fault(_RATE, str(error)) from None


def _converted(
    every: dict[str, Sourced], stale: dict[str, About], change: _Change, conversion: Conversion
) -> dict[str, Sourced]:
    """Return the stale prices in the new currency, each with the interval that belongs to it."""
    found = {}
    for key in stale:
        price = every[key]
        value = conversion.of(finite_number(price.value))
        found[key] = replace(price, value=value, source=conversion.cited(price.source))
        whole = key.replace("setting", INTERVALS, 1)
        ends = every.get(whole)
        if ends is None or ends.height < price.height:
            continue
        found[whole] = ends  # If it were left below its price, it would be moved once more.
        if _is_earlier(ends, change):
            with suppress(TypeError, ValueError):
                low, high = (conversion.of(finite_number(x)) for x in ends.value)
                found[whole] = replace(ends, value=[low, high] if low != high else None)
    return found


def _without_a_rate(stack: Stack, stale: dict[str, About], change: _Change) -> Iterator[Layer]:
    """Raise unless every price that is left is one that may become 0."""
    old, new = change.old.value, change.new.value
    needed = [key for key, about in stale.items() if not _may_be_left_out(about, change)]
    if needed and change.new.is_users:
        raise stack.fault(
            _CURRENCY,
            f"it is {new}, but some prices would stay in {old}; give {_RATE}, the {new} that make "
            f"one {old}, or give these in {new}: {_names(list(stale))}",
        )
    yield from _as_zero([key for key in stale if key not in needed], old, new)


def _may_be_left_out(about: About, change: _Change) -> bool:
    """Say whether a price may become 0. Stored files lack those that were added after them."""
    if change.new.origin not in (Origin.FILE, Origin.COUNTRY):
        return False
    is_over_a_country = change.old.origin is Origin.COUNTRY
    return about.is_optional_over_a_country if is_over_a_country else about.is_optional_price


def _as_zero(keys: list[str], old: str, new: str) -> Iterator[Layer]:
    if keys:
        yield rule_layer(
            dict.fromkeys(keys, 0),
            f"{DERIVED} 0, as no price was given in {new}",
            f"These prices were in {old}, and are 0 until you give them in {new}: "
            f"{', '.join(keys)}.",
        )


def _names(keys: list[str]) -> str:
    return listed((key.removeprefix("setting.") for key in keys), len(keys))
