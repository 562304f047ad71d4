"""This module tells the C library when to keep freed memory, and when to give it back."""

import ctypes
import platform
from collections.abc import Callable

# These are the options of `mallopt`, with the numbers that glibc's malloc.h gives them.
_TRIM_THRESHOLD = -1
_TOP_PAD = -2
_MMAP_THRESHOLD = -3
_MEGABYTES = {
    _TRIM_THRESHOLD: 256,  # The heap keeps this much free memory before it shrinks.
    _TOP_PAD: 64,  # The heap grows by this much more than it needs.
    _MMAP_THRESHOLD: 31,  # Smaller blocks come from the heap; glibc's limit is 32.
}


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
