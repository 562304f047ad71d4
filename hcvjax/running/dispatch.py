"""Where every run begins, from the command or from `hcvjax.run`.

It reads the overrides and starts loading the kernels. It imports little, so that the kernels can
load while `execute` and the slow libraries behind it are imported.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hcvjax._errors import HcvjaxError
from hcvjax.engine import placement, sizing
from hcvjax.inputs.overrides import with_config_dirs
from hcvjax.inputs.python_data import NOTHING, PythonData
from hcvjax.inputs.resolve import Inputs
from hcvjax.inputs.sweeps import jobs_of
from hcvjax.running.resolving import inputs_of
from hcvjax.schema.policy import status_quo
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.registry import STUDIES

if TYPE_CHECKING:
    from hcvjax.engine.runner import Progress
    from hcvjax.running.result import Result


def dispatch(
    overrides: Sequence[str],
    config_dirs: Sequence[Path],
    *,
    sweep: bool,
    command_line: bool,
    data: PythonData = NOTHING,
    progress: "bool | Progress" = False,
) -> "Result":
    """Run the job or the sweep that the overrides describe, and return its result.

    The command always prints and writes files. A call from Python writes only if it names a folder.
    """
    overrides = with_config_dirs(overrides, config_dirs)
    jobs = jobs_of(overrides, STUDIES, sweep=sweep)
    if len(jobs.each) > 1 and isinstance(data.setting, Path):
        raise HcvjaxError('setting: a sweep takes a dict; give a file as "setting_file=FILE"')
    inputs = inputs_of(jobs.each[0], jobs.composition, data) if len(jobs.each) == 1 else None
    if (
        inputs
        and command_line
        and jobs.composition.config.hydra.runtime.choices["hydra/launcher"] == "basic"
    ):
        with suppress(HcvjaxError):  # The run itself will say what is wrong.
            _start_loading(inputs)
    # These imports come late, so that pandas and the rest load while the kernels do.
    from hcvjax.running.console import Screen
    from hcvjax.running.execute import execute

    screen = Screen(quiet=not command_line, progress=progress)
    return execute(overrides, jobs, inputs or data, screen, command_line=command_line)


def _start_loading(inputs: Inputs) -> None:
    """Start on the kernels that the run will probably use.

    Any other study than a plain comparison may need more room or another device, and is sized once
    it is planned.
    """
    config = inputs.config
    is_plain = inputs.traits.is_plain_comparison
    policies = (status_quo(config),) * (1 + max(len(config.named_strategies), 1))
    likely = Experiment("", config, policies, range(config.replications))
    if is_plain or not placement.has_a_choice():
        with placement.for_the_work([likely], owns_process=True):
            sizing.start_loading(likely, compile_too=is_plain)
