"""Find the cores and memory that the process may use, and tune its allocator.

A container or a Slurm job has only a share of its machine.
"""

import ctypes
import math
import os
import platform
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
# The options of `mallopt`, with the numbers that glibc's malloc.h gives them.
_TRIM_THRESHOLD = -1
_TOP_PAD = -2
_MMAP_THRESHOLD = -3
_MEGABYTES = {
    _TRIM_THRESHOLD: 256,  # The heap keeps this much free memory before it shrinks.
    _TOP_PAD: 64,  # The heap grows by this much more than it needs.
    _MMAP_THRESHOLD: 31,  # Smaller blocks come from the heap; glibc's limit is 32.
}


def cores() -> int:
    """Return the fewest cores that the affinity mask, Slurm or any control group allows."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [usable or 1, _slurm("CPUS_PER_TASK")]
    for group in _control_groups("cpu"):
        quota = _numbers(group / "cpu.max")
        quota += _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        if len(quota) == 2:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(filter(None, limits))


def memory_bytes() -> int:
    """Return the least memory that the machine, Slurm or any control group allows."""
    cpus = _slurm("CPUS_ON_NODE") or _slurm("CPUS_PER_TASK") or 1
    megabytes = _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * cpus
    limits = [psutil.virtual_memory().total, megabytes * 2**20]
    for group in _control_groups("memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(filter(None, limits))


def _slurm(name: str) -> int:
    """Return the number in Slurm's variable of this name, or 0 if it sets no such limit."""
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdigit() else 0


def _control_groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's group and those above it, in cgroup v1 or v2.

    The limits of all of them apply.
    """
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root = _CGROUPS / controller if controllers else _CGROUPS
                group = Path(name.lstrip("/"))
                yield from (root / each for each in (group, *group.parents))


def _numbers(path: Path) -> list[int]:
    """Return the numbers in a file, if it exists, without "max" and -1, which mean no limit."""
    try:
        return [int(word) for word in path.read_text().split() if word.isdigit()]
    except OSError:
        return []


def keep_freed_memory() -> None:
    """Make glibc keep freed memory for reuse, since fresh pages cost a third of a burn-in.

    This affects the whole process, so call it only in a process that hcvjax started.
    """
    if mallopt := _of_glibc("mallopt"):
        for option, megabytes in _MEGABYTES.items():
            mallopt(option, megabytes * 2**20)


def give_back_freed_memory() -> None:
    """Return freed pages to the system. Each thread has its own heap, which no other can reuse."""
    if malloc_trim := _of_glibc("malloc_trim"):
        malloc_trim(0)


def _of_glibc(name: str) -> Callable[..., int] | None:
    """Return a function of the C library, or None where it has none of that name."""
    return getattr(ctypes.CDLL(None), name, None) if platform.system() == "Linux" else None
