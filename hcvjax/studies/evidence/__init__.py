"""Predict what others found, with the rules and the draws of a country."""

from hcvjax.schema.study import SCHEDULE_KEYS, Traits

TRAITS = Traits(
    has_own_settings=True,
    ignored_keys=(
        *SCHEDULE_KEYS,
        "treatment.uptake",
        "programme_years",
        "start_year",
        "horizon_year",
    ),
    in_their_place="docs/evidence.md",
)
