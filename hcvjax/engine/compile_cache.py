"""Keeps kernels between runs: JAX's cache holds machine code, and this one traced programs."""

import hashlib
import os
import pkgutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path

import jax
from platformdirs import user_cache_path

from hcvjax import model
from hcvjax._files import write_atomically


def open_cache() -> Path | None:
    """The cache folder, or None if it cannot be written. JAX's own setting, if any, is kept."""
    folder = Path(os.environ.get("HCVJAX_CACHE_DIR") or user_cache_path("hcvjax"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    if not os.access(folder, os.W_OK):
        return None
    if jax.config.values["jax_compilation_cache_dir"] is None:
        jax.config.update("jax_compilation_cache_dir", str(folder / "compiled"))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    return folder


@cache
def _model_version() -> str:
    """A hash of the code that is traced. Also lets JAX store the model's named tuples."""
    for found in pkgutil.iter_modules(model.__path__, f"{model.__name__}."):
        module = import_module(found.name)
        for kind in vars(module).values():
            if hasattr(kind, "_fields") and kind.__module__ == module.__name__:
                name = f"{kind.__module__}.{kind.__name__}"
                jax.export.register_namedtuple_serialization(kind, serialized_name=name)
    sources = [
        *sorted(Path(model.__file__).parent.glob("*.py")),
        Path(__file__).with_name("kernels.py"),
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def traced_once(
    folder: Path | None, signature: str, trace: Callable[[], jax.export.Exported]
) -> jax.export.Exported:
    """What `trace` gives, from the cache if it has this `signature`."""
    if folder is None:
        return trace()
    key = hashlib.sha256(f"{_model_version()} {jax.__version__} {signature}".encode()).hexdigest()
    path = folder / "traced" / key
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return jax.export.deserialize(bytearray(stored[32:]))
    program = trace().serialize()
    with suppress(OSError):
        write_atomically(path, hashlib.sha256(program).digest() + program)
    return jax.export.deserialize(program)
