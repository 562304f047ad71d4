"""The devices at hand, and how many replications each can advance at once."""

from typing import NamedTuple

import jax

from hcvjax._errors import HcvjaxError
from hcvjax.engine import limits
from hcvjax.inputs.config import EngineOptions

_CPU_LANES = 4  # wider batches wait longer for their slowest lane, and outgrow the caches
_CPU_BATCH_BYTES = 512 * 2**20
_WIDEST_BATCH = 512
_USABLE_SHARE = 0.8


class Hardware(NamedTuple):
    devices: tuple[jax.Device, ...]
    cores: int
    memory_bytes: int  # of each accelerator, or of the host for all CPU devices together

    @property
    def is_cpu(self) -> bool:
        return bool(self.devices[0].platform == "cpu")

    def describe(self) -> str:
        if self.is_cpu:
            return f"CPU, {self.cores} core{'s' * (self.cores > 1)}"
        return (
            f"{self.devices[0].platform.upper()}, {len(self.devices)} x "
            f"{self.devices[0].device_kind}"
        )


class Layout(NamedTuple):
    """`workers` threads, dealt out over the devices, each advance `width` jobs at once."""

    workers: int
    width: int


def detect() -> Hardware:
    """GPUs where JAX finds them, and the CPU otherwise."""
    try:
        devices = tuple(jax.local_devices())
    except (RuntimeError, AssertionError, AttributeError) as error:  # as JAX fails with no backend
        wanted = jax.config.values["jax_platforms"]
        cause = f"JAX_PLATFORMS={wanted}: JAX finds no such device" if wanted else str(error)[:200]
        raise HcvjaxError(
            f"{cause}; set JAX_PLATFORMS=cpu, or for an NVIDIA GPU install hcvjax[cuda] and its "
            "driver"
        ) from None
    memory = (devices[0].memory_stats() or {}).get("bytes_limit") or limits.memory_bytes()
    return Hardware(devices, limits.cores(), memory)


def lay_out(hardware: Hardware, options: EngineOptions, job_bytes: int, jobs: int) -> Layout:
    """As many jobs at once as are useful and fit."""
    room = int(hardware.memory_bytes * _USABLE_SHARE // job_bytes)
    if room < (options.batch_size or 1):
        key = "engine.batch_size" if room else "setting.people.size"
        need = job_bytes * (options.batch_size if room and options.batch_size else 1)
        raise HcvjaxError(
            f"{key}: this needs about {need / 1e9:,.1f} GB of memory, and "
            f"{hardware.memory_bytes * _USABLE_SHARE / 1e9:,.1f} GB can be used; lower it"
        )
    if hardware.is_cpu:
        fitting = min(_CPU_LANES, _CPU_BATCH_BYTES // job_bytes, room)
        width = options.batch_size or max(fitting, 1)
        workers = options.workers or max(hardware.cores, len(hardware.devices))
        return Layout(min(workers, room // width), width)
    share = -(-jobs // len(hardware.devices))
    # A power of two, so that studies of about the same size share compiled kernels.
    width = min(1 << (share - 1).bit_length(), 1 << (room.bit_length() - 1), _WIDEST_BATCH)
    width = options.batch_size or width
    workers = options.workers or len(hardware.devices)
    return Layout(min(workers, room // width * len(hardware.devices)), width)
