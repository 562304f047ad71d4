"""Rules that adjust what the user left alone, where their own values leave no place for it.

Each is given the merged stack, and yields the layers that it adds. A layer's source says how its
values were derived, and its notice tells the user. Values that make no sense are left alone, for
the schema to refuse.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hcvjax._errors import KeyedError, series_of
from hcvjax._files import CONF
from hcvjax.inputs import sources
from hcvjax.inputs.stack import DERIVED, Layer, Origin, Stack, leaving_out, nested, rule_layer
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.fields import SHARE
from hcvjax.schema.levers import NO_CARE, ROLES, in_years
from hcvjax.schema.quantities import finite_number, is_by_year

Rule = Callable[[Stack], Iterator[Layer]]
_SURVEY = "setting.survey"
_YEAR = f"{_SURVEY}.year"
_CALIBRATION = "setting.calibration"
_BIRTHS = "setting.people.births_per_1000_per_year"
# A user who gives one of these has made the setting another place, or another time.
_OF_THE_PLACE = ("setting.real_population", _YEAR, f"{_SURVEY}.rna_prevalence")
_NO_NUMBER = (ValueError, TypeError)
_ROUNDING = 1e-9


def own_name_takes_no_presets_title(stack: Stack) -> Iterator[Layer]:
    """Show a strategy that the user has named under that name."""
    has_title = stack.value("strategy.title") is not None
    if has_title and stack.is_users("strategy.name") and not stack.is_users("strategy.title"):
        yield rule_layer({"strategy.title": None}, f"{DERIVED} none, as the name is your own")


def a_countrys_prevalences_follow_the_users(stack: Stack) -> Iterator[Layer]:
    """Derive a country's antibodies from the user's virus, or its virus from too few antibodies."""
    rna, antibody = (stack.sourced(f"{_SURVEY}.{x}_prevalence") for x in ("rna", "antibody"))
    if not (rna and antibody and Origin.COUNTRY in (rna.origin, antibody.origin)):
        return
    with suppress(*_NO_NUMBER, ZeroDivisionError):
        viraemic, how = _share_who_stay_infected(stack)
        now, ever = (
            np.array([*map(SHARE.read_number, np.ravel(x.value).tolist())]) for x in (rna, antibody)
        )
        if rna.is_users:
            values = np.minimum(now / viraemic, 1).tolist()
            source = f"{DERIVED} from your prevalence, {how}"
            yield rule_layer({f"{_SURVEY}.antibody_prevalence": values}, source)
        elif antibody.is_users and (now > ever).any():
            why = f"from your {_SURVEY}.antibody_prevalence, {how}; ours would be above it"
            yield _derived(f"{_SURVEY}.rna_prevalence", (ever * viraemic).tolist(), why)


def own_antibodies_hold_the_cured(stack: Stack) -> Iterator[Layer]:
    """Stop adding those cured before to antibodies that the user has measured."""
    key, antibody = f"{_SURVEY}.adds_cured", f"{_SURVEY}.antibody_prevalence"
    adds = stack.sourced(key)
    is_open = adds is not None and adds.value and adds.origin is not Origin.COMMAND_LINE
    if is_open and stack.is_users(antibody) and stack.is_later(antibody, key):
        yield rule_layer({key: False}, f"{DERIVED} no, as your survey counts them")


def injectors_antibodies_reach_their_rna(stack: Stack) -> Iterator[Layer]:
    """Raise the share of injectors ever infected to the user's infected now, for a fit to set."""
    key = f"{_SURVEY}.injector_antibody_prevalence"
    if stack.value("setting.figures.injectors") is not None and not stack.is_users(key):
        with suppress(*_NO_NUMBER):
            rna = SHARE.read_number(stack.value(f"{_SURVEY}.injector_rna_prevalence"))
            if rna > SHARE.read_number(stack.value(key)):
                yield rule_layer({key: rna}, f"{DERIVED} no less than those infected now")


def prevalence_follows_own_bands(stack: Stack) -> Iterator[Layer]:
    """Derive one prevalence from the user's other, where ours is for other ages than theirs."""
    if not stack.is_users(f"{_SURVEY}.from_age_years"):
        return
    rna = f"{_SURVEY}.rna_prevalence"
    antibody = f"{_SURVEY}.antibody_prevalence"
    for theirs, ours in ((rna, antibody), (antibody, rna)):
        leaf = stack.sourced(ours)
        if stack.is_users(theirs) and leaf and not (leaf.is_users or leaf.origin is Origin.RULE):
            with suppress(*_NO_NUMBER, ZeroDivisionError):
                viraemic, how = _share_who_stay_infected(stack)
                factor = viraemic if ours == rna else 1 / viraemic
                values = [min(SHARE.read_number(x) * factor, 1.0) for x in stack.value(theirs)]
                if isinstance(stack.value(ours), list):
                    yield _derived(ours, values, f"from your {theirs}, {how}")


def injectors_rna_fits_under_antibodies(stack: Stack) -> Iterator[Layer]:
    """Lower a shipped share of injectors infected now, if it passes the user's ever infected."""
    rna = f"{_SURVEY}.injector_rna_prevalence"
    antibody = f"{_SURVEY}.injector_antibody_prevalence"
    if _has_shipped_survey(stack) and not stack.is_users(rna):
        with suppress(*_NO_NUMBER):
            ever = SHARE.read_number(stack.value(antibody))
            if (shipped := SHARE.read_number(stack.value(rna))) > ever:
                viraemic, how = _share_who_stay_infected(stack)
                yield _derived(
                    rna,
                    ever * viraemic,
                    f"{viraemic:.3g} times your {antibody}, {how}; the setting's own {shipped:g} "
                    "would be above that",
                )


def latest_kind_of_stages_holds(stack: Stack) -> Iterator[Layer]:
    """Drop the stages by age where the user has since given all eight shares for all ages."""
    key = f"{_SURVEY}.stage_shares_by_age"
    by_age = stack.sourced(key)
    if by_age is None or by_age.value is None:
        return
    shares = dict(stack.leaves(f"{_SURVEY}.stage_shares"))
    later = [name for name, x in shares.items() if x.is_users and x.height > by_age.height]
    if later and len(later) < len(shares):
        raise KeyedError(
            later[0],
            f"the stages are by age here, so this would go unused; give all eight shares, or set "
            f"a band, such as {key}.0",
        )
    if later:
        yield from leaving_out(stack, [key], f"you gave {_SURVEY}.stage_shares after it")


def stages_fill_what_is_left(stack: Stack) -> Iterator[Layer]:
    """Scale a shipped survey's stages to fill what the user's shares of some stages leave."""
    if not _has_shipped_survey(stack):
        return
    with suppress(*_NO_NUMBER, ZeroDivisionError):
        leaves = dict(stack.leaves(f"{_SURVEY}.stage_shares"))
        shares = {key: SHARE.read_number(x.value) for key, x in leaves.items()}
        ours = [key for key, x in leaves.items() if not x.is_users]
        room = 1 - sum(x for key, x in shares.items() if key not in ours)
        if 0 < len(ours) < len(shares) and room >= 0:
            factor = room / sum(shares[key] for key in ours)
            how = f"the setting's own times {factor:.3g}, to add to 1 with your shares"
            notice = f"The other {_SURVEY}.stage_shares are {how}."
            yield rule_layer(
                {key: shares[key] * factor for key in ours},
                f"{DERIVED} {how}",
                notice if abs(factor - 1) > _ROUNDING else "",
                is_borrowed=leaves[ours[0]].is_borrowed,
            )


def care_needs_diagnosis(stack: Stack) -> Iterator[Layer]:
    """Drop a shipped setting's current care, where the user has taken its diagnosis away."""
    if _starts_from_survey(stack) and stack.value(f"{_SURVEY}.diagnosed_share") is not None:
        return
    neutral = {f"setting.care.{name}": x for name, x in NO_CARE.model_dump(mode="json").items()}
    dropped = {
        key: value
        for key, value in neutral.items()
        if stack.value(key) not in (None, value) and not stack.is_users(key)
    }
    if dropped:
        why = "as it needs a survey start with a diagnosed_share"
        yield rule_layer(
            dropped,
            f"{DERIVED} no care, {why}",
            f"The setting's current care is left out, {why}: {', '.join(dropped)}.",
        )


def births_need_a_calendar(stack: Stack) -> Iterator[Layer]:
    """Hold a shipped path of births at its first value, where there is no calendar."""
    births = stack.value(_BIRTHS)
    if is_by_year(births) and not _has_calendar(stack) and not stack.is_users(_BIRTHS):
        year = min(births, key=int)
        how = f"its path's value in {year}, as there is no calendar"
        is_borrowed = any(x.is_borrowed for _, x in stack.leaves(_BIRTHS))
        yield _derived(_BIRTHS, births[year], how, is_borrowed=is_borrowed)


def late_paths_keep_what_was_there(stack: Stack) -> Iterator[Layer]:
    """Until the user's path of care or of births begins, keep the value that it replaces."""
    if not _has_calendar(stack):
        return
    for key, leaf in [*stack.leaves("setting.care"), *stack.leaves(_BIRTHS)]:
        declared = SCHEMA.at(key)
        if not (leaf.is_users and is_by_year(leaf.value) and declared and declared.quantity):
            continue
        below = leaf.hides.value if leaf.hides else None
        if below is None and key.rpartition(".")[2] in ROLES:
            below = ROLES[key.rpartition(".")[2]].neutral
        if key == _BIRTHS and leaf.hides and leaf.hides.is_borrowed:
            continue  # The path's own first value is nearer than another place's.
        with suppress(*_NO_NUMBER):
            path, earlier = (declared.quantity.read(x) for x in (leaf.value, below))
            assert isinstance(path, dict)
            last = min(path) - 1
            if last >= finite_number(stack.value(_YEAR)):
                kept = {k: x for k, x in earlier.items() if k < last} if is_by_year(earlier) else {}
                kept[last] = in_years(earlier, np.array([last])).item()
                whole = replace(leaf, value={str(k): x for k, x in (kept | path).items()})
                remark = f"{key} keeps its earlier value until your path begins in {last + 1}"
                yield Layer(nested({key: whole}), remarks=(remark,))


def start_follows_the_survey(stack: Stack) -> Iterator[Layer]:
    """Drop a country's first year, if there is no calendar or the survey is later."""
    if (ours := _countrys_year(stack, "start_year")) is None:
        return
    if not _has_calendar(stack):
        yield rule_layer({"start_year": None}, f"{DERIVED} none, as there is no calendar")
    elif (stack.number(_YEAR) or 0) > ours:
        yield rule_layer({"start_year": stack.value(_YEAR)}, f"{DERIVED} the year of the survey")


def horizon_needs_years_ahead(stack: Stack) -> Iterator[Layer]:
    """Drop a country's horizon, if there is no calendar or the programme runs past it."""
    if (ours := _countrys_year(stack, "horizon_year")) is None:
        return
    first = stack.number("start_year") or stack.number(_YEAR) or 0
    if not _has_calendar(stack) or first + (stack.number("programme_years") or 0) - 1 > ours:
        yield rule_layer({"horizon_year": None}, f"{DERIVED} none, as the programme runs past it")


def fit_belongs_to_its_place(stack: Stack) -> Iterator[Layer]:
    """Drop a shipped setting's observations and its fit's spread, where they no longer apply."""
    targets = stack.leaves(f"{_CALIBRATION}.targets")
    causes = [key for key, x in targets if x.is_users and x.value not in (None, {})]
    causes += [key for key in _OF_THE_PLACE if stack.is_users(key)]
    why = f"as you gave {causes[0]}" if causes else "as there is no calendar"
    empty: dict[str, object] = {
        f"{_CALIBRATION}.observations": {},
        f"{_CALIBRATION}.uncertainty": None,
    }
    dropped = {key: x for key, x in empty.items() if stack.value(key) and not stack.is_users(key)}
    if dropped and (causes or not _has_calendar(stack)):
        yield rule_layer(
            dropped,
            f"{DERIVED} none, {why}",
            f"The setting's own {series_of(dropped)} no longer apply, {why}; its transmission is "
            "still as they fitted it.",
        )


def deaths_from_injecting_bring_their_rules(stack: Stack) -> Iterator[Layer]:
    """Give a setting in which people die of injecting a country's values for what prevents that.

    In the paper treatment ends injecting, and antivirals would get the credit for those lives.
    """
    shared = sources.document_at(CONF / "country.yaml")
    with suppress(*_NO_NUMBER):
        if finite_number(stack.value("setting.injecting.extra_deaths_per_year")):
            for name in ("quit_on_treatment_probability", "opioid_therapy_death_ratio"):
                key, value = f"setting.injecting.{name}", shared.values["injecting"][name]
                if not stack.is_users(key) and finite_number(stack.value(key)) == 1:
                    yield _derived(key, value, "a country's value, as people die of injecting")


RULES: tuple[Rule, ...] = (
    deaths_from_injecting_bring_their_rules,
    own_name_takes_no_presets_title,
    a_countrys_prevalences_follow_the_users,
    own_antibodies_hold_the_cured,
    injectors_antibodies_reach_their_rna,
    prevalence_follows_own_bands,
    injectors_rna_fits_under_antibodies,
    latest_kind_of_stages_holds,
    stages_fill_what_is_left,
    care_needs_diagnosis,
    births_need_a_calendar,
    late_paths_keep_what_was_there,
    fit_belongs_to_its_place,
    start_follows_the_survey,
    horizon_needs_years_ahead,
)


def _derived(key: str, value: object, how: str, *, is_borrowed: bool = False) -> Layer:
    """Return the layer of one derived value, whose notice gives the value and says how."""
    numbers = value if isinstance(value, list) else [value]
    shown = ", ".join(f"{x:.4g}" if isinstance(x, float) else str(x) for x in numbers)
    notice = f"{key} was derived, and is {shown}: {how}. Give your own to replace it."
    return rule_layer({key: value}, f"{DERIVED} {how}", notice, is_borrowed=is_borrowed)


def _share_who_stay_infected(stack: Stack) -> tuple[float, str]:
    """Return the share of those with antibodies who have the virus, and the words that say why."""
    clearance = SHARE.read_number(stack.value("setting.disease.clearance_probability"))
    return 1 - clearance, f"as {clearance * 100:.3g}% of infections clear"


def _countrys_year(stack: Stack, key: str) -> float | None:
    """Return a key's year if it is still the one that a country came with, and else None."""
    leaf = stack.sourced(key)
    return leaf.number if leaf and leaf.origin is Origin.COUNTRY else None


def _starts_from_survey(stack: Stack) -> bool:
    return bool(stack.value("setting.start") == "survey")


def _has_calendar(stack: Stack) -> bool:
    return _starts_from_survey(stack) and stack.value(_YEAR) is not None


def _has_shipped_survey(stack: Stack) -> bool:
    """Say whether the survey is a real one that came with a setting or a country."""
    return stack.value(_YEAR) is not None and not stack.is_users(_YEAR)
