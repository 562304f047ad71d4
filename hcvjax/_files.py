"""Find the shipped configuration, and write a file whole or not at all."""

import os
import uuid
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel has conf/ inside the package; a checkout has it beside.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that, after a kill or a full disk, it is either complete or as it was."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
