"""Read `key=value` overrides, and say what a wrong one may have meant."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra import errors
from hydra.core.override_parser import overrides_parser
from hydra.core.override_parser.types import Override, Quote, QuotedString

from hcvjax._errors import HcvjaxError
from hcvjax._files import CONF
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.keys import leaves, value_at

SEARCH_PATH = "hydra.searchpath"
_FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
# A value in one of these forms is already in Hydra's grammar, and is no plain text.
_QUOTED_OR_SWEPT = re.compile(r"""^['"]|,\S|\$\{|^(choice|range|sort|glob)\(""")


def quoted(text: str) -> str:
    """Return text as one value in Hydra's grammar, whatever its punctuation."""
    return QuotedString(text, Quote.single).with_quotes()


def _holds_text(key: str) -> bool:
    name = key.lstrip("+~")
    declared = SCHEMA.at(name)
    return name in _FOLDER_KEYS or (declared is not None and declared.is_text)


def parse(overrides: Sequence[str]) -> list[Override]:
    """Return the overrides as Hydra reads them, or raise for the first that it cannot."""
    if not __debug__:  # Hydra 1.3 steps through its tokens inside `assert`, which -O removes.
        raise HcvjaxError("Hydra misreads keys under python -O; leave out -O and PYTHONOPTIMIZE")
    for key in ("setting_file", "strategy_file"):
        if sum(text.startswith(f"{key}=") for text in overrides) > 1:
            raise HcvjaxError(f"{key} is given twice; put both files' keys in one")
    parser = overrides_parser.OverridesParser.create()
    parsed = []
    for text in overrides:
        key, _, value = text.partition("=")
        # As a sweep, 5,000 would be 5 and 0.
        if re.fullmatch(r"[1-9]\d{0,2}(,\d{2,3})*,0\d\d(,\d{3})*", value):
            raise HcvjaxError(f"{text} is unclear; write {value.replace(',', '')}")
        # Hydra's grammar refuses much ordinary text, such as a path with brackets or accents.
        if _holds_text(key) and value not in ("", "null") and not _QUOTED_OR_SWEPT.search(value):
            text = f"{key}={quoted(value)}"
        if params := re.fullmatch(r"\+*hydra\.sweeper\.params(?:\.(.+))?", key):
            # Each entry is new, may have dots in its key, and has commas that are not yet a sweep.
            entry = value if value.startswith(("'", '"')) else quoted(value)
            text = "++hydra.sweeper.params=" + (f"{{{params[1]}:{entry}}}" if params[1] else value)
        try:
            parsed.append(parser.parse_overrides([text])[0])
        except errors.HydraException:
            raise HcvjaxError(
                f"{text}: not an override; write key=value, a list as key=[1,2], and quote other "
                "punctuation as key=\"'text'\""
            ) from None
    return parsed


def with_config_dirs(overrides: Sequence[str], folders: Sequence[Path]) -> list[str]:
    """Put the folders on Hydra's search path, as an override that works from anywhere."""
    if not folders:
        return list(overrides)
    for folder in folders:
        if not folder.expanduser().is_dir():
            raise HcvjaxError(f"--config-dir {folder}: no such folder; check the path")
    entries = [quoted(f"file://{x.expanduser().resolve().as_posix()}") for x in folders]
    others = []
    for text, override in zip(overrides, parse(overrides), strict=True):
        if override.key_or_group == SEARCH_PATH and isinstance(given := override.value(), list):
            entries += [quoted(str(entry)) for entry in given]
        else:
            others.append(text)
    return [f"{SEARCH_PATH}=[{','.join(entries)}]", *others]


def _has_named_entries(known: Mapping[str, Any], group: str) -> bool:
    """Say whether a group holds entries that the user may add to, such as a tornado's ranges."""
    if declared := SCHEMA.at(group):
        return declared.has_names
    try:
        entries = value_at(known, group)
    except HcvjaxError:
        return False
    return isinstance(entries, Mapping) and all(isinstance(x, Mapping) for x in entries.values())


def check_key(key: str, known: Mapping[str, Any]) -> None:
    """Raise, with the likeliest remedy, if `known` lacks the key."""
    try:
        value_at(known, key)
    except HcvjaxError as error:
        group, _, name = key.rpartition(".")
        longer = [other for other, _ in leaves(known) if other.endswith(f".{key}")]
        studies = [
            path.stem
            for path in sorted(CONF.glob("study/*.yaml"))
            if group == "study"
            and re.search(rf"^ *{re.escape(name)}:", path.read_text("utf-8"), re.M)
        ]
        if longer:
            raise HcvjaxError(f"{key}: unknown key; did you mean {' or '.join(longer)}?") from None
        if studies:
            raise HcvjaxError(
                f"{key}: this study has no such key; use study={' or '.join(studies)}"
            ) from None
        if _has_named_entries(known, group):
            raise HcvjaxError(f"{error} (to add a new one, write +{key}=...)") from None
        raise
