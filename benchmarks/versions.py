"""Find the private modules that the benchmark needs, here and in the release that it runs too."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

RELEASE = "0.2"
RELEASE_COMMIT = "d647da7"
_IS_RELEASE = find_spec("hcvjax.schema") is None
_IN_THE_RELEASE = {
    "schema.policy": "inputs.policy",
    "setup.demography": "engine.demography",
    "setup.experiment": "engine.experiment",
}


def module(name: str) -> Any:
    """Return a module of hcvjax by the name that it has now."""
    return import_module(f"hcvjax.{_IN_THE_RELEASE.get(name, name) if _IS_RELEASE else name}")


def config_of(*overrides: str) -> Any:
    return module("running.job").load(*overrides).config


def experiment_of(*overrides: str) -> Any:
    """Return the first experiment that a command with these overrides would run."""
    return module("running.single").plan(module("running.job").load(*overrides))[0]


def engine() -> Any:
    return module("engine.scheduler").Engine()


def lowered_for(device: Any, lanes: int, *overrides: str) -> tuple[dict[str, Any], int]:
    """Return a run's kernels by name, and the memory that the engine would allow for them."""
    capacities = module("engine.capacity")
    kernels = module("engine.kernels")
    config = config_of(*overrides)
    case = config if _IS_RELEASE else module("setup.experiment").Case(config)
    shape = kernels.Shape(capacities.roomy_for(case), lanes)
    lowered = {name: lower() for name, lower in kernels.lowerings(config, shape, device).items()}
    return lowered, lanes * capacities.bytes_per_lane(shape.capacity)
