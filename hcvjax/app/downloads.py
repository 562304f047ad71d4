"""Make the files that the browser can save, each named for its place."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from hcvjax import Result, _text
from hcvjax._arguments import command_line
from hcvjax.app.requests import Requests
from hcvjax.inputs import setting_file

HEADER = "# Upload this on the page, or run: "
LABELS = {
    "report": "Report",
    "workbook": "Costed plan (Excel workbook)",
    "files": "Files and command",
}
_FILE_NAMES = {"report": "report.html", "workbook": "results.xlsx", "files": "run.zip"}


class Download(NamedTuple):
    name: str
    content: bytes


def _named(*parts: str) -> str:
    """Return a file's name without the characters that a file system or a shell would refuse."""
    return re.sub(r"""[\s<>:"'/\\|?*,;()=$%&!`]+""", "-", "-".join(filter(None, parts))).strip("-.")


def of_result(result: Result, kind: str) -> Download:
    """Return one download of a result. Its `kind` is a key of `LABELS`."""
    study = result.config["study"]["name"].replace("scenario", "")
    name = _named(result.config["setting"]["name"], study, _FILE_NAMES[kind])
    with tempfile.TemporaryDirectory() as scratch:
        folder = result.save(Path(scratch, "run"))
        if kind != "files":
            return Download(name, (folder / _FILE_NAMES[kind]).read_bytes())
        (folder / "command.txt").write_text(f"{result.command}\n", encoding="utf-8")
        return Download(name, Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes())


def of_edits(requests: Requests) -> Download:
    """Return the edits as a setting file, headed by the command that has what no setting holds."""
    name = _named(requests.source.name, "setting.yaml")
    overrides, setting, _ = requests.of_the_place()
    command = command_line([*overrides, f"setting_file={name}"])
    text = _text.decode(setting, setting.read_bytes())[0] if setting else ""
    lines = [x for x in text.splitlines(keepends=True) if not x.startswith(HEADER)]
    text = "".join(lines) or setting_file.text_of({}, {})
    return Download(name, f"{HEADER}{command}\n{text}".encode())
