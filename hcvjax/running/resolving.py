"""Resolve a job's inputs for the hardware on which it will run."""

from collections.abc import Sequence
from functools import partial

from hcvjax.inputs.hydra_configs import Composition
from hcvjax.inputs.python_data import PythonData
from hcvjax.inputs.resolve import Inputs, resolve
from hcvjax.running.launcher import has_a_gpu
from hcvjax.studies.registry import STUDIES


def inputs_of(overrides: Sequence[str], composition: Composition, data: PythonData) -> Inputs:
    return resolve(overrides, composition, data, STUDIES, partial(has_a_gpu, composition.config))
