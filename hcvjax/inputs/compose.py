"""From Hydra overrides to a checked job."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra import errors, initialize_config_dir
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hcvjax._errors import HcvjaxError, suggest
from hcvjax._files import CONF
from hcvjax.inputs import oversights, region, setting_file, sources
from hcvjax.inputs.config import Config, Treatment, check_camps, leaves, validate, value_at


@dataclass(frozen=True)
class Job:
    """A checked configuration, with where it came from."""

    overrides: tuple[str, ...]
    config: Config
    sources: dict[str, str]
    understood: list[str]  # what was read from the user's tables
    input_hashes: dict[str, str]
    warnings: list[str]


@contextmanager
def hydra_at_conf() -> Iterator[Any]:
    """Hydra on our configuration, leaving any Hydra of the caller's as it was."""
    shared = GlobalHydra.instance()
    theirs = shared.hydra
    shared.clear()
    try:
        with initialize_config_dir(str(CONF), job_name="hcvjax", version_base="1.3"):
            yield GlobalHydra.instance().hydra
    finally:
        GlobalHydra.instance().hydra = theirs


def parse(overrides: Sequence[str]) -> list[Override]:
    parser, parsed = OverridesParser.create(), []
    for text in overrides:
        key, _, value = text.partition("=")
        # Hydra's grammar refuses many ordinary paths, such as those with brackets or accents.
        is_path = key.endswith((".dir", ".file", "setting_file", ".location")) and value not in (
            "",
            "null",
        )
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
    try:
        return BasicSweeper.split_arguments(parse(overrides), None)[0]
    except (errors.HydraException, AssertionError, ValueError, TypeError):
        raise HcvjaxError(
            "this sweep has no end; list values as key=1,2,3 or key=range(1,4)"
        ) from None


def compose(overrides: Sequence[str]) -> DictConfig:
    """Hydra's own view of one job, its `hydra` keys included."""
    parsed = parse(overrides)
    for override in parsed:
        if override.is_sweep_override():
            raise HcvjaxError(
                f"{override.input_line}: several values make a sweep; add -m, or write a list as "
                "[1,2]"
            )
    lines = [str(override.input_line) for override in parsed]
    with hydra_at_conf() as hydra:
        try:
            return hydra.compose_config("config", lines, RunMode.RUN, from_shell=False)
        except errors.MissingConfigException as error:
            group, _, name = (error.missing_cfg_file or "").rpartition("/")
            extra = (
                "install hcvjax[slurm]"
                if name.startswith("submitit")
                else suggest(name, error.options or ())
            )
            raise HcvjaxError(f"{group}={name}: no such choice; {extra}") from None
        except (errors.HydraException, OmegaConfBaseException, ValueError) as error:
            groups = [
                line
                for line in lines
                if (CONF / line.partition("=")[0]).is_dir() or "/" in line.partition("=")[0]
            ]
            if groups != lines:
                _name_unknown_key(parsed, groups)
            raise HcvjaxError(
                f"{str(error).splitlines()[0].rstrip('.')}; check the overrides with --help"
            ) from None


def _name_unknown_key(parsed: list[Override], groups: list[str]) -> None:
    known = OmegaConf.to_container(compose(groups))
    for override in parsed:
        if (
            override.input_line not in groups
            and not override.is_add()
            and not override.is_force_add()
        ):
            value_at(known, override.key_or_group)


def resolved(composed: DictConfig, key: str) -> Any:
    """Plain values."""
    try:
        value = OmegaConf.select(composed, key, throw_on_missing=True)
        return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    except OmegaConfBaseException as error:
        raise HcvjaxError(
            f"{error.full_key or key}: {str(error).splitlines()[0]}; give a plain value"
        ) from None


def job_of(overrides: Sequence[str], composed: DictConfig) -> Job:
    """Defaults, then the setting file, then the command line."""
    values = {str(key): resolved(composed, str(key)) for key in composed if key != "hydra"}
    typed = [o.key_or_group for o in parse(overrides) if not (CONF / o.key_or_group).is_dir()]
    credit = sources.of_choices(composed.hydra.runtime.choices)
    lines: dict[str, int] = {}
    path, hashes = Path(str(values.get("setting_file"))).expanduser(), {}
    if values.get("setting_file") is not None:
        document, from_hydra = setting_file.read(path), values["setting"]
        values["setting"] = setting_file.laid_over(from_hydra, document, path)
        for key, value in leaves(from_hydra):
            if _is_under(f"setting.{key}", typed):
                _assign(values["setting"], key, value)
        lines = {
            f"setting.{key}": line
            for key, line in document.lines.items()
            if not _is_under(f"setting.{key}", typed)
        }
        credit = sources.borrowed(credit) | sources.of_document(
            document, "setting.", "the setting file"
        )
        hashes[str(path)] = region.digest(path)

    def place_of(key: str) -> str:
        known = [part for part in lines if _is_under(key, [part]) and not _is_under(key, typed)]
        return f"{path}, line {lines[max(known, key=len)]}: " if known else ""

    config = validate(values, place_of)
    tables = region.read_tables(config, lambda key: path.parent if key in lines else Path())
    for key, source in tables.sources.items():
        if _is_under(key, typed):
            raise HcvjaxError(f"{key}: the table's file would replace this; set its file to null")
        cited = credit.get(f"{key.rpartition('.')[0]}.file", "")
        credit[key] = f"{cited}. {source}" if cited and sources.BORROWED not in cited else source
    credit |= {key: sources.COMMAND_LINE for key, _ in leaves(values) if _is_under(key, typed)}
    warnings = oversights.warnings_for(tables.config, credit, list(lines), typed)
    hashes |= tables.hashes
    return Job(tuple(overrides), tables.config, credit, tables.understood, hashes, warnings)


def load(*overrides: str) -> Job:
    return job_of(overrides, compose(overrides))


def _is_under(key: str, others: Sequence[str]) -> bool:
    return any(key == other or key.startswith(f"{other}.") for other in others)


def _assign(values: dict[str, Any], key: str, value: Any) -> None:
    *parents, name = key.split(".")
    for parent in parents:
        if not isinstance(values.get(parent), dict):
            values[parent] = {}
        values = values[parent]
    values[name] = value


def named_treatment(config: Config, name: str, key: str) -> Treatment:
    """The schedule in conf/treatment/ that the study option `key` names, at the run's uptake."""
    names = sorted(path.stem for path in (CONF / "treatment").glob("*.yaml"))
    if name not in names:
        raise HcvjaxError(f"{key}: no treatment is named {name}; {suggest(name, names)}")
    shipped = OmegaConf.load(CONF / "treatment" / f"{name}.yaml")
    years = resolved(
        OmegaConf.create({"programme_years": config.programme_years, "it": shipped}),
        "it.camp_years",
    )
    check_camps(f"{key} ({name})", tuple(years or ()), config.programme_years)
    return config.treatment.model_copy(
        update={"name": name, "camp_years": years if years is None else tuple(years)}
    )
