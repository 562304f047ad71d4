"""Validate values against the schema, and turn the first fault into one line."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from hcvjax._errors import HcvjaxError, KeyedError, suggest
from hcvjax.schema.declarations import declaration_of
from hcvjax.schema.fields import KeyGroup
from hcvjax.schema.keys import AnySection, value_at, with_values


def validated(
    section: type[AnySection],
    values: Mapping[str, Any],
    place_of: Callable[[str], str] = lambda _: "",
    within: str = "",
) -> AnySection:
    """Return `values` as a section, or raise for their first fault.

    `place_of` gives the file and line of a key, and `within` is the section's own key.
    """
    try:
        return section.model_validate(values)
    except ValidationError as error:
        faults = error.errors()
    # A misspelt key also shows as a missing one, and the spelling is the cause.
    fault = min(faults, key=lambda each: each["type"] != "extra_forbidden")
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, KeyedError):  # A check of several keys names the one to mend.
        raise KeyedError(cause.key, cause.problem, place_of(cause.key))
    key = ".".join(filter(None, [within, *map(str, fault["loc"])]))
    raise KeyedError(key, _problem_of(section, fault), place_of(key))


def with_validated_values(
    section: AnySection, changes: Mapping[str, Any], blame: str
) -> AnySection:
    """Return a validated copy with other values. A fault is laid at the key `blame`."""
    try:
        for key in changes:
            value_at(section, key)
        return validated(type(section), with_values(section, changes).model_dump(warnings=False))
    except HcvjaxError as error:
        raise KeyedError(blame, str(error)) from None


def _problem_of(section: type[KeyGroup], fault: ErrorDetails) -> str:
    """Return the cause and the remedy, in place of Pydantic's own words."""
    kind = fault["type"]
    if kind == "extra_forbidden":
        *parents, name = map(str, fault["loc"])
        group = declaration_of(section).at(parents)
        known = group.section.model_fields if group and group.section else ()
        return f"unknown key; {suggest(name, known)}"
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    if kind == "missing" or (kind == "string_type" and fault["input"] is None):
        return "a value is missing; give one"
    if kind in ("model_type", "dict_type"):
        return f"{fault['input']!r} stands where a group of keys belongs; set a key inside it"
    if kind == "tuple_type":
        return f"{fault['input']!r} is not a list; write one, such as [0.1, 0.2]"
    return f"{fault['input']!r} is not allowed; {fault['msg'][0].lower()}{fault['msg'][1:]}"
