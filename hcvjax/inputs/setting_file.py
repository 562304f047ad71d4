"""Read and write a setting file, and tell a template's edits from what was written.

A template holds a copy of itself, so that its edits can lie over what was written. Within one
layer, a count would give way to the rates that were fitted to the count before it.
"""

import base64
import json
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hcvjax._errors import HcvjaxError
from hcvjax._files import CONF
from hcvjax.inputs import plain_yaml
from hcvjax.inputs.plain_yaml import Document
from hcvjax.inputs.stack import Layer, Sourced, Tree
from hcvjax.inputs.table_files import SHIPPED
from hcvjax.schema.config import SCHEMA, Config
from hcvjax.schema.intervals import INTERVALS
from hcvjax.schema.keys import is_under
from hcvjax.schema.people import READING_KEYS, TABLE_LISTS
from hcvjax.schema.quantities import Kind, number_or_percent

FORMAT_VERSION = 1
# These keys are the run's, but a setting file may give them.
OF_THE_RUN = "start_year", "horizon_year", "uncertainty"
_KEY = "as_written"
_EDITED = "edited in the setting file"
_TABLES = [f"setting.people.{x}" for x in TABLE_LISTS]
_RATE = "setting.exchange_rate"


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
    values = deepcopy(dict(values))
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


class Made(NamedTuple):
    """How a template's setting came about."""

    user_keys: Sequence[str]
    country: str | None
    country_sha256: str  # This tells whether today's hcvjax gives that country the same values.


class Template(NamedTuple):
    """A template, taken apart into what was written and its edits."""

    made: Made
    written: Layer
    edits: Layer
    is_whole: bool  # No line was deleted.

    def over_its_country(self) -> list[Layer] | None:
        """Return the user's own part of it and then the edits, or None if that would lose any."""
        keys = [x for x in self.made.user_keys if is_under(x, ["setting", *OF_THE_RUN])]
        # A table's file and an exchange rate are not written, but the values that they gave are.
        keys = [next((y for y in _TABLES if is_under(x, [y])), x) for x in keys]
        if _RATE in keys:
            keys = [*(x for x in keys if x != _RATE), *filter(self.written.at, _sums_of_money())]
        if not (self.is_whole and all(map(self.written.at, keys))):
            return None
        return [Layer(_only(self.written.values, keys), places=self.written.places), self.edits]


def with_its_copy(text: str, made: Made) -> str:
    """Return a setting's text with its copy, packed out of reach of a search and replace."""
    packed = zlib.compress(json.dumps({"text": text, **made._asdict()}).encode())
    note = "# Leave the next line as it is. It tells your edits from what was written.\n"
    return f"{text}{note}{_KEY}: {base64.b64encode(packed).decode()}\n"


def take_copy(document: Document, path: Path) -> tuple[Document, Made] | None:
    """Remove the copy from a document, and return it if there was one."""
    packed = document.values.pop(_KEY, None)
    if packed is None:
        return None
    with suppress(ValueError, TypeError, KeyError, zlib.error):
        most = plain_yaml.LIMIT_MEGABYTES * 10**6
        copy = json.loads(zlib.decompressobj().decompress(base64.b64decode(packed), most))
        written = plain_yaml.parse(path, str(copy["text"]))
        del written.values["format_version"]
        keys = [*map(str, copy["user_keys"])]
        return written, Made(keys, copy["country"] and str(copy["country"]), copy["country_sha256"])
    raise HcvjaxError(
        f"{document.place(path, _KEY)}: {_KEY} is damaged; write the template again, and make your "
        "edits in that"
    )


def taken_apart(file: Layer, copy: Layer, made: Made) -> Template:
    deleted: list[str] = []
    written, edits = _apart(file.values, copy.values, deleted)
    return Template(made, replace(file, values=written), Layer(edits), is_whole=not deleted)


def _apart(now: Tree, then: Tree, deleted: list[str]) -> tuple[Tree, Tree]:
    """Return a tree with its edited values put back, and those edits. Note what was `deleted`."""
    written: Tree = {}
    edits: Tree = {}
    deleted += then.keys() - now.keys()
    for name, node in now.items():
        old = then.get(name)
        if isinstance(node, dict) and isinstance(old, dict):
            written[name], inner = _apart(node, old, deleted)
            edits |= {name: inner} if inner else {}
        elif isinstance(node, dict) or not isinstance(old, Sourced):
            edits[name] = node
            deleted += [name] * (old is not None)
        elif _plain(node.value) == _plain(old.value):
            written[name] = node
        else:
            written[name] = old
            is_uncited = node.source == old.source
            edits[name] = replace(node, source=_EDITED, is_borrowed=False) if is_uncited else node
    return written, edits


def _only(tree: Tree, keys: Sequence[str], prefix: str = "") -> Tree:
    kept: Tree = {}
    for name, node in tree.items():
        if is_under(prefix + name, keys):
            kept[name] = node
        elif isinstance(node, dict) and (inner := _only(node, keys, f"{prefix}{name}.")):
            kept[name] = inner
    return kept


def _sums_of_money() -> Iterator[str]:
    for key, declared in SCHEMA.every_key():
        if declared.kind is Kind.MONEY:
            yield from (key, key.replace("setting", INTERVALS, 1))


def _plain(value: Any) -> Any:
    """Return a value without its spelling, which an editor may have changed."""
    if isinstance(value, Mapping):
        return {str(name): _plain(x) for name, x in value.items()}
    if isinstance(value, list):
        return [*map(_plain, value)]
    with suppress(ValueError):
        return number_or_percent(value)
    return str(value).lower() if value in (True, False, "True", "False") else value
