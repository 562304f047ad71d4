"""This rule lays over a country's figures what they say when they are weighed together."""

from collections.abc import Iterator

from hcvjax._errors import KeyedError
from hcvjax.countries import baseline
from hcvjax.countries.build import Estimate, rounded
from hcvjax.countries.estimates import about
from hcvjax.countries.weighing import (
    ANCHORS,
    CLINICS,
    NEEDED,
    NEEDLES,
    PREVALENCE,
    TOTAL,
    WEIGHED,
    weigh,
)
from hcvjax.inputs.giving_way import is_ours
from hcvjax.inputs.interval_rules import check
from hcvjax.inputs.stack import DERIVED, Layer, Stack, rule_layer
from hcvjax.schema.intervals import INTERVALS
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.setting import Setting

# These are the scales of the error in new infections, in logarithms. The first is how far other
# sources lie from WHO across countries, and the others are assumed.
_PUBLISHED, _FROM_PEERS, _USERS = 0.4, 0.7, 0.2
_FAR_APART = 2  # The report names a published figure that is missed by more than this factor.
_ANTIBODY = "setting.survey.injector_antibody_prevalence"
_HOW = "weighed with the other figures"


def sources_together(setting: Setting, stack: Stack, estimate: Estimate) -> Iterator[Layer]:
    """Move our figures to where they agree best. The user's own stay as they are."""
    is_from_peers = TOTAL in estimate.gaps
    if any(value_at(setting, x) is None for x in NEEDED):
        return
    for key, ends in setting.intervals.items():
        if ends and key in (*ANCHORS, *WEIGHED):
            check(stack, key, value_at(setting, key), ends)
    given = value_at(setting, TOTAL)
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
    ranges = _adding_up(with_values(setting, {key: x[1] for key, x in ranges.items()}), ranges)
    for key, (low, value, high) in ranges.items():
        before = stack.sourced(f"setting.{key}")
        assert before
        was = about(value_at(setting, key))
        source = f"{DERIVED} {was}, {_HOW}; that is from: {before.citation}"
        yield rule_layer({f"setting.{key}": rounded(value)}, source)
        ends = rounded([low, high]) if rounded(low) < rounded(high) else None
        yield rule_layer({f"{INTERVALS}.{key}": ends}, f"{DERIVED} {_HOW}")
    if not stack.is_users("setting.correlation"):
        correlation = {f"setting.correlation.{k}": list(x) for k, x in found.correlation}
        yield rule_layer(correlation, f"{DERIVED} from weighing the figures together")
    total = ranges[TOTAL][1] if TOTAL in ranges else given
    if not (is_from_peers or 1 / _FAR_APART < total / given < _FAR_APART):
        notice = (
            f"The figures disagree: {about(given)} new infections a year are too "
            f"{'few' if total > given else 'many'} for the number infected and those who inject. "
            f"Weighed together, they give {about(total)}."
        )
        yield Layer({}, notices=(notice,))


def _adding_up(
    medians: Setting, ranges: dict[str, tuple[float, float, float]]
) -> dict[str, tuple[float, float, float]]:
    """Return the ranges with our routes scaled to the total, since medians do not add up."""
    routes = dict(zip((CLINICS, NEEDLES), baseline.by_route(medians), strict=True))
    ours = sum(x for key, x in routes.items() if key in ranges)
    left = value_at(medians, TOTAL) - (sum(routes.values()) - ours)
    if not (ours and left > 0):
        return ranges
    factor = float(left / ours)
    return {
        key: (x[0] * factor, x[1] * factor, x[2] * factor) if key in routes else x
        for key, x in ranges.items()
    }
