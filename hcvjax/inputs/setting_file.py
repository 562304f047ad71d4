"""Read a setting file, and write one from a setting or as a template."""

import copy
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hcvjax._errors import HcvjaxError
from hcvjax._files import CONF
from hcvjax.inputs import plain_yaml
from hcvjax.inputs.table_files import SHIPPED
from hcvjax.schema.config import Config
from hcvjax.schema.people import READING_KEYS

FORMAT_VERSION = 1
# These keys are the run's, but a setting file may give them.
OF_THE_RUN = "start_year", "horizon_year", "uncertainty"


def read(path: Path) -> tuple[plain_yaml.Document, list[str]]:
    """Return the file's document, and a warning if its encoding had to be guessed."""
    return plain_yaml.read(path, FORMAT_VERSION)


def text_of(values: Mapping[str, Any], comments: Mapping[str, str]) -> str:
    return plain_yaml.write({"format_version": FORMAT_VERSION, **values}, comments)


def as_text(config: Config, sources: Mapping[str, str]) -> str:
    """Return the setting as a file that stands alone, with its years and its tables' lists."""
    setting = config.setting
    # Every price is in the setting's currency by now, so a rate could only convert a second time.
    values = setting.model_dump(mode="json", exclude={"exchange_rate"})
    values = config.model_dump(include=set(OF_THE_RUN), exclude_defaults=True) | values
    for table, names in READING_KEYS.items():
        for name in names:
            del values["people"][table][name]
    if setting.survey.stage_shares_by_age:  # A file may have only one kind of stage shares.
        del values["survey"]["stage_shares"]
    comments = {key.removeprefix("setting."): source for key, source in sources.items()}
    return text_of(values, comments)


def data_as_text(values: Mapping[str, Any]) -> str:
    """Return data from Python as a file. It will lie elsewhere, so its paths are made whole."""
    values = copy.deepcopy(dict(values))
    for name in READING_KEYS:
        table = (values.get("people") or {}).get(name) or {}
        if table.get("file") and not str(table["file"]).startswith(SHIPPED):
            table["file"] = str(Path(str(table["file"])).expanduser().resolve())
    return text_of(values, {})


def write_template(path: Path) -> None:
    """Write the values that a region usually changes, and the other defaults commented out."""
    template = (CONF / "template.yaml").read_text(encoding="utf-8")
    for block in (CONF / "setting/paper.yaml").read_text(encoding="utf-8").split("\n\n")[1:]:
        if not re.search(rf"^{block.partition(':')[0]}:", template, re.MULTILINE):
            template += "\n" + "".join(f"# {line}\n" for line in block.splitlines())
    write_new(path, template)


def write_new(path: Path, text: str) -> None:
    """Write a file, and refuse to overwrite one."""
    if path.exists():
        raise HcvjaxError(f"{path} exists already; choose another name for the template")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
