"""Compile one of the model's functions for a batch, or load it from the cache.

JAX's own cache would serve the whole process, the caller's programs included, and needs tracing.
"""

import hashlib
import logging
import os
import pickle
import platform
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, cast

import jax
from jax.experimental import serialize_executable
from platformdirs import user_cache_path

from hcvjax import _source
from hcvjax._files import write_atomically
from hcvjax.model.machinery.arrays import tracing_for
from hcvjax.model.state.parameters import Capacity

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
LIMIT_BYTES = 256 * 2**20  # The cache is trimmed to this size, over all its folders.
_FOLDER_NAME_CHARACTERS = 32  # These hold 128 bits of a hash, which is too many to collide.
# These settings of JAX refuse some programs and change none, so they need no kernels of their own.
_ONLY_CHECKS = ("jax_numpy_rank_promotion", "jax_numpy_dtype_promotion")


@dataclass(frozen=True)
class Kernel(Generic[Arguments, Output]):
    """A kernel is a function of the model, with the way to batch it."""

    function: Callable[Concatenate[Capacity, Arguments], Output]
    # The axes for `vmap`: 0 where each lane has its own argument, and None where all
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


def folder_for(device: jax.Device) -> Path | None:
    """Return the folder of kernels for this code, JAX and device, or None if none is safe."""
    root = _private(Path(os.environ.get("HCVJAX_CACHE_DIR") or user_cache_path("hcvjax")))
    source = _source.OF_KERNELS.fingerprint()
    if root is None or source is None or not _source.OF_KERNELS.is_untouched():
        return None
    settings = {name: x for name, x in jax.config.values.items() if name not in _ONLY_CHECKS}
    compiler = os.environ.get("XLA_FLAGS"), device.client.platform_version, sorted(settings.items())
    machine = platform.python_version(), _processor(), device.device_kind, device.id
    digest = hashlib.sha256(repr((source, compiler, machine)).encode()).hexdigest()
    return root / digest[:_FOLDER_NAME_CHARACTERS]


def load(path: Path, device: jax.Device) -> jax.stages.Compiled | None:
    """Return the stored kernel, or None if it cannot be loaded and must be compiled again."""
    try:
        # A damaged file fails zlib's checksum before it is unpickled.
        code, inputs, outputs = pickle.loads(zlib.decompress(path.read_bytes()))
        kernel = serialize_executable.deserialize_and_load(
            code, inputs, outputs, device.client, [device]
        )
    except Exception as error:  # Whatever went wrong, compiling again puts it right.
        _log.debug("No kernel was loaded from %s: %r", path, error)
        return None
    with suppress(OSError):
        os.utime(path)
    return cast(jax.stages.Compiled, kernel)


def store(path: Path, kernel: jax.stages.Compiled) -> None:
    """Store the kernel if that is possible, and then trim the cache to its limit."""
    if not _source.OF_KERNELS.is_untouched():
        return
    try:
        content = pickle.dumps(serialize_executable.serialize(kernel))
        write_atomically(path, zlib.compress(content, level=1))
        _trim(path.parents[1])
    except Exception as error:  # Some settings of JAX forbid storing, and a run needs no cache.
        _log.debug("No kernel was stored in %s: %r", path, error)


def _trim(root: Path) -> None:
    """Remove the least recently used kernels, until the rest fit within the limit."""
    files = {path: path.stat() for path in root.glob("*/*")}
    total_bytes = 0
    for path in sorted(files, key=lambda each: -files[each].st_mtime):
        total_bytes += files[path].st_size
        if total_bytes > LIMIT_BYTES:
            path.unlink(missing_ok=True)
            with suppress(OSError):
                path.parent.rmdir()


@cache  # Caching the answer gives the warning only once.
def _private(parent: Path) -> Path | None:
    """Return a folder in `parent` to which only this user can write, or None.

    The cache holds machine code, so whoever can write to it can run code as this user.
    """
    folder = parent / "kernels"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    if hasattr(os, "getuid") and (
        status.st_uid != os.getuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    ):
        _log.warning(
            "Others can write to %s, so no compiled code is kept there; set HCVJAX_CACHE_DIR to a "
            "private folder.",
            folder,
        )
        return None
    return folder


@cache
def _processor() -> str:
    """Return the processor's instruction set, which can differ among nodes with one home folder."""
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        return next((x for x in lines if x.startswith(("flags", "Features"))), platform.machine())
    return platform.processor()
