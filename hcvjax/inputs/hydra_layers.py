"""Turn Hydra's configs and the command line into layers, and fill in their references."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.override_parser.types import Override
from omegaconf import DictConfig, ListConfig, OmegaConf

from hcvjax._errors import HcvjaxError
from hcvjax._files import CONF
from hcvjax.inputs import sources
from hcvjax.inputs.hydra_configs import Composition, ConfigPart, resolved
from hcvjax.inputs.overrides import parse
from hcvjax.inputs.plain_yaml import Document
from hcvjax.inputs.stack import Layer, Origin, Sourced, Stack, nested, tree_of
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.keys import leaves, value_at

COMMAND_LINE = "set on the command line"
_MISSING = "???"  # In a Hydra config this stands for no value.


class ConfigLayers(NamedTuple):
    """Hydra's configs in Hydra's order. A country lies between the two lists."""

    base: list[Layer]  # These reach to the setting that the others change.
    rest: list[Layer]
    own_hashes: dict[str, str]  # Each file of the user's own has its SHA-256 here.


def of_configs(composition: Composition) -> ConfigLayers:
    """Return a layer for each config that Hydra composed."""
    layers = []
    hashes = {}
    base_length = 0
    for part in composition.parts:
        is_shipped = (CONF / f"{part.name}.yaml").is_file()
        path = CONF / f"{part.name}.yaml" if is_shipped else _own_file(part, composition.config)
        layers.append(_of_config(part, path, composition.config, is_shipped=is_shipped))
        if path and not is_shipped:
            hashes[str(path)] = hashlib.sha256(path.read_bytes()).hexdigest()
        if part.is_setting and (is_shipped or not base_length):
            base_length = len(layers)
    return ConfigLayers(layers[:base_length], layers[base_length:], hashes)


def _of_config(
    part: ConfigPart, path: Path | None, config: DictConfig, *, is_shipped: bool
) -> Layer:
    document = Document()
    if path:
        # Hydra reads more of YAML than plain data has, and such a config goes without comments.
        with suppress(HcvjaxError):
            document = sources.document_at(path)
    origin = Origin.SHIPPED if is_shipped else Origin.OWN_CONFIG
    otherwise = "" if is_shipped else f"your config {part.name}"
    sourced = sources.sourcing(document, part.prefix, origin, otherwise)
    values = _resolved(part.values, config)
    with_expression = _noting_expressions(part.values, sourced)

    def leaf_of(key: str, value: Any) -> Sourced:
        leaf = with_expression(key, value)
        return leaf if is_shipped or part.is_setting else replace(leaf, describes_place=False)

    return Layer(tree_of(values, leaf_of), is_another_place=part.is_setting)


def _own_file(part: ConfigPart, config: DictConfig) -> Path | None:
    """Return the file of a config of the user's, or None if a program put it in Hydra's store."""
    for place in config.hydra.runtime.config_sources:
        root = Path(place.path) if place.schema == "file" else None
        if place.schema == "pkg":
            with suppress(ImportError):
                root = Path(str(resources.files(place.path.replace("/", "."))))
        if root and (root / f"{part.name}.yaml").is_file():
            return root / f"{part.name}.yaml"
    return None


def of_command_line(overrides: Sequence[str], config: DictConfig) -> Iterator[Layer]:
    """Yield a layer for each override that sets or removes a value, in the order typed."""
    groups = config.hydra.runtime.choices
    for override in parse(overrides):
        key = override.key_or_group
        root = key.partition(".")[0]
        chooses_config = key in groups and not isinstance(override.value(), dict)
        if root == "hydra" or chooses_config:
            continue
        if override.is_delete():
            yield Layer({}, removes=(key,))
        elif root in config:
            yield _of_override(override, config)


def _of_override(override: Override, config: DictConfig) -> Layer:
    key, item = _without_item(override.key_or_group, config)
    spelling = str(override.input_line).partition("=")[2]

    def sourced(_: str, value: Any) -> Sourced:
        return Sourced(value, COMMAND_LINE, Origin.COMMAND_LINE, spelling=spelling, item=item)

    written = nested({override.key_or_group: override.value()})
    values = _resolved(written, config)
    if item:
        value = value_at(values, override.key_or_group)
        return Layer(nested({key: sourced(key, value)}))
    # An empty group of names, such as drives={}, means none of them.
    emptied = [
        name
        for name, value in leaves(values)
        if value == {} and (declared := SCHEMA.at(name)) and declared.has_names
    ]
    return Layer(tree_of(values, _noting_expressions(written, sourced)), replaces=tuple(emptied))


def _without_item(key: str, config: DictConfig) -> tuple[str, tuple[str, ...]]:
    """Split a key such as by_age.0 into that of a list or path, and the place of its item."""
    parts = key.split(".")
    for length in range(1, len(parts)):
        whole = ".".join(parts[:length])
        declared = SCHEMA.at(whole)
        if declared:
            has_items = declared.is_list or declared.takes_path
        else:
            found = OmegaConf.select(config, whole, throw_on_resolution_failure=False)
            has_items = isinstance(found, ListConfig)
        # An item of a list may be a group, whose keys then follow its number.
        item = declared.child(parts[length]) if declared else None
        places = parts[length : length + 1] if item and item.section else parts[length:]
        if has_items and all(x.removeprefix("-").isdecimal() for x in places):
            return whole, tuple(parts[length:])
    return key, ()


def _resolved(values: Mapping[Any, Any], config: DictConfig, prefix: str = "") -> dict[Any, Any]:
    """Return the values with each ${...} filled in, as far as Hydra can see."""
    plain = {}
    for name, value in values.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping):
            plain[name] = _resolved(value, config, f"{key}.")
        elif value == _MISSING:
            resolved(config, key)  # This raises unless another layer gave the value.
        else:
            plain[name] = resolved(config, key) if "${" in str(value) else value
    return plain


def _noting_expressions(
    written: Mapping[Any, Any], sourced: Callable[[str, Any], Sourced]
) -> Callable[[str, Any], Sourced]:
    """Return `sourced`, but keeping how each value with a ${...} was written."""
    expressions = {key: x for key, x in leaves(written, declared=SCHEMA) if "${" in str(x)}

    def with_expression(key: str, value: Any) -> Sourced:
        leaf = sourced(key, value)
        return replace(leaf, expression=expressions[key]) if key in expressions else leaf

    return with_expression


def see_every_layer(stack: Stack) -> Iterator[Layer]:
    """Yield a layer for each value whose ${...} means something else in the merged stack."""
    every = dict(stack.leaves())
    written = {key: x for key, x in every.items() if x.expression is not None}
    has_more = any(x.origin in (Origin.COUNTRY, Origin.FILE) for x in every.values())
    if not (written and (has_more or stack.value("setting.exchange_rate"))):
        return
    plain = {key: _as_plain_data(x.value) for key, x in every.items()}
    expressions = {key: x.expression for key, x in written.items()}
    config = OmegaConf.create(nested(plain | expressions))
    for key, leaf in written.items():
        # Hydra's own answer stands for what only it knows, such as ${hydra.runtime.cwd}.
        with suppress(HcvjaxError):
            value = resolved(config, key)
            if isinstance(value, Mapping):
                value = {str(year): x for year, x in value.items()}
            if value != leaf.value:
                yield Layer(nested({key: replace(leaf, value=value)}))


def _as_plain_data(value: Any) -> Any:
    """Return a value in which OmegaConf finds nothing to fill in, as a user's file is only data."""
    if isinstance(value, Mapping):
        return {name: _as_plain_data(x) for name, x in value.items()}
    if isinstance(value, list | tuple):
        return [_as_plain_data(x) for x in value]
    return None if isinstance(value, str) and "${" in value else value
