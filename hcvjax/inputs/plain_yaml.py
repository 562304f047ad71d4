"""Read and write YAML as plain data with a version: nothing is run, looked up or guessed.

Scalars stay text for the schema to read, so `010` is ten and `NO` is Norway.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from hcvjax import _text
from hcvjax._errors import HcvjaxError
from hcvjax.schema.keys import leaves
from hcvjax.schema.quantities import unmistakable

DEEPEST = 12  # No key lies in this many groups, and a deeper file could exhaust the stack.
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
LIMIT_MEGABYTES = 1


@dataclass
class Document:
    """A document has values, and for each dotted key its line and the comment beside it."""

    values: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)

    def place(self, path: Path, key: str) -> str:
        """Return the file and line of a key, for a message. Data from Python has no lines."""
        return f"{path}, line {self.lines[key]}" if self.lines[key] else str(path)


def parse(path: Path, text: str) -> Document:
    """Return the document that a file's text holds, or raise with the line of its first fault."""

    def fault(line: int, problem: str) -> HcvjaxError:
        return HcvjaxError(f"{path}, line {line + 1}: {problem}")

    def convert(node: yaml.Node, key: str) -> Any:
        line = node.start_mark.line
        if isinstance(node, yaml.SequenceNode):
            for left, right in pairwise(node.value):
                if _is_one_grouped_number(left, right):
                    raise fault(
                        line,
                        f"{left.value},{right.value} is unclear; write 1000 for a thousand and "
                        "1.5 for one and a half, and put a space after a comma between values",
                    )
            return [convert(item, key) for item in node.value]
        if not isinstance(node, yaml.MappingNode):
            return (
                None
                if not getattr(node, "style", None)
                and node.value in ("", "~", "null", "Null", "NULL")
                else node.value
            )
        values: dict[str, Any] = {}
        for name, child in node.value:
            if not isinstance(name, yaml.ScalarNode) or name.value in values:
                raise fault(
                    name.start_mark.line, "this key is given twice, or is not a name; keep one"
                )
            dotted = f"{key}.{name.value}" if key else name.value
            document.lines[dotted] = name.start_mark.line + 1
            on_one_line = child.end_mark.line == name.end_mark.line
            end = child.end_mark if on_one_line else name.end_mark
            if comment := re.search(r"\s#\s*(.*\S)", lines[end.line][end.column :]):
                document.comments[dotted] = comment[1]
            values[name.value] = convert(child, dotted)
        return values

    # Word processors and web pages put in no-break spaces, and YAML has more line ends than one.
    text = re.sub("[\u00a0\u0085\u2028\u2029]", " ", text)
    document = Document()
    lines = text.split("\n")
    depth = 0
    try:
        for event in yaml.parse(text, _Loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
                event, yaml.CollectionEndEvent
            )
            if depth > DEEPEST or getattr(event, "tag", None) or isinstance(event, yaml.AliasEvent):
                raise fault(
                    event.start_mark.line if event.start_mark else 0,
                    "tags (!), aliases (*) and deep nesting are not read; write the value out",
                )
        root = yaml.compose(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line if mark else text[: getattr(error, "position", 0)].count("\n")
        problem = getattr(error, "problem", None) or "a control character"
        raise fault(
            line, f"not YAML ({problem}); indent with spaces, and quote text that has a colon"
        ) from None
    if not isinstance(root, yaml.MappingNode):
        raise fault(0, "no keys found; write lines such as `name: My region`")
    document.values = convert(root, "")
    return document


def _is_one_grouped_number(left: yaml.Node, right: yaml.Node) -> bool:
    """Say whether two items are one number that YAML has split, as in [1,000] or [0,05]."""
    touching = (
        left.end_mark.line == right.start_mark.line
        and left.end_mark.column + 1 == right.start_mark.column
    )
    digits = all(isinstance(node.value, str) and node.value.isdigit() for node in (left, right))
    return touching and digits and (len(right.value) >= 3 or right.value.startswith("0"))


def _as_written(value: Any) -> str:
    """Return one value's text. A number such as 1.234 gets a 0, lest it seem to be thousands."""
    if isinstance(value, float):
        return unmistakable(json.dumps(value))
    return json.dumps(value, ensure_ascii=False)


def write(
    values: Mapping[str, Any], comments: Mapping[str, str], prefix: str = "", depth: int = 0
) -> str:
    """Return the values as text that `parse` reads back, each with its comment."""
    text = ""
    indent = "  " * depth
    for name, value in values.items():
        comment = " ".join(comments.get(prefix + name, "").split())
        nested = isinstance(value, Mapping) and bool(value)
        shown = "" if nested else " " + _as_written(value)
        label = name if re.fullmatch(r"\w+", name) else json.dumps(name, ensure_ascii=False)
        text += f"{indent}{label}:{shown}{'  # ' if comment else ''}{comment}\n"
        text += write(value, comments, f"{prefix}{name}.", depth + 1) if nested else ""
    return text


def read(path: Path, format_version: int) -> tuple[Document, list[str]]:
    """Return the file's document, and a warning if its encoding had to be guessed."""
    content, code_page = _text.decode(path, _text.read_bytes(path, LIMIT_MEGABYTES))
    document = parse(path, content)
    version = document.values.pop("format_version", "1")
    if version != str(format_version):
        raise HcvjaxError(
            f"{document.place(path, 'format_version')}: format_version {version} is not "
            f"{format_version}, which this hcvjax reads; upgrade hcvjax"
        )
    for key, value in leaves(document.values):
        if "${" in str(value):
            raise HcvjaxError(
                f"{document.place(path, key)}: this file is plain data, and looks up no "
                "${...}; write the value out"
            )
    guess = (
        f"{path.name} is not UTF-8, and was read as {code_page}; if its names or sources look "
        "wrong, save it as UTF-8."
    )
    return document, [guess] if code_page else []
