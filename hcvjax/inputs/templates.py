"""A template holds a copy of itself, so that an edit of it can lie over what was written.

Within one layer, a count would give way to the rates that were fitted to the count before it.
"""

import base64
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hcvjax._errors import HcvjaxError
from hcvjax.inputs import data_file, plain_yaml, population_size
from hcvjax.inputs.plain_yaml import Document
from hcvjax.inputs.stack import Layer, Origin, Sourced, Tree
from hcvjax.schema.keys import is_under
from hcvjax.schema.quantities import number_or_percent

KEY = "as_written"
_USERS = "given_by_the_user"  # The copy lists these keys, which no fit may change.
_SIZE = "setting.people.size"
_EDITED = "edited in the setting file"


class Written(NamedTuple):
    """This is what a template held before any edit."""

    document: Document
    user_keys: Sequence[str]


def with_its_copy(text: str, user_keys: Iterable[str]) -> str:
    """Return a setting's text with its copy, packed out of reach of a search and replace."""
    packed = zlib.compress((text + plain_yaml.write({_USERS: [*user_keys]}, {})).encode())
    note = "# Leave the next line as it is. It tells your edits from what was written.\n"
    return f"{text}{note}{KEY}: {base64.b64encode(packed).decode()}\n"


def taken_from(document: Document, path: Path) -> Written | None:
    """Remove the copy from a document, and return it if there was one."""
    packed = document.values.pop(KEY, None)
    if packed is None:
        return None
    with suppress(ValueError, KeyError, zlib.error):
        unpacking = zlib.decompressobj()
        text = unpacking.decompress(
            base64.b64decode(str(packed)), data_file.LIMIT_MEGABYTES * 10**6
        )
        if unpacking.eof:
            written = plain_yaml.parse(path, text.decode())
            return Written(written, [*map(str, written.values.pop(_USERS))])
    raise HcvjaxError(
        f"{document.place(path, KEY)}: {KEY} is damaged; write the template again, and make your "
        "edits in that"
    )


def layers_of(
    file: Layer, written: Layer, user_keys: Sequence[str], *, is_changed_later: bool
) -> list[Layer]:
    """Return the file as it was written, and then its edits.

    Unchanged, it keeps the values that were fitted. Once anything differs, a country's values are
    the country's again, and so they follow or give way as they do under `country=`.
    """
    base, edits = _apart(file.values, written.values)
    infected = written.at("setting.figures.infected")
    is_a_country = isinstance(infected, Sourced) and infected.value is not None
    if is_a_country and (edits or is_changed_later):
        base = _as_a_countrys(base, user_keys)
    return [replace(file, values=base), Layer(edits)]


def _apart(now: Tree, then: Tree) -> tuple[Tree, Tree]:
    """Return a tree with its edited values put back, and those edits. What was deleted stays so."""
    base: Tree = {}
    edits: Tree = {}
    for name, node in now.items():
        old = then.get(name)
        if isinstance(node, dict) and isinstance(old, dict):
            base[name], inner = _apart(node, old)
            edits |= {name: inner} if inner else {}
        elif isinstance(node, dict) or not isinstance(old, Sourced):
            edits[name] = node
        elif _plain(node.value) == _plain(old.value):
            base[name] = node
        else:
            base[name] = old
            is_uncited = node.source == old.source
            edits[name] = replace(node, source=_EDITED, is_borrowed=False) if is_uncited else node
    return base, edits


def _as_a_countrys(tree: Tree, user_keys: Sequence[str], prefix: str = "") -> Tree:
    marked: Tree = {}
    for name, node in tree.items():
        key = prefix + name
        if isinstance(node, dict):
            marked[name] = _as_a_countrys(node, user_keys, f"{key}.")
        elif is_under(key, user_keys):
            marked[name] = node
        else:
            value = population_size.AUTO if key == _SIZE else node.value
            marked[name] = replace(node, value=value, origin=Origin.COUNTRY)
    return marked


def _plain(value: Any) -> Any:
    """Return a value without its spelling, which an editor may have changed."""
    if isinstance(value, Mapping):
        return {str(name): _plain(x) for name, x in value.items()}
    if isinstance(value, list):
        return [*map(_plain, value)]
    with suppress(ValueError):
        return number_or_percent(value)
    return str(value).lower() if value in (True, False, "True", "False") else value
