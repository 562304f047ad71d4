"""Try every schedule of a few camps, and then the best ones again."""

from hcvjax.schema.study import SCHEDULE_KEYS, Traits

TRAITS = Traits(ignored_keys=SCHEDULE_KEYS, in_their_place="study.max_camps")
