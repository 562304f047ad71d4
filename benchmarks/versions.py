"""Find the private modules that the benchmark needs, here and in the releases that it runs too."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

RELEASES = {"0.2": "d647da7", "0.3": "95fb4f1"}
_IS_0_2 = find_spec("hcvjax.schema") is None
_EARLIER_NAMES = {
    "engine.host": "engine.allocator",
    "engine.runner": "engine.scheduler",
    "schema.policy": "inputs.policy",
    "setup.demography": "engine.demography",
    "setup.experiment": "engine.experiment",
}


def module(name: str) -> Any:
    """Return a module of hcvjax by the name that it has now."""
    try:
        return import_module(f"hcvjax.{name}")
    except ModuleNotFoundError:
        return import_module(f"hcvjax.{_EARLIER_NAMES[name]}")


def config_of(*overrides: str) -> Any:
    return module("running.job").load(*overrides).config


def experiment_of(*overrides: str) -> Any:
    """Return the first experiment that a command with these overrides would run."""
    return module("running.single").plan(module("running.job").load(*overrides))[0]


def engine() -> Any:
    return module("engine.runner").Engine()


def lowered_for(device: Any, lanes: int, *overrides: str) -> tuple[dict[str, Any], int]:
    """Return a run's kernels by name, and the memory that the engine would allow for them."""
    capacities = module("engine.capacity")
    kernels = module("engine.kernels")
    config = config_of(*overrides)
    case = config if _IS_0_2 else module("setup.experiment").Case(config)
    shape = kernels.Shape(capacities.roomy_for(case), lanes)
    lowered = {name: lower() for name, lower in kernels.lowerings(config, shape, device).items()}
    return lowered, lanes * capacities.bytes_per_lane(shape.capacity)
