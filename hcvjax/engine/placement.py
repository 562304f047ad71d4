"""Keep a small run on the CPU, which finishes it before a GPU would have started."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec

import jax

from hcvjax._errors import HcvjaxError
from hcvjax.engine import hardware, host, sizing
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.setup import translate
from hcvjax.setup.experiment import Experiment

# A core takes about this long for each row of a step's contacts, in the paper and in a country.
_CPU_SECONDS_PER_CONTACT = 1e-7
_ATTEMPTS_PER_BURN_IN = 3  # The paper's setting needs about so many.
_SECONDS_TO_START_A_GPU = 2.0  # An allowance for CUDA and its kernels, and not measured.


def has_a_choice() -> bool:
    """Say whether JAX may have a GPU, and the user has not said where to run. It starts none."""
    is_told = os.environ.get("JAX_PLATFORMS") or jax.config.values["jax_platforms"] not in (
        None,
        "",
        "cpu",
    )
    return not is_told and find_spec("jax_plugins") is not None


def is_small(experiments: Sequence[Experiment]) -> bool:
    with suppress(HcvjaxError):  # One that is too large to size is refused later.
        return 0 < sum(map(_core_seconds, experiments)) < _SECONDS_TO_START_A_GPU * host.cores()
    return False


@contextmanager
def for_the_work(experiments: Sequence[Experiment], *, owns_process: bool) -> Iterator[bool]:
    """Within the block, use the CPU if there are experiments and they are small.

    Yield whether that was chosen. Only a process of our own may keep JAX from starting the GPU.
    """
    if not (has_a_choice() and is_small(experiments)):
        yield False
        return
    if owns_process:
        jax.config.update("jax_platforms", "cpu")
    with hardware.using("cpu"):
        yield True


def _core_seconds(experiment: Experiment) -> float:
    config = experiment.config
    before = config.years_before_programme
    attempts = _ATTEMPTS_PER_BURN_IN if experiment.judges_burn_ins else 1
    years = len(experiment.replications) * before * attempts
    years += experiment.simulations * (config.simulated_years - before)
    room = sizing.room_for(experiment)
    steps = years * DAYS_PER_YEAR / translate.step_days(config.setting)
    return float(steps * (room.visits + room.starts + room.spells) * _CPU_SECONDS_PER_CONTACT)
