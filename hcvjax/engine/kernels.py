"""The model's four entry points, batched with `vmap` and compiled once for each device."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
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
_Finish = Callable[[str, jax.export.Exported, tuple[Any, ...]], None]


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


def export_all(
    config: Config,
    capacity: Capacity,
    width: int,
    platform: str,
    cache: Path | None,
    finish: _Finish,
) -> None:
    """Traces each kernel for `platform`, and hands it to `finish` with its arguments' shapes."""

    def shapes(tree: Any, *batch: int) -> Any:
        return jax.tree.map(lambda x: jax.ShapeDtypeStruct((*batch, *x.shape), x.dtype), tree)

    def export(function: Callable[..., Any], axes: tuple[int | None, ...], *arguments: Any) -> Any:
        def trace() -> jax.export.Exported:
            kernel = jax.jit(_batched(partial(function, capacity), axes, width))
            return jax.export.export(kernel, platforms=[platform])(*arguments)

        signature = f"{function.__name__} {platform} {capacity} {arguments}"
        exported = compile_cache.traced_once(cache, signature, trace)
        finish(function.__name__, exported, arguments)
        return shapes(jax.tree.unflatten(exported.out_tree, exported.out_avals))

    parameters = shapes(translate.parameters_of(config, capacity), width)
    scenario = shapes(translate.scenarios_of([camps(config, 0, ())] * width, capacity))
    measures, day = shapes(translate.measures_of(config)), shapes(np.int32(0))
    with jax.enable_x64(False):
        world, state, _ = export(
            simulation.begin, (0, 0), parameters, shapes(np.zeros(3, np.uint32), width)
        )
        export(
            simulation.advance,
            (0, 0, 0, 0, None, None),
            parameters,
            world,
            state,
            scenario,
            day,
            day,
        )
        export(outcomes.tally, (0, None, 0, 0, 0), parameters, measures, world, state, scenario)
        export(census.take_census, (0, None, 0), parameters.timeline, measures, world.people)


class Kernels:
    """Compiles in the background, so that burn-ins can start before outcomes are ready."""

    def __init__(self, config: Config, capacity: Capacity, width: int, device: Any) -> None:
        self.capacity, self.width, self.device = capacity, width, device
        self._compiled: dict[str, Future[Any]] = {}
        cache = compile_cache.open_cache() if config.engine.compile_cache else None
        compiler = ThreadPoolExecutor(2)

        def finish(name: str, exported: jax.export.Exported, arguments: tuple[Any, ...]) -> None:
            place = jax.sharding.SingleDeviceSharding(device)
            with jax.default_device(device):
                lowered = jax.jit(exported.call, in_shardings=place, out_shardings=place).lower(
                    *arguments
                )
            self._compiled[name] = compiler.submit(_compile, lowered, device.platform, capacity)

        export_all(config, capacity, width, _platform_of(device), cache, finish)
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


def _platform_of(device: Any) -> str:
    return "cpu" if device.platform == "cpu" else jax.export.default_export_platform()


_lock = threading.Lock()
compiled: dict[tuple[Capacity, int, int, Any], Kernels] = {}


def kernels_for(config: Config, capacity: Capacity, width: int, device: Any) -> Kernels:
    """Compiled on first use in this process."""
    key = capacity, config.setting.injecting.group_size, width, device
    with _lock:
        if key not in compiled:
            compiled[key] = Kernels(config, capacity, width, device)
        return compiled[key]
