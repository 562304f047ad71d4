"""From Hydra overrides to a checked configuration."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from omegaconf import DictConfig, OmegaConf

from hcvjax._errors import HcvjaxError, suggest
from hcvjax._files import CONF
from hcvjax.inputs import (
    inherited,
    oversights,
    population_size,
    setting_file,
    sources,
    strategy_file,
    table_files,
)
from hcvjax.inputs.hydra_configs import resolved
from hcvjax.inputs.layers import Layers, assign, is_under
from hcvjax.inputs.overrides import parse
from hcvjax.inputs.python_data import FILE_NAMES, NOTHING, Given
from hcvjax.schema import lever_checks
from hcvjax.schema.config import Config, Treatment, check_camps, checked, leaves, replaced, value_at
from hcvjax.schema.fields import is_path

if TYPE_CHECKING:
    from hcvjax.countries.build import Estimate

# A country with none of these keys compares the presets, in these studies.
_POLICY_KEYS = ("strategy", "strategy_file", "treatment", "status_quo", "study.treatments")
_COMPARE_PRESETS = ("scenario", "psa", "tornado", "calibrate")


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
    estimate: "Estimate | None"  # if the setting is a country's
    files: dict[str, str]  # that hold what Python gave; `overrides` names them


def inputs_of(overrides: Sequence[str], composed: DictConfig, data: Given = NOTHING) -> Inputs:
    """Defaults, then the country, then the setting file, then the command line."""
    values = {str(key): resolved(composed, str(key)) for key in composed if key != "hydra"}
    options = values["study"] if isinstance(values.get("study"), dict) else {}
    typed, (credit, own, hashes) = _typed_keys(overrides), sources.of_configs(overrides, composed)
    given = [
        *typed,
        *own,
        *(["treatment"] if composed.hydra.runtime.choices.treatment != "annual" else []),
    ]
    chosen = [*(x.key_or_group for x in parse(overrides)), *given, *data.file_keys]
    layers = Layers(values, typed, credit, hashes, data)
    has_policy = any(is_under(key, _POLICY_KEYS) for key in chosen)
    wants_presets = options.get("name") in _COMPARE_PRESETS and not has_policy
    layers.lay_files(_typed_values(overrides, values), presets=wants_presets)
    inherited.set_aside(values.get("setting"), [*typed, *own, *layers.in_setting_file])

    config, understood = _checked(layers, own)
    credit = layers.credit | {
        key: sources.COMMAND_LINE for key, _ in leaves(values) if is_under(key, typed)
    }
    in_file, is_fitting = [*layers.in_setting_file, *own], options.get("name") == "calibrate"
    warnings = [
        *layers.warnings,
        *oversights.warnings_for(config, credit, in_file, [*typed, *own], is_fitting=is_fitting),
        *lever_checks.warnings_for(config.setting, config.named_strategies),
    ]
    if config.compares_strategies:
        _refuse_rounds(config, chosen)
    return Inputs(
        (*overrides, *data.overrides),
        config,
        options,
        given,
        credit,
        understood,
        hashes,
        warnings,
        layers.estimate,
        _files_for(data, config, credit),
    )


def _files_for(data: Given, config: Config, credit: Mapping[str, str]) -> dict[str, str]:
    texts = {}
    if isinstance(data.setting, Path):
        texts["setting_file"] = setting_file.as_text(config.setting, credit)
    elif data.setting is not None:
        texts["setting_file"] = setting_file.data_as_text(
            {"name": config.setting.name, **data.setting}
        )
    if data.strategies:
        texts["strategy_file"] = strategy_file.data_as_text(data.strategies)
    return {FILE_NAMES[key]: text for key, text in texts.items()}


def _checked(layers: Layers, own: Sequence[str]) -> tuple[Config, list[str]]:
    """With its tables read and its size chosen; and what was understood of those."""
    values, typed, in_file = layers.values, layers.typed, layers.in_setting_file
    is_auto = dict(leaves(values)).get("setting.people.size") == population_size.AUTO
    if is_auto:
        assign(values, "setting.people.size", population_size.FEWEST_PEOPLE)
    config = checked(
        Config, {key: x for key, x in values.items() if key != "study"}, layers.place_of
    )
    folder = (layers.path_of("setting_file") or Path()).parent
    tables = table_files.read_tables(
        config, lambda key: folder if key in in_file else Path(), typed
    )
    for key, source in tables.sources.items():
        file_key = f"{key.rpartition('.')[0]}.file"
        if is_under(key, typed) or (key in own and file_key not in [*own, *in_file, *typed]):
            raise HcvjaxError(f"{key}: the table's file would replace this; set its file to null")
        cited = layers.credit.get(file_key, "")
        layers.credit[key] = (
            f"{cited}. {source}" if cited and sources.BORROWED not in cited else source
        )
    layers.warnings += tables.warnings
    layers.hashes.update(tables.hashes)
    if not is_auto:
        return tables.config, tables.understood
    size, sentence = population_size.chosen_for(tables.config.setting)
    layers.credit["setting.people.size"] = "chosen from the survey"
    return replaced(tables.config, {"setting.people.size": size}), [*tables.understood, sentence]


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
        key: x for key, x in found.items() if is_under(key, ("setting", "strategy", "strategies"))
    }


def _refuse_rounds(config: Config, given: Sequence[str]) -> None:
    rounds = ["status_quo"] if config.treatment.name == "none" else ["status_quo", "treatment"]
    if keys := [key for key in given if is_under(key, rounds)]:
        raise HcvjaxError(
            f"{keys[0]}: a run has the paper's rounds or strategies, not both; leave one out, or "
            "treat through strategy.direct_share_per_year"
        )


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
