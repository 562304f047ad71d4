"""The model's four entry points, batched with `vmap` and compiled once for each device."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import jax
import numpy as np

from hcvjax.engine import compile_cache, translate
from hcvjax.inputs.config import Config
from hcvjax.inputs.policy import camps
from hcvjax.model import census, outcomes, simulation
from hcvjax.model.parameters import Capacity

# Keeps `arrays.apart` in force through fusion, which about halves the time.
_PASSES_OFF = "cse_barrier_expander"
_CPU_OPTIONS: dict[str, str | bool] = {
    "xla_cpu_enable_concurrency_optimized_scheduler": False,  # each core has a batch of its own
    "xla_cpu_enable_fast_min_max": True,  # the model makes no NaN
}
_NAMES = ("begin", "advance", "tally", "take_census")


def _batched(
    function: Callable[..., Any], axes: tuple[int | None, ...], width: int
) -> Callable[..., Any]:
    if width > 1:
        return jax.vmap(function, axes)

    def alone(*arguments: Any) -> Any:
        # The same as `vmap`, without the second index that it adds to every gather and scatter.
        pairs = zip(arguments, axes, strict=True)
        first = [x if axis is None else jax.tree.map(lambda a: a[0], x) for x, axis in pairs]
        return jax.tree.map(lambda a: a[None], function(*first))

    return alone


def lower_all(
    config: Config, capacity: Capacity, width: int, device: Any, platform: str | None = None
) -> Iterator[tuple[str, jax.stages.Lowered]]:
    """Traces each kernel for the device, or for another `platform`."""
    place = jax.sharding.SingleDeviceSharding(device)

    def shapes(tree: Any, *batch: int) -> Any:
        return jax.tree.map(lambda x: jax.ShapeDtypeStruct((*batch, *x.shape), x.dtype), tree)

    def lower(function: Callable[..., Any], axes: tuple[int | None, ...], *arguments: Any) -> Any:
        batched = _batched(partial(function, capacity), axes, width)
        kernel = jax.jit(batched, in_shardings=place, out_shardings=place)
        # The caller's settings of JAX must not change a result.
        with jax.enable_x64(False), jax.threefry_partitionable(True):
            platforms = (platform,) if platform else None
            return kernel.trace(*arguments).lower(lowering_platforms=platforms)

    parameters = shapes(translate.parameters_of(config, capacity), width)
    scenario = shapes(translate.scenarios_of([camps(config, 0, ())] * width, capacity))
    measures, day = shapes(translate.measures_of(config)), shapes(np.int32(0))
    begin = lower(simulation.begin, (0, 0), parameters, shapes(np.zeros(3, np.uint32), width))
    yield "begin", begin
    world, state, _ = shapes(begin.out_info)
    axes = 0, 0, 0, 0, None, None
    yield "advance", lower(simulation.advance, axes, parameters, world, state, scenario, day, day)
    yield (
        "tally",
        lower(outcomes.tally, (0, None, 0, 0, 0), parameters, measures, world, state, scenario),
    )
    yield (
        "take_census",
        lower(census.take_census, (0, None, 0), parameters.timeline, measures, world.people),
    )


class Kernels:
    """Compiles in the background, so that burn-ins can start before outcomes are ready."""

    def __init__(self, config: Config, capacity: Capacity, width: int, device: Any) -> None:
        self.capacity, self.width, self.device = capacity, width, device
        folder = compile_cache.folder_for(device) if config.engine.compile_cache else None
        shape = "-".join(map(str, (*capacity, width, config.setting.injecting.group_size)))
        compiler = ThreadPoolExecutor(2)

        def load(name: str) -> jax.stages.Compiled | None:
            return compile_cache.load(folder / f"{name}-{shape}", device) if folder else None

        def build(name: str, lowered: jax.stages.Lowered) -> jax.stages.Compiled:
            kernel = _compile(lowered, device.platform, capacity)
            if folder:
                compile_cache.store(folder / f"{name}-{shape}", kernel)
            return kernel

        self._compiled: dict[str, Future[Any]] = {x: compiler.submit(load, x) for x in _NAMES}
        if missing := [name for name in _NAMES if self._compiled[name].result() is None]:
            for name, lowered in lower_all(config, capacity, width, device):
                if name in missing:
                    self._compiled[name] = compiler.submit(build, name, lowered)
        compiler.shutdown(wait=False)

    def __call__(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Runs the batched form of one of the model's entry points."""
        return self._compiled[function.__name__].result()(*arguments)


def _compile(lowered: jax.stages.Lowered, platform: str, capacity: Capacity) -> jax.stages.Compiled:
    if platform == "cpu":
        # Splitting a loop over cores pays only for a large population.
        small = capacity.initial_people < 10**6
        passes = _PASSES_OFF + ",cpu-parallel-task-assigner" * small
        with suppress(jax.errors.JaxRuntimeError):  # a later XLA may drop an option
            return lowered.compile({**_CPU_OPTIONS, "xla_disable_hlo_passes": passes})
    return lowered.compile()


_lock = threading.Lock()
compiled: dict[tuple[Capacity, int, int, Any], Kernels] = {}


def kernels_for(config: Config, capacity: Capacity, width: int, device: Any) -> Kernels:
    """Compiled on first use in this process."""
    key = capacity, config.setting.injecting.group_size, width, device
    with _lock:
        if key not in compiled:
            compiled[key] = Kernels(config, capacity, width, device)
        return compiled[key]
