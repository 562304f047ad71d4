"""Ask when, and how often, treatment should be offered."""

from hcvjax.schema.study import SCHEDULE_KEYS, Traits

TRAITS = Traits(
    takes_draws=True,
    ignored_keys=(*SCHEDULE_KEYS, "treatment.uptake"),
    in_their_place="study.treatments and study.uptakes",
)
