"""Runs that are valid, but hardly what their author meant."""

from collections.abc import Iterator, Mapping, Sequence

from hcvjax.inputs.sources import BORROWED
from hcvjax.schema.config import Config

# What a region can least afford to borrow, each with the key whose source tells.
_LOCAL = {
    "willingness_to_pay_per_qaly": "willingness_to_pay_per_qaly",
    "real_population": "real_population",
    "people.births_per_1000_per_year": "people.births_per_1000_per_year",
    "people.life_table": "people.life_table.hazard_per_year",
    "people.age_table": "people.age_table.shares",
    "survey.stage_shares": "survey.stage_shares.f0",
    "costs.per_course": "costs.per_course",
}


def warnings_for(
    config: Config,
    sources: Mapping[str, str],
    in_file: Sequence[str],
    typed: Sequence[str],
    *,
    is_fitting: bool,
) -> list[str]:
    """`in_file` and `typed` are the keys that the setting file and the command line gave."""
    # A file that names its start may describe both kinds, as a calibrated one does.
    found = [*_idle_keys(config, [*typed, *([] if "setting.start" in in_file else in_file)])]
    if "setting.currency" in typed and not any(x.startswith("setting.costs") for x in typed):
        found.append(
            "setting.currency changes the labels and converts no price; for another currency, "
            "give every price in a setting file."
        )
    if config.setting.start == "survey" and "setting.survey" in in_file:
        found += _borrowed(config, sources, is_fitting)
    return found


def _idle_keys(config: Config, given: Sequence[str]) -> Iterator[str]:
    setting = config.setting
    if idle := [key for key in given if f"{key}.".startswith(setting.unused_keys)]:
        other = "survey" if setting.start == "burn_in" else "burn_in"
        yield (
            f"{idle[0]} has no effect, as setting.start is {setting.start}; set that to {other} "
            "to use it."
        )


def _borrowed(config: Config, sources: Mapping[str, str], is_fitting: bool) -> Iterator[str]:
    if names := [name for name, key in _LOCAL.items() if BORROWED in sources[f"setting.{key}"]]:
        yield f"Still borrowed, and worth replacing: {', '.join(names)}."
    free = config.setting.calibration.free
    if not is_fitting and all(BORROWED in sources.get(x, "") for x in free):
        yield (
            "Transmission is borrowed, and not fitted to this survey; run study=calibrate first, "
            "and use its calibrated.yaml."
        )
