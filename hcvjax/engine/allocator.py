"""This module keeps the C library from giving up a kernel's buffers after each call."""

import ctypes
import platform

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
    if platform.system() == "Linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, megabytes in _MEGABYTES.items():
            mallopt(option, megabytes * 2**20)
