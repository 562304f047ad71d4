"""This module keeps compiled kernels between runs, so that a run need neither trace nor compile.

JAX's own cache would serve the whole process, the caller's programs included, and needs tracing.
"""

import hashlib
import logging
import os
import pickle
import platform
import stat
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import cast

import jax
from jax.experimental import serialize_executable
from platformdirs import user_cache_path

from hcvjax import _source
from hcvjax._files import write_atomically

LIMIT_BYTES = 256 * 2**20  # The cache is trimmed to this size, over all its folders.
_FOLDER_NAME_CHARACTERS = 32  # These hold 128 bits of a hash, which is too many to collide.
# These settings of JAX refuse some programs and change none, so they need no kernels of their own.
_ONLY_CHECKS = ("jax_numpy_rank_promotion", "jax_numpy_dtype_promotion")
_log = logging.getLogger("hcvjax")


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
