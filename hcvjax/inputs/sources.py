"""A value's source is the comment beside it, in conf/ or in the user's file."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from hcvjax.inputs import plain_yaml
from hcvjax.inputs.plain_yaml import Document
from hcvjax.inputs.stack import BORROWED, Origin, Sourced
from hcvjax.schema.keys import value_at


def comments_of(document: Document) -> dict[str, str]:
    """Return the source of each key that has one.

    A comment that ends in "likewise" repeats the one above it. A key without a comment takes that
    of its heading.
    """
    sources = {}
    previous = ""
    for key in document.lines:
        if comment := document.comments.get(key, ""):
            previous = previous if comment.endswith("likewise") else comment
            sources[key] = previous
        elif (heading := key.rpartition(".")[0]) in sources:
            sources[key] = sources[heading]
    return sources


def sourcing(
    document: Document, prefix: str, origin: Origin, otherwise: str, folder: Path = Path()
) -> Callable[[str, Any], Sourced]:
    """Return the function that gives each of a document's values its source.

    The document's keys lie under `prefix`, and `otherwise` is the source of one with no comment.
    """
    comments = comments_of(document)

    def sourced(key: str, value: Any) -> Sourced:
        own_key = key.removeprefix(prefix)
        source = comments.get(own_key, otherwise)
        spelling = "" if origin is Origin.SHIPPED else _spelling(document, own_key, value)
        return Sourced(value, source, origin, BORROWED in source, spelling, folder)

    return sourced


def _spelling(document: Document, key: str, value: Any) -> str:
    """Return the text of a value. Hydra has read a config's numbers, but its document has not."""
    try:
        written = value_at(document.values, key)
    except ValueError:  # A name has a dot in it, or the config is no plain data.
        written = value
    items = written.values() if isinstance(written, dict) else written
    texts = items if isinstance(written, dict | list) else [written]
    return " ".join(x for x in texts if isinstance(x, str))


def document_at(path: Path) -> Document:
    """Return a YAML file as plain data, which callers must not change."""
    return _parsed(path, path.read_text(encoding="utf-8"))


_parsed = lru_cache(maxsize=64)(plain_yaml.parse)
