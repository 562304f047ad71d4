"""From Hydra overrides to a checked job."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra import errors, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hcvjax._errors import HcvjaxError, suggest
from hcvjax._files import CONF
from hcvjax.inputs import oversights, region, setting_file, sources
from hcvjax.inputs.config import Config, Treatment, check_camps, leaves, validate
from hcvjax.inputs.overrides import check_key, parse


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


def compose(overrides: Sequence[str]) -> DictConfig:
    """Hydra's own view of one job, its `hydra` keys included."""
    parsed = parse(overrides)
    for override in parsed:
        if override.is_sweep_override():
            raise HcvjaxError(
                f"{override.input_line}: several values make a sweep; add -m, or write a list as "
                "[1,2] and a number without commas"
            )
    lines = [str(override.input_line) for override in parsed]
    with hydra_at_conf() as hydra:
        try:
            return hydra.compose_config("config", lines, RunMode.RUN, from_shell=False)
        except errors.MissingConfigException as error:
            missing = error.missing_cfg_file or ""
            group, _, name = (
                missing.partition("/")
                if missing.startswith("setting/")
                else missing.rpartition("/")
            )
            raise _no_such_choice(group, name, error.options or ()) from None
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


def _no_such_choice(group: str, name: str, options: Sequence[str]) -> HcvjaxError:
    remedy = suggest(name, options)
    if name.startswith("submitit"):
        remedy = "install hcvjax[slurm]"
    elif group == "setting":
        remedy += " (a file of your own is given as setting_file=FILE)"
    return HcvjaxError(f"{group}={name}: no such choice; {remedy}")


def _name_unknown_key(parsed: list[Override], groups: list[str]) -> None:
    known: Any = OmegaConf.to_container(compose(groups))
    for override in parsed:
        if (
            override.input_line not in groups
            and not override.is_add()
            and not override.is_force_add()
        ):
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


def job_of(overrides: Sequence[str], composed: DictConfig) -> Job:
    """Defaults, then the setting file, then the command line."""
    values = {str(key): resolved(composed, str(key)) for key in composed if key != "hydra"}
    typed = [o.key_or_group for o in parse(overrides) if not (CONF / o.key_or_group).is_dir()]
    credit = sources.of_choices(composed.hydra.runtime.choices)
    lines: dict[str, int] = {}
    warnings: list[str] = []
    path, hashes = Path(str(values.get("setting_file"))).expanduser(), {}
    if values.get("setting_file") is not None:
        document, warnings = setting_file.read(path)
        from_hydra = values["setting"]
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
    warnings += oversights.warnings_for(tables.config, credit, list(lines), typed)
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
