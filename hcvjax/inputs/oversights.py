"""Settings that are valid, but hardly what their author meant."""

from collections.abc import Mapping, Sequence

from hcvjax.inputs.config import Config
from hcvjax.inputs.sources import BORROWED


def warnings_for(
    config: Config, sources: Mapping[str, str], in_file: Sequence[str], typed: Sequence[str]
) -> list[str]:
    """`in_file` and `typed` are the keys that the setting file and the command line gave."""
    setting, found = config.setting, []
    # A file that names its start may describe both kinds, as a calibrated one does.
    given = [*typed, *([] if "setting.start" in in_file else in_file)]
    if idle := [key for key in given if f"{key}.".startswith(setting.unused_keys)]:
        other = "survey" if setting.start == "burn_in" else "burn_in"
        found.append(
            f"{idle[0]} has no effect, as setting.start is {setting.start}; set that to {other} "
            "to use it."
        )
    if (
        setting.start == "survey"
        and "setting.survey" in in_file
        and all(BORROWED in sources.get(key, "") for key in setting.calibration.free)
        and config.study.name != "calibrate"
    ):
        found.append(
            "Transmission is borrowed, and not fitted to this survey; run study=calibrate first, "
            "and use its calibrated.yaml."
        )
    return found
