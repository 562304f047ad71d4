"""This module resolves a job's inputs for the hardware on which it will run."""

from collections.abc import Sequence

from hcvjax.engine import hardware
from hcvjax.inputs.hydra_loader import Composition
from hcvjax.inputs.python_data import PythonData
from hcvjax.inputs.resolve import Inputs, resolve
from hcvjax.studies.registry import STUDIES


def inputs_of(overrides: Sequence[str], composition: Composition, data: PythonData) -> Inputs:
    def has_a_gpu() -> bool:
        """Say whether this machine has one, or else whether a launcher's jobs ask for one."""
        hydra = composition.config.hydra
        if hydra.runtime.choices["hydra/launcher"] == "basic":
            return not hardware.detect().is_cpu
        return any(hydra.launcher.get(x) for x in ("gpus_per_node", "gpus_per_task"))

    return resolve(overrides, composition, data, STUDIES, has_a_gpu)
