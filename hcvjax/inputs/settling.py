"""Lay the layers that need a valid setting: its tables, its fit and its size."""

from collections.abc import Iterable

from hcvjax.countries import fit
from hcvjax.countries.build import CountryFacts
from hcvjax.inputs import fitting, interval_rules, population_size, reconciliation, table_files
from hcvjax.inputs.stack import DERIVED, Layer, Stack, rule_layer
from hcvjax.schema.config import Config
from hcvjax.schema.keys import with_values
from hcvjax.schema.validation import validated

_SIZE = "setting.people.size"


def settled(
    stack: Stack, hashes: dict[str, str], estimate: CountryFacts | None
) -> tuple[Config, list[str]]:
    """Lay the tables' files, the fit and an automatic size, and return the configuration.

    Also return the lines that say how those were read. The files' hashes are added to `hashes`.
    """
    is_auto = stack.value(_SIZE) == population_size.AUTO
    if is_auto:  # The size can be chosen only from a valid setting, which needs some size.
        stack.lay(rule_layer({_SIZE: population_size.FEWEST_PEOPLE}, ""))
    config = _validated(stack)
    tables = table_files.read_tables(stack, config.setting)
    for layer in tables.layers:
        stack.lay(layer)
    hashes.update(tables.hashes)
    if tables.understood:
        config = _validated(stack)
    config = _fitted(config, stack, estimate)
    if not is_auto:
        return config, tables.understood
    size, sentence = population_size.chosen_for(config.setting)
    stack.lay(rule_layer({_SIZE: size}, f"{DERIVED} chosen from the survey"))
    return with_values(config, {_SIZE: size}), [*tables.understood, sentence]


def _fitted(config: Config, stack: Stack, estimate: CountryFacts | None) -> Config:
    """Settle the setting's figures and intervals, fit it to them, and return the configuration."""
    has_figures = bool(fit.steps_of(config.setting))
    for rule in reconciliation.RULES if has_figures else ():
        config = after(rule(config.setting, stack), config, stack)
    config = after(interval_rules.intervals_follow_their_values(stack), config, stack)
    config = after(interval_rules.shares_stand_for_counts(config, stack), config, stack)
    config = after(interval_rules.yearly_counts_share_the_doubt(stack), config, stack)
    if not has_figures:
        return config
    if estimate:
        config = after(
            reconciliation.sources_together(config.setting, stack, estimate), config, stack
        )
    return after([fitting.layer_of_fit(config.setting, stack)], config, stack)


def after(layers: Iterable[Layer], config: Config, stack: Stack) -> Config:
    """Lay the layers, and return the configuration with them."""
    height = stack.height
    for layer in layers:
        stack.lay(layer)
    return config if stack.height == height else _validated(stack)


def _validated(stack: Stack) -> Config:
    values = {key: x for key, x in stack.value().items() if key != "study"}
    return validated(Config, values, stack.place_of)
