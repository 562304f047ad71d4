"""This module gives the files of a result to the browser."""

import shutil
import tempfile
from pathlib import Path

import hcvjax

FILE_NAMES = {"report": "report.html", "workbook": "results.xlsx", "files": "hcvjax-run.zip"}


def content_of(result: hcvjax.Result, kind: str) -> bytes:
    """Return the bytes of one download, whose `kind` is a key of `FILE_NAMES`."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = result.save(Path(scratch, "run"))
        if kind != "files":
            return (folder / FILE_NAMES[kind]).read_bytes()
        (folder / "command.txt").write_text(f"{result.command}\n", encoding="utf-8")
        return Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes()
