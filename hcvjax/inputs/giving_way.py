"""These rules settle a setting's figures before its fit: an earlier word gives way to a later one.

Each is given the valid setting and its stack, and yields the layers that it adds.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from hcvjax._errors import KeyedError
from hcvjax.countries import ages, first_year, fit
from hcvjax.countries.build import rounded
from hcvjax.countries.estimates import about
from hcvjax.countries.weighing import MOST_HELD_BY_INJECTORS
from hcvjax.inputs import fitting
from hcvjax.inputs.interval_rules import is_later, number_before
from hcvjax.inputs.stack import DERIVED, Layer, Origin, Stack, rule_layer
from hcvjax.schema.setting import Setting

Rule = Callable[[Setting, Stack], Iterator[Layer]]
_FIGURES = "setting.figures"
_INFECTED = f"{_FIGURES}.infected"
_INJECTORS = f"{_FIGURES}.injectors"
_RNA = "setting.survey.rna_prevalence"
_INJECTORS_RNA = "setting.survey.injector_rna_prevalence"
_POPULATION = "setting.real_population"
HIGHEST_PREVALENCE = 0.3


def counts_follow_shares(setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Work a count out again where the user has since given its share, or another population."""
    shares = {
        "infected": (_RNA, first_year.prevalence_of(setting)),
        "injectors": ("setting.survey.injecting_prevalence", setting.survey.injecting_prevalence),
    }
    for name, (key, share) in shares.items():
        count = getattr(setting.figures, name)
        figure = f"{_FIGURES}.{name}"
        if count is None:
            continue
        if is_later(stack, key, figure) or fitting.is_held(stack, key[len("setting.") :], name):
            own = share * setting.real_population
            if not math.isclose(own, count, rel_tol=fit.TOLERANCE):
                yield _in_place_of(stack, figure, own, count, key)
        elif (before := number_before(stack, _POPULATION, figure)) and not _is_own_word(
            stack, figure
        ):
            yield _moved(figure, count * setting.real_population / before, _POPULATION)


def courses_follow_the_population(setting: Setting, stack: Stack) -> Iterator[Layer]:
    for name in ("treated_before", "courses"):
        key = f"{_FIGURES}.{name}"
        count, before = getattr(setting.figures, name), number_before(stack, _POPULATION, key)
        if count and before and not _is_own_word(stack, key):
            yield _moved(key, count * setting.real_population / before, _POPULATION)


def _in_place_of(stack: Stack, figure: str, own: float, count: float, key: str) -> Layer:
    notice = f"Your {key} makes {figure} {about(own)}, in place of {about(count)}"
    leaf = stack.sourced(figure)
    notice = "" if leaf and leaf.is_stand_in else f"{notice}."
    source = f"{DERIVED} from your {key}"
    return rule_layer({figure: rounded(own)}, source, notice, restates_users=True)


def _moved(key: str, value: float, cause: str) -> Layer:
    layer = rule_layer({key: rounded(value)}, f"{DERIVED} the earlier figure, in step with {cause}")
    return replace(layer, remarks=(f"{key} moved in step with {cause}, to {about(value)}",))


def yearly_counts_follow_the_infected(setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Keep the new infections and the deaths in proportion to a later number infected."""
    infected = setting.figures.infected
    count_leaf, share_leaf = stack.sourced(_INFECTED), stack.sourced(_RNA)
    replaced = count_leaf.hides if count_leaf and count_leaf.origin is Origin.RULE else None
    if replaced and replaced.is_users and share_leaf and replaced.height == share_leaf.height:
        return  # A file's count disagreed with its own prevalence, which says nothing of the rest.
    for name in ("new_infections", "deaths"):
        figure = f"{_FIGURES}.{name}"
        count = getattr(setting.figures, name)
        before = number_before(stack, _INFECTED, figure)
        if count and infected and before and not _is_own_word(stack, figure):
            yield _moved(figure, count * infected / before, _INFECTED)


def _is_own_word(stack: Stack, key: str) -> bool:
    """Say whether the user typed a figure, or gave it over a country's, so that it never moves.

    One in a file that stands alone may be a template's, and follows what is said after it.
    """
    leaf = stack.sourced(key)
    if leaf is None or not leaf.is_users:
        return False
    is_over_a_country = any(x.origin is Origin.COUNTRY for x in leaf.history())
    return is_over_a_country or leaf.origin is Origin.COMMAND_LINE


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
        raise KeyedError(key, problem, stack.place_of(key))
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
        raise KeyedError(key, problem, stack.place_of(key))
    for name, limit in most.items():
        if (count := getattr(figures, name) or 0) > limit:
            key = f"{_FIGURES}.{name}"
            problem = (
                f"{about(count)} among {setting.real_population:,} people cannot be fitted; give a "
                f"count up to {about(limit)}"
            )
            raise KeyedError(key, problem, stack.place_of(key))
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


def own_survey_keeps_its_ages(setting: Setting, stack: Stack) -> Iterator[Layer]:
    """Leave the pattern by age alone, where the user's prevalence has one of its own."""
    ratio = setting.figures.older_prevalence_ratio
    key = f"{_FIGURES}.older_prevalence_ratio"
    is_held = fitting.is_held(stack, "survey.rna_prevalence", "infected")
    if (
        ratio
        and is_held
        and not math.isclose(ages.older_ratio_of(setting), ratio, rel_tol=fit.TOLERANCE)
    ):
        if is_later(stack, key, _RNA):
            raise KeyedError(key, f"{_RNA} gives the pattern by age too; leave one of them out")
        yield rule_layer({key: None}, f"{DERIVED} none, as the prevalence by age is your own")


RULES: tuple[Rule, ...] = (
    counts_follow_shares,
    courses_follow_the_population,
    check_infected,
    yearly_counts_follow_the_infected,
    injectors_hold_only_some,
    own_survey_keeps_its_ages,
)
