"""This rule lays over a country's figures what they say when they are weighed together."""

import math
from collections.abc import Iterator

from hcvjax._errors import KeyedError, series_of
from hcvjax.countries import baseline, fit
from hcvjax.countries.build import CountryFacts, rounded
from hcvjax.countries.estimates import about
from hcvjax.countries.weighing import (
    ANCHORS,
    CLINICS,
    NEEDED,
    NEEDLES,
    PREVALENCE,
    TOTAL,
    WEIGHED,
    Ranges,
    weigh,
)
from hcvjax.inputs.giving_way import is_ours
from hcvjax.inputs.interval_rules import check, is_later
from hcvjax.inputs.stack import DERIVED, Layer, Stack, rule_layer
from hcvjax.schema.intervals import INTERVALS
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.setting import Setting

# These are the scales of the error in new infections, in logarithms. The first is how far other
# sources lie from WHO across countries, and the others are assumed.
_PUBLISHED, _FROM_PEERS, _USERS = 0.4, 0.7, 0.2
_FAR_APART = 2  # The report names a published figure that is missed by more than this factor.
_ANTIBODY = "setting.survey.injector_antibody_prevalence"
_SHARE = "setting.figures.share_from_injecting"
_HOW = "weighed with the other figures"


def sources_together(setting: Setting, stack: Stack, estimate: CountryFacts) -> Iterator[Layer]:
    """Move our figures to where they agree best. The user's own stay as they are."""
    is_from_peers = TOTAL in estimate.gaps
    if any(value_at(setting, x) is None for x in NEEDED):
        return
    for key, ends in setting.intervals.items():
        if ends and key in (*ANCHORS, *WEIGHED):
            check(stack, key, value_at(setting, key), ends)
    given = value_at(setting, TOTAL)
    if is_later(stack, _SHARE, f"setting.{CLINICS}") and stack.is_users(_SHARE):
        remedy = f"give setting.{NEEDLES} or setting.{CLINICS}"
        yield Layer({}, notices=(f"{_SHARE} has no effect, as each route has a figure; {remedy}.",))
    is_users = stack.is_users(f"setting.{TOTAL}")
    scale = _USERS if is_users else _FROM_PEERS if is_from_peers else _PUBLISHED
    found = weigh(
        setting,
        scale,
        is_users or stack.is_users(f"setting.{NEEDLES}") or stack.is_users(f"setting.{CLINICS}"),
    )
    if found is None:
        return
    if is_users and given > found.most_new_infections:
        raise KeyedError(
            f"setting.{TOTAL}",
            f"clinics and needles can give from 0 to {about(found.most_new_infections)} a year "
            f"among {about(value_at(setting, 'figures.infected'))} infected; give a count in that "
            "range, or raise setting.figures.infected or setting.figures.injectors",
            stack.place_of(f"setting.{TOTAL}"),
        )
    ranges = {
        key: x
        for key, x in found.ranges.items()
        if is_ours(stack, f"setting.{key}") and not stack.is_users(f"{INTERVALS}.{key}")
    }
    if stack.is_users(_ANTIBODY):  # Their prevalence could else be moved past this.
        ranges.pop(PREVALENCE, None)
    else:  # The fit gives this its value afterwards.
        yield rule_layer({_ANTIBODY: 1.0}, "")
    ranges = _adding_up(
        with_values(setting, {key: x[1] for key, x in ranges.items()}), ranges, stack
    )
    for key, (low, value, high) in ranges.items():
        before = stack.sourced(f"setting.{key}")
        assert before
        was = about(value_at(setting, key))
        source = f"{DERIVED} {was}, {_HOW}; that is from: {before.citation}"
        yield rule_layer({f"setting.{key}": rounded(value)}, source)
        ends = rounded([low, high]) if rounded(low) < rounded(high) else None
        yield rule_layer({f"{INTERVALS}.{key}": ends}, f"{DERIVED} {_HOW}")
    if not stack.is_users("setting.correlation") and found.correlation.keys[1:]:
        # The total comes last. Left out, the user's own is drawn free of the candidates' limits.
        last = None if TOTAL in ranges else -1
        keys, matrix = found.correlation.keys[:last], found.correlation.matrix[:last]
        correlation = {
            "setting.correlation.keys": list(keys),
            "setting.correlation.matrix": [x[:last] for x in matrix],
        }
        yield rule_layer(correlation, f"{DERIVED} from weighing the figures together")
    total = ranges[TOTAL][1] if TOTAL in ranges else given
    if not (is_from_peers or 1 / _FAR_APART < total / given < _FAR_APART):
        notice = (
            f"The figures disagree: {about(given)} new infections a year are too "
            f"{'few' if total > given else 'many'} for the number infected and those who inject. "
            f"Weighed together, they give {about(total)}."
        )
        yield Layer({}, notices=(notice,))


def _adding_up(medians: Setting, ranges: Ranges, stack: Stack) -> Ranges:
    """Return our ranges scaled so that the two routes give the total, as medians alone do not.

    Our routes follow the total, unless the user gave a route and left the total to us.
    """
    routes = dict(zip((CLINICS, NEEDLES), baseline.by_route(medians), strict=True))
    total, ours = value_at(medians, TOTAL), [x for x in routes if x in ranges]
    theirs = sum(x for key, x in routes.items() if key not in ours)
    if TOTAL in ranges and theirs:
        scaled, factor = [TOTAL], sum(routes.values()) / total
    elif theirs <= total and (free := sum(routes[x] for x in ours)):
        scaled, factor = ours, (total - theirs) / free
    elif math.isclose(theirs, total, rel_tol=fit.TOLERANCE):
        return ranges
    else:
        own = series_of(f"setting.{x}" for x in routes if x not in ours)
        problem = f"it is {about(total)}, but with {own} there are {about(theirs)}; leave one out"
        raise KeyedError(f"setting.{TOTAL}", problem, stack.place_of(f"setting.{TOTAL}"))
    return ranges | {x: tuple(float(factor * y) for y in ranges[x]) for x in scaled}
