"""Read and replace values by their dotted keys."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar, cast

from hcvjax._errors import KeyedError, suggest
from hcvjax.schema.declarations import Declaration
from hcvjax.schema.fields import KeyGroup

AnySection = TypeVar("AnySection", bound=KeyGroup)


def is_under(key: str, groups: Iterable[str]) -> bool:
    """Say whether `key` is one of these keys, or lies inside one."""
    return any(key == group or key.startswith(f"{group}.") for group in groups)


def leaves(
    values: Mapping[str, Any], prefix: str = "", declared: Declaration | None = None
) -> Iterator[tuple[str, Any]]:
    """Yield every dotted key with its value. A list is one value, and so is a `declared` path."""
    for name, value in values.items():
        child = declared.child(str(name)) if declared else None
        if isinstance(value, Mapping) and value and not (child and child.takes_path):
            yield from leaves(value, f"{prefix}{name}.", child)
        else:
            yield f"{prefix}{name}", value


def value_at(root: Any, key: str) -> Any:
    """Return the value at a dotted key. A number in the key picks an item of a list."""
    for part in key.split("."):
        if isinstance(root, tuple | list):
            if not part.removeprefix("-").isdigit() or not -len(root) <= int(part) < len(root):
                raise KeyedError(key, f"no such item; choose from 0 to {len(root) - 1}")
            root = root[int(part)]
        else:
            children = root if isinstance(root, Mapping) else getattr(root, "__dict__", {})
            if part not in children:
                remedy = suggest(part, map(str, children)) if children else "shorten it"
                raise KeyedError(key, f"unknown key; {remedy}")
            root = children[part]
    return root


def with_values(section: AnySection, changes: Mapping[str, Any]) -> AnySection:
    """Return a copy with other values at these dotted keys. It is fast, and validates nothing."""
    return cast(AnySection, _with_values(section, changes))


def _with_values(node: Any, changes: Mapping[str, Any]) -> Any:
    # Each child gets the rest of its keys, and the empty key stands for the child itself.
    by_child: dict[str, dict[str, Any]] = {}
    for key, value in changes.items():
        name, _, rest = key.partition(".")
        by_child.setdefault(name, {})[rest] = value
    new = {
        name: own[""] if "" in own else _with_values(value_at(node, name), own)
        for name, own in by_child.items()
    }
    if isinstance(node, dict):
        return node | new
    if not isinstance(node, tuple):
        return node.model_copy(update=new)
    by_place = {int(name) % len(node): value for name, value in new.items()}
    return tuple(by_place.get(place, item) for place, item in enumerate(node))
