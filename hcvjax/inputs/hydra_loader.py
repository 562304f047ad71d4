"""Hook into Hydra's loader, to note each config and to load a shipped one only once.

Reading and merging configs is most of a composition, and a sweep or a page repeats it for each job.
"""

import copy
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository, IConfigRepository
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.default_element import ResultDefault
from hydra.core.override_parser.types import Override
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf

# These are Hydra's names for its own configs and for ours. Any other may change unseen.
_SHIPPED_BY = ("hydra", "main")


class ConfigPart(NamedTuple):
    """One config that Hydra composed, before any other was merged with it."""

    name: str  # Its path among the configs, such as setting/paper.
    prefix: str  # Its own keys lie under this.
    values: dict[str, Any]  # These begin at the root, and their ${...} are not filled in.

    @property
    def is_setting(self) -> bool:
        return self.name.partition("/")[0] == "setting"


class Composition(NamedTuple):
    """Hydra's merged view has its own keys and choices. The values are laid from the parts."""

    config: DictConfig
    parts: tuple[ConfigPart, ...]


@dataclass
class Memory:
    """Shipped configs as they were read, and as they merge before any override."""

    read: dict[str, ConfigResult] = field(default_factory=dict)
    merged: dict[Hashable, Composition] = field(default_factory=dict)


def shared_memory(conf: Path) -> Memory:
    """Return the process's memory, which starts afresh whenever a shipped config is edited."""
    return _memory_for(tuple((path, path.stat().st_mtime_ns) for path in conf.rglob("*.yaml")))


@lru_cache(maxsize=1)
def _memory_for(_edits: Hashable) -> Memory:
    return Memory()


class NotingLoader(ConfigLoaderImpl):
    """A loader that notes each config as Hydra loads it, which spares loading them all again."""

    def __init__(self, search_path: ConfigSearchPath, memory: Memory) -> None:
        super().__init__(search_path)
        self._memory = memory
        self.parts: list[ConfigPart] = []

    def _process_config_searchpath(
        self,
        config_name: str | None,
        parsed_overrides: list[Override],
        repo: CachingConfigRepository,
    ) -> None:
        repo.cache.update(self._memory.read)  # The first step that reads a config.
        super()._process_config_searchpath(config_name, parsed_overrides, repo)

    def _compose_config_from_defaults_list(
        self, defaults: list[ResultDefault], repo: IConfigRepository
    ) -> DictConfig:
        assert isinstance(repo, CachingConfigRepository)
        shipped = {key: x for key, x in repo.cache.items() if x and x.provider in _SHIPPED_BY}
        for result in shipped.values():
            # Hydra would merge in any schema of the same name that a host program has stored.
            result.is_schema_source = True
        self._memory.read |= shipped
        if any(x and x.provider not in _SHIPPED_BY for x in repo.cache.values()):
            return super()._compose_config_from_defaults_list(defaults, repo)
        key = tuple((x.config_path, x.package) for x in defaults)
        if key not in self._memory.merged:
            config = super()._compose_config_from_defaults_list(defaults, repo)
            self._memory.merged[key] = Composition(config, tuple(self.parts))
        config, parts = copy.deepcopy(self._memory.merged[key])
        self.parts = list(parts)
        return config

    def _load_single_config(self, default: ResultDefault, repo: IConfigRepository) -> ConfigResult:
        loaded = super()._load_single_config(default, repo)
        name = str(default.config_path).removesuffix(".yaml")
        if not name.startswith("hydra/"):
            values: Any = OmegaConf.to_container(loaded.config, enum_to_str=True)
            package = values
            for group in filter(None, (default.package or "").split(".")):
                package = package[group]
            if isinstance(package, dict):
                package.pop("defaults", None)  # A structured config still has its defaults list.
            values.pop("hydra", None)
            prefix = f"{default.package}." if default.package else ""
            self.parts.append(ConfigPart(name, prefix, values))
        if default.package:  # Hydra has copied it already, to put it under its package.
            return loaded
        return replace(loaded, config=copy.deepcopy(loaded.config))  # Merging takes its nodes over.
