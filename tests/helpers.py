import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from hcvjax.engine.runner import Engine
from hcvjax.running.job import load
from hcvjax.schema import drawn
from hcvjax.setup.experiment import Experiment, first_attempts

ROOT = Path(__file__).resolve().parents[1]
HCVJAX = [sys.executable, "-m", "hcvjax"]
ANY_BURN_IN = "setting.burn_in.antibody_interval=null"
# A fraction of the work, on the default run's kernels.
QUICK = ("setting.burn_in.years=4", "setting.burn_in.infections_per_100000=2000", ANY_BURN_IN)


@cache
def job(*overrides):
    return load(*overrides)


def config_of(*overrides):
    return job(*overrides).config


def simulate(config, policies, replications=range(3), *, published=False, **options):
    return Engine().simulate(
        Experiment(
            "test", config, tuple(policies), replications, both_accountings=published, **options
        )
    )


def values_of(sampler, count):
    """Return a row of drawn values for each of the first draws."""
    return pd.DataFrame(sampler.values(first_attempts(range(count))))


def each_draw(draws, count, policies=()):
    """Return a case of plain numbers for each of the first draws."""
    case = draws.case_of(tuple(policies), first_attempts(range(count)))
    return [case.with_numbers(*drawn.draws_of(case.numbers, x)) for x in range(count)]


def assert_identical(left, right):
    """Bit for bit, on record arrays."""
    assert left.shape == right.shape
    assert np.ascontiguousarray(left).tobytes() == np.ascontiguousarray(right).tobytes()


def standard_errors_apart(sample, mean, standard_error=0.0):
    error = np.hypot(np.std(sample, ddof=1) / np.sqrt(len(sample)), standard_error)
    difference = abs(np.mean(sample) - mean)
    return difference / error if difference > 1e-9 * abs(mean) else 0.0


def command(*arguments, **options):
    return subprocess.run(
        [*HCVJAX, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def code_blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL
    )
