"""This module compiles one of the model's functions for a batch of replications."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

import jax

from hcvjax.model.machinery.arrays import tracing_for
from hcvjax.model.parameters import Capacity

Arguments = ParamSpec("Arguments")
Output = TypeVar("Output")
_MANY_INFECTIONS = 10**6  # From this many rows on, XLA may split a loop among the cores.
# Leave `xla_cpu_copy_insertion_use_region_analysis` off: with jaxlib 0.12.1 it gives wrong results.
_CPU_OPTIONS: dict[str, Any] = {
    # Each core has a batch of its own, so a kernel need not run its parts side by side.
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
    "xla_backend_optimization_level": 1,  # Higher levels take longer to compile, and run no faster.
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": True,  # The model makes no NaN.
}
_CPU_PASSES_OFF = (
    "cse_barrier_expander",  # Leaving this out keeps `arrays.apart` in force through fusion.
    "tree_reduction_rewriter",  # This limits rounding, but our sums are of integers.
    "while-loop-invariant-code-motion",  # This adds two fifths to compiling, and no speed.
)
_log = logging.getLogger("hcvjax")


@dataclass(frozen=True)
class Kernel(Generic[Arguments, Output]):
    """A kernel is a function of the model, with the way to batch it."""

    function: Callable[Concatenate[Capacity, Arguments], Output]
    # These are the axes for `vmap`: 0 where each lane has its own argument, and None where all
    # share one. They are None altogether if the function takes whole batches.
    axes: tuple[int | None, ...] | None
    donated: tuple[int, ...] = ()  # A call uses up the arguments at these places.
    # If true, a call first takes a spare result of its own, and writes the new one in its memory.
    recycles: bool = False

    @property
    def name(self) -> str:
        """Return the function's name, under which the kernel is stored."""
        return self.function.__name__

    def lower(self, capacity: Capacity, platform: str, *arguments: object) -> jax.stages.Lowered:
        """Trace the batched function, and return it ready to compile.

        `arguments` may be shapes. Their sharding, if they have one, picks the device.
        """

        def function(*traced: Any) -> Output:
            return self.function(capacity, *traced)  # type: ignore[call-arg]

        function.__name__ = self.name  # A profile shows this name.
        batched = function if self.axes is None else jax.vmap(function, self.axes)
        kernel = jax.jit(batched, donate_argnums=self.donated, keep_unused=True)
        with settings_for(platform):
            if not self.recycles:
                return kernel.lower(*arguments)
            place = jax.tree.leaves(arguments)[0].sharding
            spare = jax.tree.map(
                lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=place),
                kernel.eval_shape(*arguments),
            )

            def recycling(_: Output, *traced: Any) -> Any:
                return kernel(*traced)

            recycling.__name__ = self.name
            return jax.jit(recycling, donate_argnums=0, keep_unused=True).lower(spare, *arguments)


@contextmanager
def settings_for(platform: str) -> Iterator[None]:
    """Fix JAX's settings while tracing, so that the caller's own cannot change a result."""
    with jax.enable_x64(False), jax.threefry_partitionable(True), tracing_for(platform):
        yield


def to_machine_code(
    lowered: jax.stages.Lowered, platform: str, capacity: Capacity
) -> jax.stages.Compiled:
    """Compile the traced kernel, on a CPU with the options that make it fast there."""
    if platform != "cpu":
        return lowered.compile()
    passes_off = list(_CPU_PASSES_OFF)
    if capacity.infections < _MANY_INFECTIONS:
        passes_off.append("cpu-parallel-task-assigner")  # Splitting small loops does not pay.
    options = {**_CPU_OPTIONS, "xla_disable_hlo_passes": ",".join(passes_off)}
    while True:
        try:
            return lowered.compile(options)
        except jax.errors.JaxRuntimeError as error:
            known = {name: x for name, x in options.items() if name not in str(error)}
            if known == options:
                raise
            for name in options.keys() - known.keys():
                _warn_of(name)
            options = known


@cache  # Every kernel meets the same refusal.
def _warn_of(option: str) -> None:
    _log.warning(
        "JAX %s no longer takes the option %s, so runs may take up to six times as long; install "
        "a newer hcvjax or an older JAX.",
        jax.__version__,
        option,
    )
