"""This study searches for the cheapest way to WHO's goals."""

from hcvjax.schema.study import SCHEDULE_KEYS, Traits

TRAITS = Traits(
    takes_draws=True,
    takes_strategies=True,
    searches_levers=True,
    ignored_keys=(*SCHEDULE_KEYS, "treatment.uptake"),
    in_their_place="study.levers",
    lever_groups=("study.base",),
)
