"""This study runs the same strategies in many countries, and adds up their results."""

from hcvjax.schema.study import Traits

TRAITS = Traits(
    takes_draws=True, takes_strategies=True, compares_presets=True, spans_countries=True
)
