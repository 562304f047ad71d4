"""Run the same strategies in many countries, and add up their results."""

from hcvjax.schema.study import Traits
from hcvjax.studies.world.selection import codes_in

TRAITS = Traits(
    takes_draws=True, takes_strategies=True, compares_presets=True, countries_of=codes_in
)
