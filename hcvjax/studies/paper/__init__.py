"""Set the whole of Das et al. beside our results, under both accountings."""

from hcvjax.schema.study import SCHEDULE_KEYS, Traits

TRAITS = Traits(
    ignored_keys=(*SCHEDULE_KEYS, "treatment.uptake"),
    in_their_place="study.uptake and study.timing",
)
