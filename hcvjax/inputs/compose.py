"""From Hydra overrides to a checked configuration."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from hcvjax._errors import HcvjaxError, suggest
from hcvjax._files import CONF
from hcvjax.inputs import (
    lever_checks,
    oversights,
    population_size,
    region,
    setting_file,
    sources,
    strategy_file,
)
from hcvjax.inputs.composition import resolved
from hcvjax.inputs.config import Config, Treatment, check_camps, checked, leaves, replaced, value_at
from hcvjax.inputs.fields import is_path
from hcvjax.inputs.overrides import parse


@dataclass(frozen=True)
class Inputs:
    """A checked configuration, with where it came from."""

    overrides: tuple[str, ...]
    config: Config
    study_options: dict[str, Any]  # for the study to check
    given_keys: list[str]  # by the user
    sources: dict[str, str]
    understood: list[str]  # what was read from the user's tables
    input_hashes: dict[str, str]
    warnings: list[str]


def inputs_of(overrides: Sequence[str], composed: DictConfig) -> Inputs:
    """Defaults, then the setting file, then the command line."""
    values = {str(key): resolved(composed, str(key)) for key in composed if key != "hydra"}
    typed, on_top = _typed_keys(overrides), _typed_values(overrides, values)
    credit, own, hashes = sources.of_configs(overrides, composed)
    lines: dict[str, int] = {}
    warnings: list[str] = []
    path = Path(str(values.get("setting_file"))).expanduser()
    if values.get("setting_file") is not None:
        document, warnings = setting_file.read(path)
        values["setting"] = setting_file.laid_over(values["setting"], document, path)
        lines = {
            f"setting.{key}": line
            for key, line in document.lines.items()
            if not _is_under(f"setting.{key}", typed)
        }
        credit = sources.borrowed(credit) | sources.of_document(
            document, "setting.", "the setting file"
        )
        hashes[str(path)] = region.digest(path)
    places = {key: f"{path}, line {line}: " for key, line in lines.items()}
    if values.get("strategy_file") is not None:
        plans = Path(str(values["strategy_file"])).expanduser()
        document, values["strategies"], guessed = strategy_file.read(plans)
        places |= {key: f"{plans}, line {line}: " for key, line in document.lines.items()}
        credit |= sources.of_document(document, "", "the strategy file")
        hashes[str(plans)] = region.digest(plans)
        warnings += guessed
    for key, value in on_top.items():
        _assign(values, key, value)

    def place_of(key: str) -> str:
        known = [part for part in places if _is_under(key, [part]) and not _is_under(key, typed)]
        return places[max(known, key=len)] if known else ""

    people = values["setting"].get("people") if isinstance(values.get("setting"), dict) else None
    is_auto = isinstance(people, dict) and people.get("size") == population_size.AUTO
    if is_auto:
        _assign(values, "setting.people.size", population_size.FEWEST_PEOPLE)

    options = values["study"] if isinstance(values.get("study"), dict) else {}
    config = checked(Config, {key: x for key, x in values.items() if key != "study"}, place_of)
    tables = region.read_tables(config, lambda key: path.parent if key in lines else Path(), typed)
    for key, source in tables.sources.items():
        file_key = f"{key.rpartition('.')[0]}.file"
        if _is_under(key, typed) or (key in own and file_key not in [*own, *lines, *typed]):
            raise HcvjaxError(f"{key}: the table's file would replace this; set its file to null")
        cited = credit.get(file_key, "")
        credit[key] = f"{cited}. {source}" if cited and sources.BORROWED not in cited else source
    credit |= {key: sources.COMMAND_LINE for key, _ in leaves(values) if _is_under(key, typed)}
    config, understood = tables.config, tables.understood
    if is_auto:
        size, sentence = population_size.chosen_for(config.setting)
        config, understood = (
            replaced(config, {"setting.people.size": size}),
            [*understood, sentence],
        )
        credit["setting.people.size"] = "chosen from the survey"
    warnings += oversights.warnings_for(
        config,
        credit,
        [*lines, *own],
        [*typed, *own],
        is_fitting=options.get("name") == "calibrate",
    )
    warnings += [
        *tables.warnings,
        *lever_checks.warnings_for(config.setting, config.named_strategies),
    ]
    hashes |= tables.hashes
    given = [*typed, *own]
    if config.treatment.name != "annual":
        given.append("treatment")
    if config.compares_strategies:
        _refuse_rounds(config, [*(x.key_or_group for x in parse(overrides)), *given])
    return Inputs(tuple(overrides), config, options, given, credit, understood, hashes, warnings)


def _typed_keys(overrides: Sequence[str]) -> list[str]:
    """`a={b: 1}` gives a.b, and leaves the rest of a as a setting file has it."""
    keys = []
    for override in parse(overrides):
        name, value = override.key_or_group, override.value()
        if isinstance(value, dict) or not (CONF / name).is_dir():
            keys += [key for key, _ in leaves({name: value})]
    return keys


def _typed_values(overrides: Sequence[str], values: Mapping[str, Any]) -> dict[str, Any]:
    """That must outlast the files. A whole path replaces another, where Hydra would merge them."""
    found: dict[str, Any] = {}
    for key in _typed_keys(overrides):
        with suppress(HcvjaxError):  # it was deleted, or is one of Hydra's own
            found |= dict(leaves({key: value_at(values, key)}))
    for override in parse(overrides):
        for key, value in leaves({override.key_or_group: override.value()}):
            if is_path(value) or (value == {} and key.endswith(".drives")):
                found[key] = value
    return {
        key: x for key, x in found.items() if _is_under(key, ("setting", "strategy", "strategies"))
    }


def _refuse_rounds(config: Config, given: Sequence[str]) -> None:
    rounds = ["status_quo"] if config.treatment.name == "none" else ["status_quo", "treatment"]
    if keys := [key for key in given if _is_under(key, rounds)]:
        raise HcvjaxError(
            f"{keys[0]}: a run has the paper's rounds or strategies, not both; leave one out, or "
            "treat through strategy.direct_share_per_year"
        )


def _is_under(key: str, others: Sequence[str]) -> bool:
    return any(key == other or key.startswith(f"{other}.") for other in others)


def _assign(values: dict[str, Any], key: str, value: Any) -> None:
    *parents, name = key.split(".")
    for parent in parents:
        if isinstance(values.get(parent), list):
            return  # Hydra has set that item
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
