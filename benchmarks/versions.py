"""The private names that the benchmark needs, in this commit and in the released one beside it."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

RELEASE = "768b647"
_IS_RELEASE = find_spec("hcvjax.engine.runner") is not None


def config_of(*overrides: str) -> Any:
    module = import_module("hcvjax.inputs.compose" if _IS_RELEASE else "hcvjax.running.job")
    return module.load(*overrides).config


def engine() -> Any:
    return import_module(f"hcvjax.engine.{'runner' if _IS_RELEASE else 'scheduler'}").Engine()


def lowered_for(device: Any, lanes: int, *overrides: str) -> tuple[dict[str, Any], int]:
    """A run's kernels by name, and the memory that the engine would allow for them."""
    import jax  # not for the peers that do without it

    capacities, kernels = (import_module(f"hcvjax.engine.{x}") for x in ("capacity", "kernels"))
    config, lowered = config_of(*overrides), {}
    if not _IS_RELEASE:
        shape = kernels.Shape(
            capacities.roomy_for(import_module("hcvjax.setup.experiment").Case(config)), lanes
        )
        lowered = {
            name: lower() for name, lower in kernels.lowerings(config, shape, device).items()
        }
        return lowered, lanes * capacities.bytes_per_lane(shape.capacity)

    def lower(name: str, exported: Any, arguments: tuple[Any, ...]) -> None:
        place = jax.sharding.NamedSharding(jax.sharding.Mesh([device], "one"), jax.P())
        lowered[name] = jax.jit(exported.call, in_shardings=place).lower(*arguments)

    capacity = capacities.needed_by(config)
    kernels.export_all(config, capacity, lanes, "cuda", None, lower)
    return lowered, lanes * capacities.bytes_per_job(capacity)
