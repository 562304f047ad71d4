"""Reads `key=value` overrides in Hydra's grammar, and says what a wrong one may have meant."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from hydra import errors
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override

from hcvjax._errors import HcvjaxError
from hcvjax.inputs.config import leaves, value_at
from hcvjax.inputs.study import Study

_PATH_KEYS = (".dir", ".file", "setting_file", ".location")
_OPEN_GROUPS = ("study.ranges", "study.distributions", "setting.calibration.parameters")


def parse(overrides: Sequence[str]) -> list[Override]:
    if sum(text.startswith("setting_file=") for text in overrides) > 1:
        raise HcvjaxError("setting_file is given twice; put both files' keys in one")
    parser, parsed = OverridesParser.create(), []
    for text in overrides:
        key, _, value = text.partition("=")
        # As a sweep, 5,000 would be 5 and 0.
        if re.fullmatch(r"[1-9]\d{0,2}(,\d{2,3})*,0\d\d(,\d{3})*", value):
            raise HcvjaxError(f"{text} is unclear; write {value.replace(',', '')}")
        # Hydra's grammar refuses many ordinary paths, such as those with brackets or accents.
        is_path = key.endswith(_PATH_KEYS) and value not in ("", "null")
        if is_path and not re.search(r"""^['"]|,\S|\$\{""", value):
            text = key + "='" + value.replace("'", "\\'") + "'"
        try:
            parsed.append(parser.parse_overrides([text])[0])
        except errors.HydraException:
            raise HcvjaxError(
                f"{text}: not an override; write key=value, a list as key=[1,2], and quote other "
                "punctuation as key=\"'text'\""
            ) from None
    return parsed


def expand(overrides: Sequence[str]) -> list[list[str]]:
    """The overrides of each job of a sweep."""
    parsed = parse(overrides)
    try:
        return BasicSweeper.split_arguments(parsed, None)[0]
    except (errors.HydraException, AssertionError, ValueError, TypeError):
        raise HcvjaxError(
            "this sweep has no end; list values as key=1,2,3 or key=range(1,4)"
        ) from None


def check_key(key: str, known: Mapping[str, Any]) -> None:
    """Raises, with the likeliest remedy, if `known` lacks the key."""
    try:
        value_at(known, key)
    except HcvjaxError as error:
        group, _, name = key.rpartition(".")
        longer = [other for other, _ in leaves(known) if other.endswith(f".{key}")]
        studies = [
            get_args(study.model_fields["name"].annotation)[0]
            for study in get_args(get_args(Study)[0])
            if group == "study" and name in study.model_fields
        ]
        if longer:
            raise HcvjaxError(f"{key}: unknown key; did you mean {' or '.join(longer)}?") from None
        if studies:
            raise HcvjaxError(
                f"{key}: this study has no such key; use study={' or '.join(studies)}"
            ) from None
        if group in _OPEN_GROUPS:
            raise HcvjaxError(f"{error} (to add a new one, write +{key}=...)") from None
        raise
