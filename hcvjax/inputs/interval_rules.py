"""Rules that keep each interval with its value, as later layers change one or the other."""

import math
from collections.abc import Iterator
from dataclasses import replace

from hcvjax._errors import KeyedError, listed
from hcvjax.countries.build import rounded
from hcvjax.countries.estimates import with_odds_times
from hcvjax.inputs.stack import DERIVED, Layer, Origin, Sourced, Stack, rule_layer
from hcvjax.schema.config import SCHEMA, Config
from hcvjax.schema.intervals import (
    INTERVALS,
    check_interval,
    is_a_probability,
    quantity_of,
    single_number,
)
from hcvjax.schema.quantities import Kind, number_or_percent
from hcvjax.schema.setting import Setting

# Each of these figures counts the people of whom a key of the survey gives the share.
SHARES_OF_COUNTS = {"infected": "survey.rna_prevalence", "injectors": "survey.injecting_prevalence"}
_INFECTED = "figures.infected"
_ROUNDING = 1e-3


def _ends_of(leaf: Sourced | None) -> tuple[float, float] | None:
    """Return the ends of an interval, or None for null and for what the schema will refuse."""
    try:
        low, high = map(number_or_percent, leaf.value if leaf else ())
    except (TypeError, ValueError):
        return None
    return low, high


def _moved(key: str, ends: tuple[float, float], before: float, now: float) -> list[float] | None:
    """Return an interval moved with its value, or None if the value has left no room for one."""
    if not is_a_probability(key):
        top = quantity_of(key).high
        return [min(x * now / before, top) for x in ends] if now and before else None
    if not (0 < now < 1 and 0 < before < 1):
        return None
    factor = now / (1 - now) * (1 - before) / before
    return [with_odds_times(x, factor) for x in ends]


def _layer(key: str, ends: list[float], value: float, source: str) -> Layer:
    low, high = rounded(ends)
    return rule_layer({f"{INTERVALS}.{key}": [min(low, value), max(high, value)]}, source)


def _as_it_stands(stack: Stack, key: str) -> list[float] | None:
    """Return a key's interval, moved to its latest value. It is None if there can be none."""
    ends = _ends_of(stack.sourced(f"{INTERVALS}.{key}"))
    now = stack.number(f"setting.{key}")
    if ends is None or now is None:
        return None
    before = stack.number_before(f"setting.{key}", f"{INTERVALS}.{key}")
    return list(ends) if before is None else _moved(key, ends, before, now)


def _stands_alone(interval: Sourced, value: Sourced | None) -> bool:
    """Say whether the user typed an interval, or gave it over ours and without a value."""
    has_a_value = value is not None and any(x.height == interval.height for x in value.history())
    is_over_ours = interval.is_users and interval.hides is not None
    return interval.origin is Origin.COMMAND_LINE or (is_over_ours and not has_a_value)


def intervals_follow_their_values(_: Setting, stack: Stack) -> Iterator[Layer]:
    """Move an interval in proportion to a value that was given after it.

    A user's estimate is seldom exact, so it keeps our spread until it has an interval of its own.
    Their price is exact, since our skewed spread would have the run charge more than they said.
    """
    for whole, leaf in list(stack.leaves(INTERVALS)):
        key = whole.removeprefix(f"{INTERVALS}.")
        declared = SCHEMA.at(f"setting.{key}")
        if not (declared and declared.quantity) or _ends_of(leaf) is None:
            continue
        value = stack.sourced(f"setting.{key}")
        if _stands_alone(leaf, value) or (value and value.height <= leaf.height):
            continue
        now = stack.number(f"setting.{key}")
        if now is not None and declared.kind is Kind.MONEY and value and value.is_users:
            yield rule_layer({whole: None}, f"{DERIVED} none, as the value is your own")
        elif now is not None and (ends := _as_it_stands(stack, key)):
            if now != stack.number_before(f"setting.{key}", whole):
                source = f"{DERIVED} in proportion to the value; before that, {leaf.source}"
                yield _layer(key, ends, now, source)
        elif not leaf.is_users or value is None or value.is_users:
            yield Layer({}, removes=(whole,))


def shares_stand_for_counts(setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Turn the interval of a share into that of its count, which is what a fit starts from."""
    for name, key in SHARES_OF_COUNTS.items():
        count = getattr(setting.figures, name)
        if key in setting.intervals and count:
            ends = setting.intervals[key]
            whole, source = f"figures.{name}", f"{DERIVED} from your {key}"
            layer = rule_layer({f"{INTERVALS}.{whole}": None}, source)
            if ends:
                # The count gives the share to within its rounding, and the fit has yet to follow.
                share = count / setting.real_population
                near = (x for x in ends if math.isclose(x, share, rel_tol=_ROUNDING))
                check(stack, key, next(near, rounded(share)), ends)
                layer = _layer(whole, [x * setting.real_population for x in ends], count, source)
            yield replace(layer, removes=(f"{INTERVALS}.{key}",))


def yearly_counts_share_the_doubt(_: Setting, stack: Stack) -> Iterator[Layer]:
    """Narrow or widen a country's new infections and deaths with the user's number infected.

    Their intervals hold the error of that number, and another of their own.
    """
    leaf = stack.sourced(f"{INTERVALS}.{_INFECTED}")
    count = stack.sourced(f"setting.{_INFECTED}")
    if not (leaf and count):
        return
    our_ends, our_count = (x.latest_from(Origin.COUNTRY) for x in (leaf, count))
    if not (our_ends and our_count):
        return
    before = _log_reach(_ends_of(our_ends), our_count.number)
    now = _log_reach(_ends_of(leaf), count.number)
    if all(math.isclose(x, y, abs_tol=0.01) for x, y in zip(before, now, strict=True)):
        return
    for key in ("figures.new_infections", "figures.deaths"):
        own = stack.sourced(f"{INTERVALS}.{key}")
        value = stack.number(f"setting.{key}")
        if own and not own.is_users and value and (ends := _ends_of(own)):
            below, above = (
                math.sqrt(max(whole**2 - old**2, 0) + new**2)
                for whole, old, new in zip(_log_reach(ends, value), before, now, strict=True)
            )
            source = f"{DERIVED} with your interval for the number infected in place of ours"
            yield _layer(key, [value / math.exp(below), value * math.exp(above)], value, source)


def _log_reach(ends: tuple[float, float] | None, value: float | None) -> list[float]:
    """Return how far an interval reaches below and above its value, in logarithms."""
    if not (ends and value and ends[0] > 0):
        return [0.0, 0.0]
    return [abs(math.log(x / value)) for x in ends]


RULES = intervals_follow_their_values, shares_stand_for_counts, yearly_counts_share_the_doubt


def check_intervals(config: Config, stack: Stack) -> Iterator[str]:
    """Raise for an interval that cannot be used, and warn of the user's that this run leaves."""
    setting = config.setting
    idle = []
    for key, ends in setting.intervals.items():
        leaf = stack.sourced(f"{INTERVALS}.{key}")
        is_in_a_file = leaf is not None and leaf.origin is Origin.FILE
        # A template's values may have been edited past its intervals, which only draws would use.
        if is_in_a_file and not config.draws_inputs:
            idle += [key] if ends else []
            continue
        try:
            value = single_number(setting, key)
        except KeyedError as error:
            raise stack.fault(error.key, error.problem) from None
        if ends:
            check(stack, key, value, ends)
            _check_people(stack, key, ends[1], setting.real_population)
        if leaf and leaf.is_users and not config.draws_inputs:
            idle.append(key)
        elif leaf and leaf.is_users and not config.reads(f"setting.{key}"):
            yield f"{INTERVALS}.{key} has no effect, as this run does not read that key."
    if idle:
        yield (
            f"The intervals of {listed(idle, 2)} are not used, and the results show chance alone; "
            "for their ranges, run the default study with uncertainty=inputs."
        )


def _check_people(stack: Stack, key: str, high: float, population: int) -> None:
    whole = f"{INTERVALS}.{key}"
    if quantity_of(key).kind is Kind.COUNT and stack.is_users(whole) and high > population:
        problem = f"{high:,.0f} is more than all the {population:,} people; lower it"
        raise stack.fault(whole, problem)


def check(stack: Stack, key: str, value: float, ends: tuple[float, float]) -> None:
    try:
        check_interval(key, value, ends)
    except KeyedError as error:
        raise stack.fault(error.key, error.problem) from None
