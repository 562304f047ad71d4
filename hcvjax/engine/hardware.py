"""Find the devices at hand, and how many replications each can advance at once."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import jax

from hcvjax._errors import HcvjaxError
from hcvjax.engine import host
from hcvjax.schema.config import EngineOptions

CPU_LANES = 4  # Wider batches wait longer for their slowest lane, and outgrow the caches.
_CPU_BATCH_BYTES = 512 * 2**20  # A CPU's batch has fewer lanes if it would be larger than this.
_WIDEST_BATCH = 4096  # An accelerator gets at most this many lanes, unless the user sets more.
# Widths come from a short list, so that runs of about the same size share compiled kernels.
_WIDTHS = sorted({x << k for k in range(13) for x in (1, 3) if x << k <= _WIDEST_BATCH})
_USABLE_SHARE = 0.8  # The rest of the memory is left for the libraries and the results.
_CAUSE_CHARACTERS = 200  # A message quotes at most this much of JAX's own error.
_platform: ContextVar[str | None] = ContextVar("platform", default=None)


class Hardware(NamedTuple):
    """What the process may use to simulate."""

    devices: tuple[jax.Device, ...]
    cores: int
    # Each accelerator's memory, or the host's for all CPU devices together.
    memory_bytes: int

    @property
    def is_cpu(self) -> bool:
        """Return whether the devices are CPUs, and not accelerators."""
        return bool(self.devices[0].platform == "cpu")

    def describe(self) -> str:
        """Return a few words for the user, such as "CPU, 2 cores"."""
        if self.is_cpu:
            return f"CPU, {self.cores} core{'s' if self.cores > 1 else ''}"
        return (
            f"{self.devices[0].platform.upper()}, {len(self.devices)} x "
            f"{self.devices[0].device_kind}"
        )


class Workforce(NamedTuple):
    """`workers` threads, dealt out over the devices, each advance `lanes` simulations at once."""

    workers: int
    lanes: int


@contextmanager
def using(platform: str) -> Iterator[None]:
    """Make `detect` look only at this platform, within the block."""
    token = _platform.set(platform)
    try:
        yield
    finally:
        _platform.reset(token)


def detect() -> Hardware:
    """Return the GPUs if JAX finds any, and otherwise the CPU."""
    try:
        devices = tuple(jax.local_devices(backend=_platform.get()))
    # JAX raises any of these three when it has no backend.
    except (RuntimeError, AssertionError, AttributeError) as error:
        wanted = jax.config.values["jax_platforms"]
        cause = (
            f"JAX_PLATFORMS={wanted}: JAX finds no such device"
            if wanted
            else str(error)[:_CAUSE_CHARACTERS]
        )
        raise HcvjaxError(
            f"{cause}; set JAX_PLATFORMS=cpu, or for an NVIDIA GPU install hcvjax[cuda] and its "
            "driver"
        ) from None
    memory = (devices[0].memory_stats() or {}).get("bytes_limit") or host.memory_bytes()
    return Hardware(devices, host.cores(), memory)


def lay_out(
    hardware: Hardware,
    options: EngineOptions,
    lane_bytes: int,
    simulations: int,
    cpu_lanes: int = CPU_LANES,
    widths_at_hand: Collection[int] = (),
) -> Workforce:
    """Return the layout with as many simulations at once as are useful and fit in memory.

    An accelerator prefers one of the `widths_at_hand`, as empty lanes cost far less than compiling.
    """
    room = int(hardware.memory_bytes * _USABLE_SHARE // lane_bytes)
    if room < (options.batch_size or 1):
        key = "engine.batch_size" if room else "setting.people.size"
        need = lane_bytes * (options.batch_size if room and options.batch_size else 1)
        raise HcvjaxError(
            f"{key}: this needs about {need / 1e9:,.1f} GB of memory, and "
            f"{hardware.memory_bytes * _USABLE_SHARE / 1e9:,.1f} GB can be used; lower it"
        )
    if hardware.is_cpu:
        fitting = min(cpu_lanes, _CPU_BATCH_BYTES // lane_bytes, room)
        lanes = options.batch_size or max(fitting, 1)
        workers = options.workers or max(hardware.cores, len(hardware.devices))
        return Workforce(min(workers, room // lanes), lanes)
    devices = len(hardware.devices)
    per_device = math.ceil(simulations / devices)
    # If one batch cannot hold the work, two share each device, so that one is always ready.
    at_once = 1 if per_device <= min(room, _WIDEST_BATCH) or room == 1 else 2
    widths = [x for x in _WIDTHS if x <= room // at_once]
    enough = [x for x in widths if x >= per_device] or widths[-1:]
    lanes = options.batch_size or min({*enough} & {*widths_at_hand} or enough)
    workers = options.workers or devices * at_once
    return Workforce(min(workers, room // lanes * devices), lanes)
