"""Keeps the C library from handing a kernel's buffers back to the system after every call."""

import ctypes
import platform

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3  # glibc's names for `mallopt`


def keep_freed_memory() -> None:
    """Fresh pages cost a third of a burn-in. It affects the whole process, so only ours call it."""
    if platform.system() == "Linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, megabytes in ((_TRIM_THRESHOLD, 256), (_TOP_PAD, 64), (_MMAP_THRESHOLD, 31)):
            mallopt(option, megabytes * 2**20)
