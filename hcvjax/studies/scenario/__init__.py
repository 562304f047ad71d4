"""Compare one policy, or several strategies, with the status quo."""

from hcvjax.schema.study import Traits

TRAITS = Traits(
    takes_draws=True, takes_strategies=True, compares_presets=True, is_plain_comparison=True
)
