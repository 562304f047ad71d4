"""Hydra's own composition of a job, with its failures put in one line."""

import copy
import threading
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml
from hydra import errors, initialize_config_dir
from hydra._internal.hydra import Hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hcvjax._errors import HcvjaxError, suggest
from hcvjax._files import CONF
from hcvjax.inputs.overrides import SEARCH_PATH, check_key, parse

_GROUPS_OF_ONE_CHOICE = ("setting", "treatment", "strategy", "economics", "engine", "study")
_NEEDED = (*_GROUPS_OF_ONE_CHOICE, "hydra/launcher", "hydra/sweeper")
# Drives and paths bring keys of their own, which Hydra would want a + for.
_CHECKED_BY_THE_SCHEMA = (
    "setting.people.births_per_1000_per_year",
    "setting.calibration.observations",
    "strategy.",
    "strategies.",
    "study.base.",
    "setting.care",
    "setting.utilities.undiagnosed",
)
# Hydra lets all of these through for some overrides, and for faults in a user's own config.
_FAILURES = (
    errors.HydraException,
    OmegaConfBaseException,
    yaml.YAMLError,
    *(AssertionError, AttributeError, KeyError, TypeError, ValueError),
)
_one_thread = threading.RLock()  # Hydra's state is global


@contextmanager
def hydra_at_conf() -> Iterator[Hydra]:
    """Hydra on our configuration, leaving any Hydra of the caller's as it was."""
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


def compose(overrides: Sequence[str]) -> DictConfig:
    """Hydra's own view of one job, its `hydra` keys included."""
    if any(SEARCH_PATH in x or "${" in x for x in overrides):
        return _composed(overrides)
    edits = tuple((path, path.stat().st_mtime_ns) for path in CONF.rglob("*.yaml"))
    before = _composed_before(tuple(overrides), (Path.cwd(), edits))
    groups = {key.partition("@")[0]: x for key, x in before.hydra.runtime.choices.items()}
    is_shipped = all(
        group.startswith("hydra/") or (CONF / f"{group}/{name}.yaml").is_file()
        for group, name in groups.items()
    )
    return copy.deepcopy(before) if is_shipped else _composed(overrides)


@lru_cache(maxsize=8)
def _composed_before(overrides: tuple[str, ...], _circumstances: Hashable) -> DictConfig:
    """Composing is half of a small run, and a loop over strategies repeats its overrides."""
    return _composed(overrides)


def _composed(overrides: Sequence[str]) -> DictConfig:
    parsed = parse(overrides)
    for override in parsed:
        _check_form(override)
    with hydra_at_conf() as hydra:
        try:
            return hydra.compose_config("config", lines_of(parsed), RunMode.RUN, from_shell=False)
        except errors.MissingConfigException as error:
            raise _no_such_choice(error.missing_cfg_file or "", error.options or ()) from None
        except _FAILURES as error:
            _name_unknown_key(parsed)
            whole = isinstance(error, yaml.YAMLError)  # its later lines name the file
            cause = str(error) if whole else str(error).partition("\n")[0]
            raise HcvjaxError(
                f"{cause.rstrip('.') or 'Hydra cannot compose this'}; check the overrides, and any "
                "config of your own"
            ) from None


def lines_of(parsed: Sequence[Override]) -> list[str]:
    lines = [str(override.input_line) for override in parsed]
    return [f"++{x}" if x.startswith(_CHECKED_BY_THE_SCHEMA) else x for x in lines]


def choices_of(group: str, parsed: Sequence[Override]) -> list[str]:
    """A group's configs, shipped or on the search path; none if the name is a plain key."""
    path = lines_of([x for x in parsed if x.key_or_group == SEARCH_PATH])
    with hydra_at_conf() as hydra:
        try:
            return hydra.config_loader.get_group_options(
                group, config_name="config", overrides=path
            )
        except _FAILURES:
            raise HcvjaxError(f"{SEARCH_PATH}: Hydra cannot read it; use --config-dir") from None


def _check_form(override: Override) -> None:
    key, line = override.key_or_group, override.input_line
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
    groups = [
        x for x in parsed if x.key_or_group == SEARCH_PATH or choices_of(x.key_or_group, parsed)
    ]
    if len(groups) < len(parsed):
        known: Any = OmegaConf.to_container(compose(lines_of(groups)))
        for override in parsed:
            if override not in groups and not lines_of([override])[0].startswith("+"):
                check_key(override.key_or_group, known)


def resolved(composed: DictConfig, key: str) -> Any:
    """Plain values."""
    try:
        value = OmegaConf.select(composed, key, throw_on_missing=True)
        return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    except OmegaConfBaseException as error:
        raise HcvjaxError(
            f"{error.full_key or key}: {str(error).splitlines()[0]}; give a plain value"
        ) from None


def print_hydras_keys(overrides: Sequence[str], *, resolve: bool) -> None:
    compose(overrides)  # for its messages
    with hydra_at_conf() as hydra:
        try:
            hydra.show_cfg("config", lines_of(parse(overrides)), "hydra", None, resolve)
        except OmegaConfBaseException as error:
            raise HcvjaxError(f"{str(error).splitlines()[0]}; leave out --resolve") from None
