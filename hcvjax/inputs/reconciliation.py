"""Reconcile a setting's figures before its fit: the user's word holds, and ours are weighed.

Each rule is given the valid setting and its stack, and yields the layers that it adds.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hcvjax._errors import KeyedError, series_of
from hcvjax.countries import ages, baseline, first_year, fit
from hcvjax.countries.build import CountryFacts, rounded
from hcvjax.countries.estimates import about
from hcvjax.countries.weighing import (
    ANCHORS,
    CLINICS,
    MOST_HELD_BY_INJECTORS,
    NEEDED,
    NEEDLES,
    PREVALENCE,
    TOTAL,
    WEIGHED,
    Ranges,
    Weighed,
    weigh,
)
from hcvjax.inputs.interval_rules import SHARES_OF_COUNTS, check
from hcvjax.inputs.stack import DERIVED, Layer, Origin, Sourced, Stack, rule_layer
from hcvjax.schema.figures import Correlated
from hcvjax.schema.intervals import INTERVALS
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.quantities import finite_number
from hcvjax.schema.setting import Setting

_FIGURES = "setting.figures"
_INFECTED = f"{_FIGURES}.infected"
_INJECTORS = f"{_FIGURES}.injectors"
_RNA = "setting.survey.rna_prevalence"
_INJECTORS_RNA = "setting.survey.injector_rna_prevalence"
_POPULATION = "setting.real_population"
HIGHEST_PREVALENCE = 0.3
# The scales of the error in new infections, in logarithms. The first is how far other
# sources lie from WHO across countries, and the others are assumed.
_PUBLISHED, _FROM_PEERS, _USERS = 0.4, 0.7, 0.2
_FAR_APART = 2  # The report names a published figure that is missed by more than this factor.
_ANTIBODY = "setting.survey.injector_antibody_prevalence"
_SHARE = "setting.figures.share_from_injecting"
_HOW = "weighed with the other figures"
_DECIDE_A_COUNT = _POPULATION, "setting.people.age_table", "setting.survey.from_age_years"
# A figure that is given after one of these replaces it, since the two say the same.
SAID_BY_A_FIGURE = (
    *SHARES_OF_COUNTS.values(),
    *("survey.antibody_prevalence", "survey.injector_antibody_prevalence"),
)
_ROUTES = (
    *("infected", "new_infections", "injectors"),
    *("injector_incidence_ratio", "clinic_infections_per_infected"),
)
_AGES = "infected", "older_prevalence_ratio"
_LIVERS = (*_AGES, "deaths", "treated_before", "cured_cirrhosis_ratio", "earlier_infections_ratio")
_COURSES = "infected", "courses", "newly_diagnosed_share"
# These keys follow more figures than that of their own step.
_FITTED_TO = {
    **dict.fromkeys(("survey.rna_prevalence", "survey.antibody_prevalence"), _AGES),
    **dict.fromkeys(("disease.fibrosis_pace", fit.STAGES_BY_AGE), _LIVERS),
    **dict.fromkeys(("injecting.sharing_probability", "clinics.infection_probability"), _ROUTES),
    **dict.fromkeys(("care.start_probability", "care.return_per_year"), _COURSES),
}


def is_held(stack: Stack, key: str, figure: str) -> bool:
    """Say whether the user gave a key of the setting, so that the fit must leave it.

    A later figure replaces a share that says the same, and what a file records of an earlier fit.
    """
    names = _FITTED_TO.get(key, (figure,) if figure == "injectors" else (figure, "infected"))
    figures = filter(None, (stack.sourced(f"setting.figures.{x}") for x in names))
    given = [y.height for x in figures for y in x.history() if y.is_users]
    leaves = [x for _, x in stack.leaves(f"setting.{key}") if x.value is not None]
    if key == fit.STAGES_BY_AGE:
        leaves += [x for _, x in stack.leaves("setting.survey.stage_shares")]
    gives_way = key in SAID_BY_A_FIGURE
    return any(
        (x.is_users or x.restates_users)
        and (x.height >= max(given, default=0) or not (gives_way or x.height in given))
        for x in leaves
    )


def _counts_by_shares(setting: Setting) -> dict[str, float]:
    """Return what the survey's shares make of the figures in `SHARES_OF_COUNTS`."""
    return {
        "infected": first_year.prevalence_of(setting) * setting.real_population,
        "injectors": setting.survey.injecting_prevalence * setting.real_population,
    }


def counts_follow_the_people(setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Work a count out again where the user has since given its share, or another population."""
    for name, own in _counts_by_shares(setting).items():
        count, share = getattr(setting.figures, name), SHARES_OF_COUNTS[name]
        figure, key = f"{_FIGURES}.{name}", f"setting.{share}"
        if count is None or not (stack.is_later(key, figure) or is_held(stack, share, name)):
            yield from _in_step(setting, stack, name, _POPULATION)
        elif not math.isclose(own, count, rel_tol=fit.TOLERANCE):
            if _is_typed(stack, figure) and _is_typed(stack, key):
                raise KeyedError(figure, f"your {key} makes it {about(own)}; leave one of them out")
            leaf = stack.sourced(figure)
            notice = f"Your {key} makes {figure} {about(own)}, in place of {about(count)}."
            notice = "" if leaf and leaf.is_stand_in else notice
            source = f"{DERIVED} from your {key}"
            yield rule_layer({figure: rounded(own)}, source, notice, restates_users=True)
    for name in ("treated_before", "courses"):
        yield from _in_step(setting, stack, name, _POPULATION)


def yearly_counts_follow_the_infected(setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Keep the new infections and the deaths in proportion to a later number infected."""
    count_leaf, share_leaf = stack.sourced(_INFECTED), stack.sourced(_RNA)
    replaced = count_leaf.hides if count_leaf and count_leaf.origin is Origin.RULE else None
    if replaced and replaced.is_users and share_leaf and replaced.height == share_leaf.height:
        return  # A file's count disagreed with its own prevalence, which says nothing of the rest.
    for name in ("new_infections", "deaths"):
        yield from _in_step(setting, stack, name, _INFECTED)


def _in_step(setting: Setting, stack: Stack, name: str, cause: str) -> Iterator[Layer]:
    """Move a figure in proportion to the key `cause`, if that was given after it."""
    key = f"{_FIGURES}.{name}"
    count = getattr(setting.figures, name)
    before, now = stack.number_before(cause, key), stack.number(cause)
    if count and before and now and not _is_own_word(stack, key):
        value = count * now / before
        source = f"{DERIVED} the earlier figure, in step with {cause}"
        remark = f"{key} moved in step with {cause}, to {about(value)}"
        yield replace(rule_layer({key: rounded(value)}, source), remarks=(remark,))


def _is_own_word(stack: Stack, key: str) -> bool:
    """Say whether the user typed a figure, or gave it over a country's, so that it never moves.

    One in a file that stands alone may be a template's, and follows what is said after it.
    """
    leaf = stack.sourced(key)
    if leaf is None or not leaf.is_users:
        return False
    return leaf.latest_from(Origin.COUNTRY) is not None or leaf.origin is Origin.COMMAND_LINE


def _is_typed(stack: Stack, key: str) -> bool:
    said = _as_said(stack, key)
    return said is not None and said.origin is Origin.COMMAND_LINE


def check_infected(setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Raise for counts that no fit could give."""
    figures = setting.figures
    key = _INFECTED if stack.is_users(_INFECTED) or not stack.is_users(_RNA) else _RNA
    prevalence = (figures.infected or 0) / setting.real_population
    if figures.infected is not None and not 0 < prevalence <= HIGHEST_PREVALENCE:
        remedy = f"a share above 0 and up to {HIGHEST_PREVALENCE:g}, such as 0.005 for 0.5%"
        if key == _INFECTED:
            remedy = (
                f"a count above 0 and up to {about(HIGHEST_PREVALENCE * setting.real_population)}"
            )
        problem = f"{prevalence:.1%} of the people cannot be fitted; give {remedy}"
        raise stack.fault(key, problem)
    most = {
        "injectors": fit.MOST_INJECTING * setting.real_population,
        "new_infections": HIGHEST_PREVALENCE * setting.real_population,
        "treated_before": HIGHEST_PREVALENCE * setting.real_population,
    }
    # An acute infection lasts half a year, so those of a year cannot be far over the infected.
    is_own = stack.is_users(f"{_FIGURES}.new_infections")
    if is_own and figures.infected and (figures.new_infections or 0) > 2 * figures.infected:
        key = f"{_FIGURES}.new_infections"
        problem = (
            f"{about(figures.new_infections or 0)} a year would leave more than the "
            f"{about(figures.infected)} infected; lower it, or raise {_INFECTED}"
        )
        raise stack.fault(key, problem)
    for name, limit in most.items():
        if (count := getattr(figures, name) or 0) > limit:
            key = f"{_FIGURES}.{name}"
            problem = (
                f"{about(count)} among {setting.real_population:,} people cannot be fitted; give a "
                f"count up to {about(limit)}"
            )
            raise stack.fault(key, problem)
    yield from ()


def injectors_hold_only_some(setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Lower a figure of ours by which people who inject would hold most of the infected."""
    figures = setting.figures
    if not (figures.infected and figures.injectors):
        return
    rna = setting.survey.injector_rna_prevalence
    held = figures.injectors * rna / figures.infected
    factor = MOST_HELD_BY_INJECTORS / max(held, MOST_HELD_BY_INJECTORS)
    ours = [key for key in (_INJECTORS_RNA, _INJECTORS) if is_ours(stack, key)]
    contradiction = (
        f"{about(figures.injectors)} people who inject, {rna:.0%} of them "
        f"infected, would make {held:.0%} of the {about(figures.infected)} infected"
    )
    if not ours and held > 1:
        raise KeyedError(_INJECTORS, f"{contradiction}; lower one of the two")
    if not ours or factor == 1:
        return
    key = ours[0]
    before = rna if key == _INJECTORS_RNA else figures.injectors
    lowered = f"{before * factor:.0%}" if key == _INJECTORS_RNA else about(before * factor)
    what = "prevalence" if key == _INJECTORS_RNA else "number"
    how = f"lowered so that they hold {MOST_HELD_BY_INJECTORS:.0%} of the infected"
    notice = f"The figures disagree: {contradiction}. Their {what} is lowered to {lowered}."
    yield rule_layer({key: rounded(before * factor)}, f"{DERIVED} {how}", notice)


def is_ours(stack: Stack, key: str) -> bool:
    """Say whether a value is neither the user's, nor worked out from a share that they gave."""
    leaf = stack.sourced(key)
    return leaf is not None and not (leaf.is_users or leaf.restates_users)


def one_prevalence_keeps_our_ages(setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Spread a single prevalence over a country's pattern by age, as a count would be."""
    survey, leaf = setting.survey, stack.sourced(_RNA)
    ours = leaf and leaf.latest_from(Origin.COUNTRY)
    is_single = len(survey.rna_prevalence) == 1 and stack.is_users(_RNA)
    if not (ours and is_single and setting.figures.older_prevalence_ratio):
        return
    if stack.is_users("setting.survey.from_age_years"):
        return
    as_in_the_country = with_values(setting, {"survey.rna_prevalence": tuple(ours.value)})
    tilted = ours.value * ages.tilt_of(as_in_the_country)
    pattern = tilted / first_year.prevalence_of(setting, tuple(tilted))
    names = "rna_prevalence", "antibody_prevalence"
    single = {f"setting.survey.{x}": getattr(survey, x) for x in names}
    spread = {k: np.minimum(x * pattern, 1).tolist() for k, x in single.items() if len(x) == 1}
    is_final = is_held(stack, "survey.rna_prevalence", "infected")  # A later count would scale it.
    yield rule_layer(
        spread, f"{DERIVED} your own, by age as in the country", restates_users=is_final
    )


def own_survey_keeps_its_ages(setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Leave the pattern by age alone, where the user's prevalence has one of its own."""
    ratio = setting.figures.older_prevalence_ratio
    key = f"{_FIGURES}.older_prevalence_ratio"
    is_own = is_held(stack, "survey.rna_prevalence", "infected")
    if (
        ratio
        and is_own
        and not math.isclose(ages.older_ratio_of(setting), ratio, rel_tol=fit.TOLERANCE)
    ):
        if stack.is_later(key, _RNA):
            raise KeyedError(key, f"{_RNA} gives the pattern by age too; leave one of them out")
        yield rule_layer({key: None}, f"{DERIVED} none, as the prevalence by age is your own")


RULES = (
    counts_follow_the_people,
    check_infected,
    yearly_counts_follow_the_infected,
    injectors_hold_only_some,
    one_prevalence_keeps_our_ages,
    own_survey_keeps_its_ages,
)


def sources_together(setting: Setting, stack: Stack, estimate: CountryFacts) -> Iterator[Layer]:
    """Move our figures to where they agree best. The user's own stay as they are."""
    if any(value_at(setting, x) is None for x in NEEDED):
        return
    for key, ends in setting.intervals.items():
        if ends and key in (*ANCHORS, *WEIGHED):
            check(stack, key, value_at(setting, key), ends)
    yield from _share_has_no_say(stack)
    is_from_peers = TOTAL in estimate.gaps
    found = _weighed(setting, stack, _FROM_PEERS if is_from_peers else _PUBLISHED)
    if found is None:
        return
    ranges = {
        key: x
        for key, x in found.ranges.items()
        if is_ours(stack, f"setting.{key}") and not stack.is_users(f"{INTERVALS}.{key}")
    }
    if stack.is_users(_ANTIBODY):  # Their prevalence could else be moved past this.
        ranges.pop(PREVALENCE, None)
    else:  # The fit gives this its value afterwards.
        yield rule_layer({_ANTIBODY: 1.0}, "")
    medians = with_values(setting, {key: x[1] for key, x in ranges.items()})
    ranges = _adding_up(medians, ranges, stack)
    yield from _layers_of(ranges, setting, stack)
    if not stack.is_users("setting.correlation") and found.correlation.keys[1:]:
        yield _correlation_layer(found.correlation, has_total=TOTAL in ranges)
    if TOTAL in ranges and not is_from_peers:
        yield from _disagreement(value_at(setting, TOTAL), ranges[TOTAL][1])


def _share_has_no_say(stack: Stack) -> Iterator[Layer]:
    """Refuse a share from injecting that is typed over the routes' figures, or warn of a file's."""
    if stack.is_later(_SHARE, f"setting.{CLINICS}") and stack.is_users(_SHARE):
        remedy = f"give setting.{NEEDLES} or setting.{CLINICS}"
        if _is_typed(stack, _SHARE):
            raise KeyedError(_SHARE, f"each route has a figure of its own; {remedy}")
        yield Layer({}, notices=(f"{_SHARE} has no effect, as each route has a figure; {remedy}.",))


def _weighed(setting: Setting, stack: Stack, our_scale: float) -> Weighed | None:
    """Weigh the figures, or raise if no candidate gives the user's own new infections."""
    is_users = stack.is_users(f"setting.{TOTAL}")
    may_grow = any(stack.is_users(f"setting.{x}") for x in (TOTAL, NEEDLES, CLINICS))
    found = weigh(setting, _USERS if is_users else our_scale, may_grow)
    if found and is_users and value_at(setting, TOTAL) > found.most_new_infections:
        raise stack.fault(
            f"setting.{TOTAL}",
            f"clinics and needles can give from 0 to {about(found.most_new_infections)} a year "
            f"among {about(value_at(setting, 'figures.infected'))} infected; give a count in that "
            "range, or raise setting.figures.infected or setting.figures.injectors",
        )
    return found


def _layers_of(ranges: Ranges, setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Yield each weighed value, which cites the figure that it replaces, and its interval."""
    for key, (low, value, high) in ranges.items():
        before = stack.sourced(f"setting.{key}")
        assert before
        was = about(value_at(setting, key))
        source = f"{DERIVED} {was}, {_HOW}; that is from: {before.citation}"
        yield rule_layer({f"setting.{key}": rounded(value)}, source)
        ends = rounded([low, high]) if rounded(low) < rounded(high) else None
        yield rule_layer({f"{INTERVALS}.{key}": ends}, f"{DERIVED} {_HOW}")


def _correlation_layer(found: Correlated, *, has_total: bool) -> Layer:
    # The total comes last. Left out, the user's own is drawn free of the candidates' limits.
    last = None if has_total else -1
    correlation = {
        "setting.correlation.keys": list(found.keys[:last]),
        "setting.correlation.matrix": [x[:last] for x in found.matrix[:last]],
    }
    return rule_layer(correlation, f"{DERIVED} from weighing the figures together")


def _disagreement(published: float, weighed: float) -> Iterator[Layer]:
    if not 1 / _FAR_APART < weighed / published < _FAR_APART:
        notice = (
            f"The figures disagree: {about(published)} new infections a year are too "
            f"{'few' if weighed > published else 'many'} for the number infected and those who "
            f"inject. Weighed together, they give {about(weighed)}."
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
        raise stack.fault(f"setting.{TOTAL}", problem)
    return ranges | {x: tuple(float(factor * y) for y in ranges[x]) for x in scaled}


def check_counts_agree(setting: Setting, stack: Stack) -> None:
    """Raise if one file gives a count and a share that contradict each other.

    Either could be the edit, and the other what it was meant to replace.
    """
    if setting.start != "survey":
        return
    for name, implied in _counts_by_shares(setting).items():
        key, share = f"{_FIGURES}.{name}", SHARES_OF_COUNTS[name]
        count, own = _as_said(stack, key), _as_said(stack, f"setting.{share}")
        rest = (_as_said(stack, x) for x in _DECIDE_A_COUNT)
        if not (count and own and count.origin is Origin.FILE and count.height == own.height):
            continue
        if count.value is None or any(x and x.height > count.height for x in rest):
            continue
        stated = finite_number(count.value)
        if not math.isclose(stated, implied, rel_tol=fit.TOLERANCE):
            raise stack.fault(
                key,
                f"it is {stated:.0f}, but the file's {share} gives {implied:.0f}; write "
                f"{implied:.0f} here, and if you meant the count, add {key}={stated:.0f} to the "
                "command",
            )


def _as_said(stack: Stack, key: str) -> Sourced | None:
    """Return the latest value at or under a key that no rule gave."""
    said = (y for _, x in stack.leaves(key) for y in x.history() if y.origin is not Origin.RULE)
    return max(said, key=lambda x: x.height, default=None)
