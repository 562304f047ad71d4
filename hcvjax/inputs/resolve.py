"""Lay every layer once and in order, and validate the outcome."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from hcvjax._errors import HcvjaxError, KeyedError, suggest
from hcvjax.countries.build import CountryFacts
from hcvjax.countries.figures import code_of
from hcvjax.inputs import (
    country_layers,
    file_layers,
    fitting,
    hydra_layers,
    interval_rules,
    lever_warnings,
    money,
    population_size,
    reconciliation,
    run_rules,
    setting_file,
    setting_warnings,
    strategy_file,
    table_files,
    thousands,
)
from hcvjax.inputs.file_layers import UserFile
from hcvjax.inputs.hydra_configs import NO_STUDIES, Composition, resolved
from hcvjax.inputs.overrides import parse
from hcvjax.inputs.python_data import FILE_NAMES, NOTHING, PythonData
from hcvjax.inputs.rules import RULES
from hcvjax.inputs.stack import DERIVED, Layer, Sourced, Stack, rule_layer
from hcvjax.schema.config import Config
from hcvjax.schema.keys import is_under, with_values
from hcvjax.schema.study import Traits

_DEFAULT_CHOICES = {"treatment": "annual", "strategy": "none"}
# A user who gives none of these has left the choice of policies to us.
_POLICY_KEYS = ("strategy", "strategy_file", "treatment", "status_quo")
# A key that suits none of so many of a study's countries is refused, without trying the rest.
_COUNTRIES_TRIED = 8
_SIZE = "setting.people.size"


@dataclass(frozen=True)
class Inputs:
    """A run's resolved inputs, with where each came from."""

    overrides: tuple[str, ...]
    config: Config
    study_options: dict[str, Any]  # The study validates these itself.
    study_spellings: dict[str, Sourced]  # These say how each of those was written.
    traits: Traits
    user_keys: list[str]  # The user set these, or chose these groups' configs.
    sources: dict[str, str]
    understood: list[str]  # Each line says how something that the user gave was read.
    input_hashes: dict[str, str]
    warnings: list[str]
    estimate: CountryFacts | None  # None unless the setting is a country's.
    country_sha256: str  # A hash of that country's values, before the user's.
    files: dict[str, str]  # These hold the data from Python, and `overrides` names them.
    # A study of many countries has here, by each one's ISO code, the function that resolves the
    # same keys for it. Of the setting in `config`, only the user's own keys then mean anything.
    countries: Mapping[str, Callable[[], "Inputs"]] = field(default_factory=dict)

    @cached_property
    def of_each_country(self) -> dict[str, "Inputs | str"]:
        """Return each country's inputs, or else why the keys do not suit it."""
        found: dict[str, Inputs | str] = {}
        for code, resolving in self.countries.items():
            try:
                found[code] = resolving()
            except HcvjaxError as error:
                found[code] = str(error)
        return found

    @property
    def places(self) -> list["Inputs"]:
        """Return the inputs of each place that is to be simulated."""
        each = self.of_each_country.values() if self.countries else [self]
        return [x for x in each if isinstance(x, Inputs)]


class _Laid(NamedTuple):
    """The stack of all that was said, before any rule."""

    stack: Stack
    setting_file: UserFile | None
    estimate: CountryFacts | None
    hashes: dict[str, str]
    country_sha256: str


def resolve(
    overrides: Sequence[str],
    composition: Composition,
    data: PythonData = NOTHING,
    studies: Mapping[str, Traits] = NO_STUDIES,
    has_a_gpu: Callable[[], bool] = bool,
) -> Inputs:
    """Return the inputs that the overrides, Hydra's configs and the data from Python stand for."""
    traits = studies.get(str(resolved(composition.config, "study.name")), Traits())
    in_country = partial(_resolve, overrides, composition, data, traits)
    country = resolved(composition.config, "country")
    if traits.countries_of is None:
        return in_country(None if country is None else str(country))
    run_rules.refuse_one_place(country, composition.config.hydra.runtime.choices.get("setting"))
    codes = traits.countries_of(resolved(composition.config, "study"))
    in_country = partial(in_country, on_a_gpu=has_a_gpu())
    errors = []
    for code in codes[:: -(-len(codes) // _COUNTRIES_TRIED)]:
        try:
            common = in_country(code, is_for_all=True)
        except HcvjaxError as error:
            errors.append(error)
            continue
        countries = {x: partial(in_country, x) for x in codes}
        return replace(common, warnings=[], estimate=None, countries=countries)
    raise errors[0]


def _resolve(
    overrides: Sequence[str],
    composition: Composition,
    data: PythonData,
    traits: Traits,
    country: str | None,
    *,
    on_a_gpu: bool = False,
    is_for_all: bool = False,
) -> Inputs:
    """With `is_for_all`, the strategies stay as they were stated, whatever the country's care."""
    choices = composition.config.hydra.runtime.choices
    chosen_groups = [x for x, default in _DEFAULT_CHOICES.items() if choices.get(x) != default]
    named = [*(x.key_or_group for x in parse(overrides)), *chosen_groups, *data.file_keys]

    stack, file, estimate, hashes, country_sha256 = _lay_what_was_said(
        overrides, composition, data, traits, named, country
    )
    if traits.spans_countries:
        run_rules.refuse_keys_of_one_place(stack)
        stack.lay(run_rules.of_one_among_many(stack, str(country), on_a_gpu=on_a_gpu))
    thousands.check_stack(stack)
    stack.lay(money.prices_keep_their_year(stack))
    stack.lay(money.prices_follow_the_currency(stack))
    stack.lay(hydra_layers.see_every_layer(stack))
    if file:
        file_layers.check_one_kind_of_stages(file)
    if file and not estimate:
        stack.lay(file_layers.of_another_place(stack, file))
    if estimate:
        country_layers.check_has_infected(stack, estimate)
    for rule in (*RULES, table_files.latest_word_holds):
        stack.lay(rule(stack))
    stack.lay(run_rules.study_decides_on_draws(stack, traits))
    user_keys = [*(key for key, x in stack.leaves() if x.is_users), *chosen_groups]
    config, understood = _settled(stack, hashes, estimate)
    reconciliation.check_counts_agree(config.setting, stack)
    if not is_for_all:
        config = stack.config_with(run_rules.presets_keep_current_care(config, stack), config)
    if config.compares_strategies:
        _refuse_rounds(config, [*named, *user_keys])

    sources = {key: x.citation for key, x in stack.leaves()}
    warnings = [
        *(country_layers.warnings_for(config, stack, estimate) if estimate else ()),
        *stack.notices,
        *interval_rules.check_intervals(config, stack),
        *run_rules.too_few_draws(config, traits),
        *setting_warnings.warnings_for(config, stack, traits),
    ]
    of_drives = lever_warnings.check_drives(config)
    if not traits.searches_levers:  # A search's plans add levers and years of their own.
        warnings += lever_warnings.levers_without_effect(config, stack)
    options = stack.value("study")
    return Inputs(
        overrides=(*overrides, *data.overrides),
        config=config,
        study_options=options if isinstance(options, dict) else {},
        study_spellings=dict(stack.leaves("study")),
        traits=traits,
        user_keys=user_keys,
        sources=sources,
        understood=[*understood, *stack.remarks, *of_drives],
        input_hashes=hashes,
        warnings=warnings,
        estimate=estimate,
        country_sha256=country_sha256,
        files=_files_for(data, config, sources),
    )


def _settled(
    stack: Stack, hashes: dict[str, str], estimate: CountryFacts | None
) -> tuple[Config, list[str]]:
    """Lay the tables' files, the fit and an automatic size, and return the configuration.

    Also return the lines that say how those were read. The files' hashes are added to `hashes`.
    """
    is_auto = stack.value(_SIZE) == population_size.AUTO
    if is_auto:  # The size can be chosen only from a valid setting, which needs some size.
        stack.lay([rule_layer({_SIZE: population_size.FEWEST_PEOPLE}, "")])
    config = stack.config()
    tables = table_files.read_tables(stack, config.setting)
    stack.lay(tables.layers)
    hashes.update(tables.hashes)
    config = fitting.fitted(stack.config() if tables.understood else config, stack, estimate)
    if not is_auto:
        return config, tables.understood
    size, sentence = population_size.chosen_for(config.setting)
    stack.lay([rule_layer({_SIZE: size}, f"{DERIVED} chosen from the survey")])
    return with_values(config, {_SIZE: size}), [*tables.understood, sentence]


def _lay_what_was_said(
    overrides: Sequence[str],
    composition: Composition,
    data: PythonData,
    traits: Traits,
    named: Sequence[str],
    country: str | None,
) -> _Laid:
    """Lay the shipped configs, the country, the user's configs, their files and the command line.

    `named` has the keys and groups that the command line or the call mentions.
    """
    configs = hydra_layers.of_configs(composition)
    typed = list(hydra_layers.of_command_line(overrides, composition.config))
    setting = _file_or_data(composition, "setting_file", data.setting)
    strategies = _file_or_data(composition, "strategy_file", data.strategies)
    own_setting = None
    if setting is not None:
        own_setting = file_layers.of_setting(setting, over_country=country is not None)
    own_strategies = None if strategies is None else file_layers.of_strategies(strategies)
    files = [x for x in (own_setting, own_strategies) if x]
    hashes = configs.own_hashes | {str(x.path): x.sha256 for x in files}

    def laid(place: str | None, of_setting: Sequence[Layer]) -> _Laid:
        above = [*configs.rest, *of_setting, *(own_strategies.layers if own_strategies else ())]
        stack = Stack(configs.base)
        estimate = None
        sha256 = ""
        if place is not None:
            _refuse_another_survey(stack, named)
            layers, estimate = country_layers.of_country(place, configs.base, [*above, *typed])
            stack.lay([*layers, run_rules.of_a_country()])
            sha256 = hashlib.sha256(repr(stack.value("setting")).encode()).hexdigest()
        has_presets = country is not None and traits.compares_presets
        has_presets = has_presets and _leaves_policy_open(configs.rest, named, traits)
        stack.lay([*([file_layers.of_presets()] if has_presets else []), *above])
        if has_presets or own_strategies:
            _refuse_unknown_strategies(stack, typed)
        stack.lay(typed)
        if isinstance(data.setting, Path):
            stack.lay([rule_layer({"setting_file": str(data.setting)}, "given in Python")])
        return _Laid(stack, own_setting, estimate, hashes, sha256)

    # A country's template keeps its fitted values until something is changed. It is then built
    # again from the country, unless a later release has given that other figures.
    template = own_setting.template if own_setting else None
    if template and country and code_of(country) != code_of(template.made.country or country):
        template = None
    is_changed = template and (template.edits.values or any(x.at("setting") for x in typed))
    if template and is_changed and template.made.country and (own := template.over_its_country()):
        with suppress(HcvjaxError):  # The file may still do, and else says what is wrong.
            again = laid(template.made.country, own)
            if again.country_sha256 == template.made.country_sha256:
                return again
    return laid(country, own_setting.layers if own_setting else ())


def _file_or_data(
    composition: Composition, key: str, data: Path | Mapping[str, Any] | None
) -> Path | Mapping[str, Any] | None:
    """Return the file that the key names, or else what Python gave in its place."""
    name = resolved(composition.config, key)
    if name is not None and data is not None:
        raise KeyedError(key, "the call gives this as an argument too; leave one out")
    return data if name is None else Path(str(name)).expanduser()


def _refuse_another_survey(base: Stack, named: Sequence[str]) -> None:
    if base.value("setting.start") != "burn_in" and "setting.start" not in named:
        raise KeyedError("country", "a country takes the place of `setting`; leave one of them out")


def _leaves_policy_open(configs: Sequence[Layer], named: Sequence[str], traits: Traits) -> bool:
    """Say whether the user has chosen no policy. They may still change a preset by an override."""
    own = Stack(configs)
    keys = [*named, *(key for key, x in own.leaves() if x.is_users)]
    # A strategy in a config is the user's own, whatever its name. Only null refers to a preset.
    has_own_strategy = any(x is not None for x in (own.value("strategies") or {}).values())
    policy_keys = (*_POLICY_KEYS, *traits.rounds_keys)
    return not has_own_strategy and not any(is_under(key, policy_keys) for key in keys)


def _refuse_unknown_strategies(stack: Stack, typed: Sequence[Layer]) -> None:
    """Raise for a strategy on the command line that is not among those already named."""
    known = list(stack.value("strategies") or ())
    for layer in typed:
        group = layer.at("strategies")
        for name in group if isinstance(group, dict) else ():
            if name not in known:
                remedy = suggest(name, known)
                raise KeyedError(f"strategies.{name}", f"no strategy is named {name}; {remedy}")


def _refuse_rounds(config: Config, user_keys: Sequence[str]) -> None:
    rounds = ["status_quo"] if config.treatment.name == "none" else ["status_quo", "treatment"]
    if keys := [key for key in user_keys if is_under(key, rounds)]:
        raise KeyedError(
            keys[0],
            "a run has the paper's rounds or strategies, not both; leave one out, or treat "
            "through strategy.direct_share_per_year",
        )


def _files_for(data: PythonData, config: Config, sources: Mapping[str, str]) -> dict[str, str]:
    """Return, by name, the files that stand for the data from Python in a run's folder."""
    texts = {}
    if isinstance(data.setting, Path):
        texts["setting_file"] = setting_file.as_text(config, sources)
    elif data.setting is not None:
        named = {"name": config.setting.name, **data.setting}
        texts["setting_file"] = setting_file.data_as_text(named)
    if data.strategies:
        texts["strategy_file"] = strategy_file.data_as_text(data.strategies)
    return {FILE_NAMES[key]: text for key, text in texts.items()}
