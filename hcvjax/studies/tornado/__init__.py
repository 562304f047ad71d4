"""Move one input at a time, to see which moves the net benefit most."""

from hcvjax.schema.study import Traits

TRAITS = Traits(takes_strategies=True, compares_presets=True)
