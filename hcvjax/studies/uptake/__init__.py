"""Ask how much of treatment's value is missed when transmission is ignored."""

from hcvjax.schema.study import SCHEDULE_KEYS, Traits

TRAITS = Traits(
    ignored_keys=(*SCHEDULE_KEYS, "treatment.uptake", "transmission"),
    in_their_place="study.uptakes",
)
