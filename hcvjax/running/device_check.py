"""Run the same replications on a GPU and on the CPU, for `--check-gpu`."""

import time
from dataclasses import replace

import jax
import numpy as np

from hcvjax._errors import HcvjaxError, listed
from hcvjax.engine import hardware
from hcvjax.engine.pieces import kept_attempts
from hcvjax.engine.runner import Engine
from hcvjax.running.job import load
from hcvjax.schema.config import Config, EngineOptions
from hcvjax.schema.keys import with_values
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import comparing

_FEWEST_REPLICATIONS = 256  # This is meant to be enough to fill a GPU.
_DRAWS = 64  # Each draw runs five policies.
_TOLERANCE_SE = 4  # Chance seldom puts two means this many standard errors apart.
_ROUNDING = 1e-5  # Numbers that agree to five digits count as the same.


def check_gpu(config: Config, platform: str = "gpu") -> None:
    """Print the speed of the GPU and of the CPU, and raise if their results disagree."""
    try:
        jax.local_devices(backend=platform)
    except (RuntimeError, AssertionError):
        raise HcvjaxError(
            "--check-gpu: JAX finds no GPU; install hcvjax[cuda] and NVIDIA's driver"
        ) from None
    count = max(config.replications, _FEWEST_REPLICATIONS)
    configured = replace(comparing(config), name="Your run", replications=range(count))
    for experiment in (configured, country_with_draws(config.engine)):
        print(f"{experiment.name}:")
        ours, theirs = (_timed(experiment, name) for name in (platform, "cpu"))
        print(compare(ours, theirs))


def country_with_draws(options: EngineOptions, *overrides: str) -> Experiment:
    """Return an experiment in which each lane has its own survey, size, rates and levers."""
    config = load("country=Nigeria", "start_year=2027", *overrides).config
    drawn = comparing(with_values(config, {"engine": options, "replications": _DRAWS}))
    return replace(drawn, name="Nigeria, with drawn inputs")


def _timed(experiment: Experiment, platform: str) -> np.ndarray:
    """Simulate twice on a platform, print how long that took, and return the outcomes."""
    with hardware.using(platform):
        seconds = []
        for _ in ("with compiling", "warm"):
            kept_attempts.cache_clear()
            start = time.perf_counter()
            results = Engine().simulate(experiment)
            seconds.append(time.perf_counter() - start)
        count = len(experiment.replications)
        print(
            f"{hardware.detect().describe()}: {seconds[1] / count * 1000:.2f} ms a replication of "
            f"{len(experiment.policies)} policies; {seconds[0]:.1f} s for the first {count}"
        )
    return results.standard


def compare(ours: np.ndarray, theirs: np.ndarray) -> str:
    """Return a sentence on how closely two devices' outcomes agree, or raise if they do not.

    Another device rounds differently, which can move a rare event. That may change a replication,
    but should not change the means.
    """
    same = np.ones(len(ours), bool)
    apart = []
    for name in ours.dtype.names or ():
        a = np.nan_to_num(ours[name])
        b = np.nan_to_num(theirs[name])
        same &= np.isclose(a, b, rtol=_ROUNDING, atol=0).all(axis=1)
        error = (a - b).std(axis=0, ddof=1) / np.sqrt(len(a))
        allowed = _TOLERANCE_SE * error + _ROUNDING * np.abs(b.mean(axis=0))
        if (np.abs((a - b).mean(axis=0)) > allowed).any() or np.isinf(ours[name]).any():
            apart.append(name)
    if apart:
        raise HcvjaxError(
            f"the GPU's means differ from the CPU's by over {_TOLERANCE_SE} standard errors in "
            f"{listed(apart, 5)}; use JAX_PLATFORMS=cpu, and report this"
        )
    return (
        f"They agree: {same.sum()} of {same.size} replications to five digits, and every mean "
        f"within {_TOLERANCE_SE} standard errors of the paired differences."
    )
