"""The devices at hand, and how many replications each can advance at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import jax

from hcvjax._errors import HcvjaxError
from hcvjax.engine import limits
from hcvjax.schema.config import EngineOptions

_CPU_LANES = 4  # wider batches wait longer for their slowest lane, and outgrow the caches
_CPU_BATCH_BYTES = 512 * 2**20
_WIDEST_BATCH = 512
_USABLE_SHARE = 0.8
_platform: ContextVar[str | None] = ContextVar("platform", default=None)


class Hardware(NamedTuple):
    devices: tuple[jax.Device, ...]
    cores: int
    memory_bytes: int  # of each accelerator, or of the host for all CPU devices together

    @property
    def is_cpu(self) -> bool:
        return bool(self.devices[0].platform == "cpu")

    def describe(self) -> str:
        if self.is_cpu:
            return f"CPU, {self.cores} core{'s' if self.cores > 1 else ''}"
        return (
            f"{self.devices[0].platform.upper()}, {len(self.devices)} x "
            f"{self.devices[0].device_kind}"
        )


class Layout(NamedTuple):
    """`workers` threads, dealt out over the devices, each advance `lanes` simulations at once."""

    workers: int
    lanes: int


@contextmanager
def using(platform: str) -> Iterator[None]:
    token = _platform.set(platform)
    try:
        yield
    finally:
        _platform.reset(token)


def detect() -> Hardware:
    """GPUs where JAX finds them, and the CPU otherwise."""
    try:
        devices = tuple(jax.local_devices(backend=_platform.get()))
    except (RuntimeError, AssertionError, AttributeError) as error:  # as JAX fails with no backend
        wanted = jax.config.values["jax_platforms"]
        cause = f"JAX_PLATFORMS={wanted}: JAX finds no such device" if wanted else str(error)[:200]
        raise HcvjaxError(
            f"{cause}; set JAX_PLATFORMS=cpu, or for an NVIDIA GPU install hcvjax[cuda] and its "
            "driver"
        ) from None
    memory = (devices[0].memory_stats() or {}).get("bytes_limit") or limits.memory_bytes()
    return Hardware(devices, limits.cores(), memory)


def lay_out(
    hardware: Hardware, options: EngineOptions, lane_bytes: int, simulations: int
) -> Layout:
    """As many simulations at once as are useful and fit."""
    room = int(hardware.memory_bytes * _USABLE_SHARE // lane_bytes)
    if room < (options.batch_size or 1):
        key = "engine.batch_size" if room else "setting.people.size"
        need = lane_bytes * (options.batch_size if room and options.batch_size else 1)
        raise HcvjaxError(
            f"{key}: this needs about {need / 1e9:,.1f} GB of memory, and "
            f"{hardware.memory_bytes * _USABLE_SHARE / 1e9:,.1f} GB can be used; lower it"
        )
    if hardware.is_cpu:
        fitting = min(_CPU_LANES, _CPU_BATCH_BYTES // lane_bytes, room)
        lanes = options.batch_size or max(fitting, 1)
        workers = options.workers or max(hardware.cores, len(hardware.devices))
        return Layout(min(workers, room // lanes), lanes)
    share = -(-simulations // len(hardware.devices))
    # A power of two, so that studies of about the same size share compiled kernels.
    lanes = min(1 << (share - 1).bit_length(), 1 << (room.bit_length() - 1), _WIDEST_BATCH)
    lanes = options.batch_size or lanes
    workers = options.workers or len(hardware.devices)
    return Layout(min(workers, room // lanes * len(hardware.devices)), lanes)
