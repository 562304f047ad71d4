"""These rules keep a setting file from mixing its own place's values with another's.

Each is given the merged stack, and yields the layers that it adds or raises what it cannot mend.
"""

from collections.abc import Iterator
from itertools import takewhile

from hcvjax._errors import HcvjaxError, series_of
from hcvjax.inputs.file_layers import UserFile
from hcvjax.inputs.stack import DERIVED, Layer, Origin, Sourced, Stack, leaving_out, rule_layer
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.fields import About
from hcvjax.schema.quantities import Kind, finite_number

_MEASURED_TOGETHER = (
    ("survey.antibody_prevalence", "survey.rna_prevalence"),
    ("survey.injector_antibody_prevalence", "survey.injector_rna_prevalence"),
)


def prices_follow_the_currency(stack: Stack, file: UserFile | None) -> Iterator[Layer]:
    """Keep no price in the currency below, where a country or a file has brought another.

    An optional price becomes 0, and a run warns if it then uses it. Over a country, a file must
    give most of those too.
    """
    final = stack.sourced("setting.currency")
    for currency in final.history() if final else ():
        old = currency.hides
        is_new = old is not None and old.value != currency.value
        if not (old and is_new and currency.origin in (Origin.COUNTRY, Origin.FILE)):
            continue
        stale = _prices_left(stack, currency)
        free = [key for key, about in stale.items() if about.is_optional_price]
        if old.origin is Origin.COUNTRY:
            free = [key for key in free if stale[key].is_optional_over_a_country]
        needed = [key.removeprefix("setting.") for key in stale if key not in free]
        is_typed_too = final is not currency and final is not None and final.value == currency.value
        if needed and file and currency.origin is Origin.FILE and not is_typed_too:
            raise HcvjaxError(
                f"{_place(file, 'currency')}: the currency is {currency.value}, but these would "
                f"stay in {old.value}; give them in {currency.value}: {', '.join(needed)}"
            )
        if free and not is_typed_too:
            yield rule_layer(
                dict.fromkeys(free, 0),
                f"{DERIVED} 0, as no price was given in {currency.value}",
                f"These prices were in {old.value}, and are 0 until you give them in "
                f"{currency.value}: {', '.join(free)}.",
            )
        return


def unconverted_prices(stack: Stack) -> Iterator[Layer]:
    """Warn of the prices that a config or the command line has only given another label."""
    final = stack.sourced("setting.currency")
    if final is None or final.origin not in (Origin.OWN_CONFIG, Origin.COMMAND_LINE):
        return
    *_, first = takewhile(lambda x: x.value == final.value, final.history())
    old = first.hides
    if old is None or not first.is_users:
        return
    # The user's prices are taken to be in their new currency, unless given with the old one.
    in_new = {key for key, x in stack.leaves("setting") if x.is_users and x.height > old.height}
    if left := [key for key in _prices_left(stack, first) if key not in in_new]:
        notice = (
            f"setting.currency converts no price, so these are still in {old.value}, though "
            f"reports will say {final.value}; give them in {final.value}: "
            f"{', '.join(key.removeprefix('setting.') for key in left)}."
        )
        yield Layer({}, notices=(notice,))


def _prices_left(stack: Stack, currency: Sourced) -> dict[str, About]:
    """Return the prices that are still in the earlier currency, with what each declares."""
    left = {}
    for key, price in stack.leaves("setting"):
        declared = SCHEMA.at(key)
        if declared is None or declared.kind is not Kind.MONEY or _is_zero(price.value):
            continue
        # The template quotes the default's prices, and marks them as borrowed.
        is_as_in_template = (
            price.height == currency.height
            and price.is_borrowed
            and price.hides is not None
            and price.value == str(price.hides.value)
        )
        if price.height < currency.height or is_as_in_template:
            left[key] = declared.about
    return left


def _is_zero(value: object) -> bool:
    try:
        return finite_number(value) == 0
    except ValueError:
        return True  # It is no price at all, and the schema will say so.


def check_one_kind_of_stages(file: UserFile) -> None:
    """Raise if the file gives the stages both for all ages and by age."""
    by_age = file.layer.at("setting.survey.stage_shares_by_age")
    is_by_age = isinstance(by_age, Sourced) and by_age.value is not None
    if is_by_age and file.layer.at("setting.survey.stage_shares"):
        raise HcvjaxError(
            f"{_place(file, 'survey.stage_shares_by_age')}: survey.stage_shares_by_age replaces "
            "survey.stage_shares, and both are given; delete one of them"
        )


def of_another_place(stack: Stack, file: UserFile) -> Iterator[Layer]:
    """Apply the rules for a file that describes a place of its own, and not a country's."""
    _check_survey(stack, file)
    yield from _names_the_place(stack, file)
    yield from _own_survey_borrows_no_year(stack, file)
    yield from _targets_follow_the_start(stack, file)


def _check_survey(stack: Stack, file: UserFile) -> None:
    """Raise if the file's survey would go unused, or be half its own and half borrowed."""
    survey = file.layer.at("setting.survey")
    names_start = file.layer.at("setting.start") is not None
    if isinstance(survey, dict) and not names_start and stack.value("setting.start") != "survey":
        raise HcvjaxError(
            f"{_place(file, 'survey')}: a burn-in would not use this survey; add the line "
            "`start: survey`"
        )
    for pair in _MEASURED_TOGETHER:
        for stated, missing in (pair, pair[::-1]):
            if file.layer.at(f"setting.{stated}") and not stack.is_users(f"setting.{missing}"):
                raise HcvjaxError(
                    f"{_place(file, stated)}: {stated} is yours, but {missing} would be "
                    "borrowed; give both, even if one is an estimate"
                )


def _names_the_place(stack: Stack, file: UserFile) -> Iterator[Layer]:
    """Name the setting for its file, and call it illustrative, unless the user says otherwise."""
    says_where = any(file.layer.at(f"setting.{x}") for x in ("survey", "real_population"))
    if _is_left_to_us(stack, "setting.name") and (says_where or not file.is_from_python):
        yield rule_layer({"setting.name": file.path.stem}, f"{DERIVED} from the file's name")
    if _is_left_to_us(stack, "setting.illustrative"):
        yield rule_layer({"setting.illustrative": True}, "until the file says otherwise")


def _own_survey_borrows_no_year(stack: Stack, file: UserFile) -> Iterator[Layer]:
    """Drop the year and the share diagnosed of another place's survey."""
    keys = [
        key
        for key in ("setting.survey.year", "setting.survey.diagnosed_share")
        if _is_left_to_us(stack, key) and stack.value(key) is not None
    ]
    if keys and file.layer.at("setting.survey.rna_prevalence"):
        yield rule_layer(
            dict.fromkeys(keys),
            f"{DERIVED} none, as the survey is your own",
            f"Your survey does not borrow {series_of(keys)} from another's; give your own.",
        )


def _targets_follow_the_start(stack: Stack, file: UserFile) -> Iterator[Layer]:
    """Drop the targets of calibration that were meant for the other kind of start."""
    final = stack.sourced("setting.start")
    start = next((x for x in final.history() if x.origin is Origin.FILE), None) if final else None
    if not (start and start.hides and start.hides.value != start.value):
        return
    targets = stack.leaves("setting.calibration.targets")
    keys = [key for key, x in targets if x.value not in (None, {}) and _is_left_to_us(stack, key)]
    yield from leaving_out(stack, keys, f"the start is no longer by {start.hides.value}")


def _is_left_to_us(stack: Stack, key: str) -> bool:
    """Say whether a value came with the setting below the file, and not from the user's word."""
    leaf = stack.sourced(key)
    if leaf is None or not leaf.is_users:
        return True
    return leaf.origin is Origin.OWN_CONFIG and leaf.is_borrowed


def _place(file: UserFile, key: str) -> str:
    return file.layer.places.get(f"setting.{key}", str(file.path))
