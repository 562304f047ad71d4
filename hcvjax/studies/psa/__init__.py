"""Draw the inputs to ask how sure the decision is, and what research is worth."""

from hcvjax.schema.study import SCHEDULE_KEYS, Traits

TRAITS = Traits(
    takes_strategies=True,
    compares_presets=True,
    takes_draws=True,
    ignored_keys=SCHEDULE_KEYS,
    in_their_place="study.treatments",
    rounds_keys=("study.treatments",),
)
