"""This module opens a user's YAML file as plain data, with a version."""

from pathlib import Path

from hcvjax import _text
from hcvjax._errors import HcvjaxError
from hcvjax.inputs import plain_yaml
from hcvjax.schema.keys import leaves

LIMIT_MEGABYTES = 1


def read(path: Path, format_version: int) -> tuple[plain_yaml.Document, list[str]]:
    """Return the file's document, and a warning if its encoding had to be guessed."""
    content, code_page = _text.decode(path, _text.read_bytes(path, LIMIT_MEGABYTES))
    document = plain_yaml.parse(path, content)
    version = document.values.pop("format_version", "1")
    if version != str(format_version):
        raise HcvjaxError(
            f"{path}, line {document.lines['format_version']}: format_version {version} is not "
            f"{format_version}, which this hcvjax reads; upgrade hcvjax"
        )
    for key, value in leaves(document.values):
        if "${" in str(value):
            raise HcvjaxError(
                f"{path}, line {document.lines[key]}: this file is plain data, and looks up no "
                "${...}; write the value out"
            )
    guess = (
        f"{path.name} is not UTF-8, and was read as {code_page}; if its names or sources look "
        "wrong, save it as UTF-8."
    )
    return document, [guess] if code_page else []
