"""Let Hydra compose a job's configs, noting each one, and put its failures in one line.

A shipped config is loaded only once, since reading and merging configs is most of a composition,
and a sweep or a page repeats it for each job.
"""

import copy
import threading
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import yaml
from hydra import errors, initialize_config_dir
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository, IConfigRepository
from hydra._internal.hydra import Hydra
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.default_element import ResultDefault
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override
from hydra.plugins.config_source import ConfigResult
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hcvjax._errors import HcvjaxError, suggest
from hcvjax._files import CONF
from hcvjax.inputs.overrides import SEARCH_PATH, check_key, parse
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.keys import is_under
from hcvjax.schema.levers import Levers
from hcvjax.schema.study import Traits

# These are Hydra's names for its own configs and for ours. Any other may change unseen.
_SHIPPED_BY = ("hydra", "main")
_GROUPS_OF_ONE_CHOICE = ("setting", "treatment", "strategy", "economics", "engine", "study")
_NEEDED = (*_GROUPS_OF_ONE_CHOICE, "hydra/launcher", "hydra/sweeper")
NO_STUDIES: Mapping[str, Traits] = MappingProxyType({})
# Hydra lets all of these through for some overrides, and for faults in a user's own config.
_FAILURES = (
    errors.HydraException,
    OmegaConfBaseException,
    yaml.YAMLError,
    *(AssertionError, AttributeError, KeyError, TypeError, ValueError),
)
_one_thread = threading.RLock()  # Hydra's state is global.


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


@contextmanager
def hydra_at_conf() -> Iterator[Hydra]:
    """Yield Hydra on our configuration, and leave any Hydra of the caller's as it was."""
    with _one_thread:
        shared = GlobalHydra.instance()
        theirs = shared.hydra
        shared.clear()
        try:
            with initialize_config_dir(str(CONF), job_name="hcvjax", version_base="1.3"):
                ours = GlobalHydra.instance().hydra
                assert ours is not None
                yield ours
        finally:
            GlobalHydra.instance().hydra = theirs


def compose(overrides: Sequence[str], studies: Mapping[str, Traits] = NO_STUDIES) -> Composition:
    """Return Hydra's composition of one job. The `studies` say which of their keys hold levers."""
    lines = list(_lines_for_hydra(overrides, studies))
    memory = Memory() if any(SEARCH_PATH in x for x in overrides) else shared_memory(CONF)
    parsed = parse(lines)
    with hydra_at_conf() as hydra:
        loader = hydra.config_loader = NotingLoader(hydra.config_loader.get_search_path(), memory)
        try:
            config = hydra.compose_config("config", lines, RunMode.RUN, from_shell=False)
            return Composition(config, tuple(loader.parts))
        except errors.MissingConfigException as error:
            raise _no_such_choice(error.missing_cfg_file or "", error.options or ()) from None
        except _FAILURES as error:
            _name_unknown_key(parsed)
            whole = isinstance(error, yaml.YAMLError)  # Its later lines name the file.
            cause = str(error) if whole else str(error).partition("\n")[0]
            raise HcvjaxError(
                f"{cause.rstrip('.') or 'Hydra cannot compose this'}; check the overrides, and any "
                "config of your own"
            ) from None


def _lines_for_hydra(overrides: Sequence[str], studies: Mapping[str, Traits]) -> Iterator[str]:
    """Yield the overrides, with Hydra's "++" before those that the schema will check instead.

    Hydra knows only the keys in its configs, and so not those of a drive, a path or a file.
    """
    lever_groups = [key for traits in studies.values() for key in traits.lever_groups]
    for override in parse(overrides):
        _check_form(override)
        line = str(override.input_line)
        key = override.key_or_group
        is_ours = "." in key and (_is_checked_by_schema(key) or is_under(key, lever_groups))
        yield f"++{line}" if is_ours and line.startswith(key) else line


def _is_checked_by_schema(key: str) -> bool:
    """Say whether the key is declared, or lies among levers, whose faults the schema names."""
    declared = SCHEMA
    for name in key.split("."):
        if declared.about.guards_names:
            return False
        if declared.has_names or (declared.section and issubclass(declared.section, Levers)):
            return True
        if (child := declared.child(name)) is None:
            return False
        declared = child
    return True


def choices_of(group: str, parsed: Sequence[Override]) -> list[str]:
    """Return a group's configs, shipped or on the search path. A plain key has none."""
    path = [str(x.input_line) for x in parsed if x.key_or_group == SEARCH_PATH]
    with hydra_at_conf() as hydra:
        try:
            return hydra.config_loader.get_group_options(
                group, config_name="config", overrides=path
            )
        except _FAILURES:
            raise HcvjaxError(f"{SEARCH_PATH}: Hydra cannot read it; use --config-dir") from None


def _check_form(override: Override) -> None:
    """Raise for an override that Hydra would take, but that no single job can."""
    key = override.key_or_group
    line = override.input_line
    if override.is_sweep_override():
        raise HcvjaxError(
            f"{line}: several values make a sweep; add -m, or write a list as [1,2] and a number "
            "without commas"
        )
    is_needed = key in (*_NEEDED, "hydra.run.dir", "hydra.sweep.dir")
    if (is_needed and override.value() is None) or (
        override.is_delete() and (is_needed or key.partition(".")[0] == "hydra")
    ):
        remedy = "write treatment=none" if key == "treatment" else "leave it out for the default"
        raise HcvjaxError(f"{line}: every run needs {key}; {remedy}")
    if key in _NEEDED and isinstance(values := override.value(), list):
        sweep = f"-m {key}={','.join(map(str, values))}"
        raise HcvjaxError(f"{line}: a run takes one {key}; to run each, write {sweep}")


def _no_such_choice(missing: str, options: Sequence[str]) -> HcvjaxError:
    is_setting = missing.startswith("setting/")
    group, _, name = missing.partition("/") if is_setting else missing.rpartition("/")
    remedy = suggest(name, options) if options else "check the defaults lists of your own configs"
    if name.startswith("submitit") and not any(x.startswith("submitit") for x in options):
        remedy = "install hcvjax[slurm]"
    elif is_setting:
        remedy += " (a file of your own is given as setting_file=FILE)"
    elif group == "strategy":
        remedy += " (a file of your own is given as strategy_file=FILE)"
    return HcvjaxError(f"{group}={name}: no such choice; {remedy}")


def _name_unknown_key(parsed: list[Override]) -> None:
    """Raise, with a suggestion, if an unknown key is why Hydra failed."""
    groups = [
        x for x in parsed if x.key_or_group == SEARCH_PATH or choices_of(x.key_or_group, parsed)
    ]
    if len(groups) < len(parsed):
        known: Any = OmegaConf.to_container(compose([str(x.input_line) for x in groups]).config)
        for override in parsed:
            if override not in groups and not str(override.input_line).startswith("+"):
                check_key(override.key_or_group, known)


def resolved(composed: DictConfig, key: str) -> Any:
    """Return the plain value or group at a key, with every ${...} filled in."""
    try:
        value = OmegaConf.select(composed, key, throw_on_missing=True)
        return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    except OmegaConfBaseException as error:
        raise HcvjaxError(
            f"{error.full_key or key}: {str(error).splitlines()[0]}; give a plain value"
        ) from None


def print_hydras_keys(
    overrides: Sequence[str], studies: Mapping[str, Traits], *, resolve: bool
) -> None:
    """Print the keys under `hydra`, as Hydra's own --cfg does."""
    compose(overrides, studies)  # This raises with our messages, and not Hydra's.
    with hydra_at_conf() as hydra:
        try:
            hydra.show_cfg(
                "config", list(_lines_for_hydra(overrides, studies)), "hydra", None, resolve
            )
        except OmegaConfBaseException as error:
            raise HcvjaxError(f"{str(error).splitlines()[0]}; leave out --resolve") from None
