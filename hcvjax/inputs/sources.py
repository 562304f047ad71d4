"""Where each value comes from: the comment beside it, in conf/ or in the user's file."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.config_store import ConfigStore
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from hcvjax._errors import HcvjaxError
from hcvjax._files import CONF
from hcvjax.inputs import plain_yaml
from hcvjax.inputs.hydra_configs import hydra_at_conf, lines_of
from hcvjax.inputs.overrides import parse

BORROWED = "[borrowed]"
COMMAND_LINE = "set on the command line"


class Credit(NamedTuple):
    """For the configs that Hydra composed."""

    sources: dict[str, str]
    own_keys: list[str]  # set by configs of the user's own
    own_hashes: dict[str, str]


def of_document(document: plain_yaml.Document, prefix: str, otherwise: str = "") -> dict[str, str]:
    """A comment that ends in "likewise" repeats the one above it."""
    sources, previous = {}, ""
    for key in document.lines:
        comment = document.comments.get(key, "")
        previous = previous if comment.endswith("likewise") else comment or previous
        sources[prefix + key] = previous if comment else otherwise
    return sources


def of_configs(overrides: Sequence[str], composed: DictConfig) -> Credit:
    """Goes through the configs in Hydra's order, so the last to set a key has the credit."""
    sources: dict[str, str] = {}
    own: dict[str, str] = {}
    hashes = {}
    for name, prefix in _configs_in_order(overrides, composed):
        if name.startswith("setting/"):
            sources = borrowed(sources)
        if (CONF / f"{name}.yaml").is_file():
            found = of_shipped(name, prefix)
            own = {key: source for key, source in own.items() if key not in found}
        else:
            path = _own_file(name, composed)
            found = _of_own(name, path, prefix)
            own |= found
            if path:
                hashes[str(path)] = hashlib.sha256(path.read_bytes()).hexdigest()
        sources |= found
    return Credit(sources, list(own), hashes)


def _configs_in_order(overrides: Sequence[str], composed: DictConfig) -> list[tuple[str, str]]:
    """Each one's name, and the prefix of its keys."""
    if not composed.hydra.searchpath:  # spares composing twice
        choices = composed.hydra.runtime.choices
        parents = [("setting", x) for x in _parents_of(choices.get("setting"))]
        chosen = [*parents, *reversed(choices.items())]
        groups = [
            (key.partition("@")[0], key.rpartition("@")[2], name)
            for key, name in dict.fromkeys(chosen)
        ]
        found = [
            (f"{group}/{name}", f"{package}.")
            for group, package, name in groups
            if group[:5] != "hydra"
        ]
        return [("config", ""), *found, (f"study/{composed.hydra.runtime.choices.study}", "")]
    with hydra_at_conf() as hydra:
        lines = lines_of(parse(overrides))
        configs = hydra.config_loader.compute_defaults_list("config", lines, RunMode.RUN).defaults
    return [
        (str(x.config_path).removesuffix(".yaml"), f"{x.package}." if x.package else "")
        for x in configs
        if not str(x.config_path).startswith("hydra/")
    ]


def _parents_of(setting: str | None) -> list[str]:
    """The shipped settings that one is laid over, the paper's first."""
    if setting in (None, "paper"):
        return ["paper"]
    text = (CONF / f"setting/{setting}.yaml").read_text(encoding="utf-8")
    parent = re.findall(r"^defaults:\n  - (\w+)", text, re.MULTILINE)[0]
    return [*_parents_of(parent), parent]


@cache
def of_shipped(name: str, prefix: str) -> dict[str, str]:
    path = CONF / f"{name}.yaml"
    return of_document(plain_yaml.parse(path, path.read_text(encoding="utf-8")), prefix)


def _own_file(name: str, composed: DictConfig) -> Path | None:
    """None for a config that a program put in Hydra's store."""
    for place in composed.hydra.runtime.config_sources:
        root = Path(place.path) if place.schema == "file" else None
        if place.schema == "pkg":
            with suppress(ImportError):
                root = Path(str(resources.files(place.path.replace("/", "."))))
        if root and (root / f"{name}.yaml").is_file():
            return root / f"{name}.yaml"
    return None


def _of_own(name: str, path: Path | None, prefix: str) -> dict[str, str]:
    config = OmegaConf.load(path) if path else ConfigStore.instance().load(f"{name}.yaml").node
    label = f"your config {name}"
    sources = dict.fromkeys(_keys(OmegaConf.to_container(config), prefix), label)
    if path:
        with suppress(HcvjaxError):  # Hydra reads more of YAML than plain data; no comments then
            document = plain_yaml.parse(path, path.read_text(encoding="utf-8"))
            sources |= of_document(document, prefix, label)
    return sources


def _keys(values: Any, prefix: str) -> Iterator[str]:
    for name, value in values.items() if isinstance(values, Mapping) else ():
        yield f"{prefix}{name}"
        yield from _keys(value, f"{prefix}{name}.")


def borrowed(sources: Mapping[str, str]) -> dict[str, str]:
    """Marks a setting's values as another region's, before a region's own are laid over them."""
    return {
        key: f"{BORROWED} {source}"
        if key.startswith("setting.") and source and BORROWED not in source
        else source
        for key, source in sources.items()
    }
