"""Every input is a layer of values with their sources, and `Stack.lay` alone merges layers."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

from hcvjax._errors import KeyedError, listed, series_of
from hcvjax.schema.config import SCHEMA, Config
from hcvjax.schema.declarations import Declaration
from hcvjax.schema.keys import is_under, leaves
from hcvjax.schema.quantities import is_by_year, number_or_percent
from hcvjax.schema.validation import validated

BORROWED = "[borrowed]"  # A source begins with this if the value describes another place.
DERIVED = "[derived]"  # A source begins with this if the value was worked out from others.


class Origin(Enum):
    """Layers are laid in this order, and a later one wins."""

    SHIPPED = auto()
    COUNTRY = auto()
    OWN_CONFIG = auto()
    FILE = auto()  # Data from Python counts as a file.
    COMMAND_LINE = auto()
    RULE = auto()  # A rule adjusts what the user left alone, to fit what they said.


@dataclass(frozen=True)
class Sourced:
    """One value, with all that is known of where it came from."""

    value: Any
    source: str
    origin: Origin
    is_borrowed: bool = False
    spelling: str = ""  # The user wrote it in this text.
    folder: Path = Path()  # If it names a file, the name is relative to this folder.
    item: tuple[str, ...] = ()  # If not empty, it is only this item of the list or path below.
    expression: Any = None  # It was written like this, with a ${...} that Hydra filled in.
    describes_place: bool = True  # Borrowed once a layer of another place lies over it.
    is_stand_in: bool = False  # No figure is held for the place, so nobody will miss this one.
    restates_users: bool = False  # The user's own word in another form.
    # The stack fills in these two: the number of the value's layer, and the value that it hid.
    height: int = 0
    hides: "Sourced | None" = None

    @property
    def is_users(self) -> bool:
        return self.origin in (Origin.OWN_CONFIG, Origin.FILE, Origin.COMMAND_LINE)

    @property
    def number(self) -> float | None:
        """Return the value as a number, or None if it is none. The schema will refuse that."""
        try:
            return number_or_percent(self.value)
        except ValueError:
            return None

    @property
    def citation(self) -> str:
        """Return the source as reports show it."""
        is_unmarked = self.is_borrowed and self.source and BORROWED not in self.source
        return f"{BORROWED} {self.source}" if is_unmarked else self.source

    def history(self) -> Iterator["Sourced"]:
        """Yield this value, and then each that it hides, the latest first."""
        yield self
        if self.hides:
            yield from self.hides.history()

    def latest_from(self, origin: Origin) -> "Sourced | None":
        """Return the last value that came from this origin, even if a later one hides it."""
        return next((x for x in self.history() if x.origin is origin), None)


Tree = dict[str, "Sourced | Tree"]


@dataclass(frozen=True)
class Layer:
    """A layer is what one config, file, override or rule says. Its groups merge key by key."""

    values: Tree
    replaces: tuple[str, ...] = ()  # Groups that take the place of those below, whole.
    removes: tuple[str, ...] = ()
    places: Mapping[str, str] = field(default_factory=dict)  # A key was set at this file and line.
    is_another_place: bool = False  # What it leaves of the setting below is then borrowed.
    notices: tuple[str, ...] = ()  # The user is warned of these.
    remarks: tuple[str, ...] = ()  # These only say how the user's words were understood.

    def at(self, key: str) -> "Sourced | Tree | None":
        return _node_at(self.values, key)


def tree_of(
    values: Mapping[Any, Any],
    sourced: Callable[[str, Any], Sourced],
    declared: Declaration | None = SCHEMA,
    prefix: str = "",
) -> Tree:
    """Return plain values as a tree. `sourced` makes a leaf of a dotted key and its value."""
    tree: Tree = {}
    for name, value in values.items():
        key = f"{prefix}{name}"
        child = declared.child(str(name)) if declared else None
        if child and child.takes_path and isinstance(value, Mapping):
            tree[str(name)] = sourced(key, {str(year): x for year, x in value.items()})
        elif child and child.about.names_are_keys and isinstance(value, Mapping) and value:
            tree[str(name)] = tree_of(_in_groups(key, value), sourced, None, f"{key}.")
        elif isinstance(value, Mapping) and value:
            tree[str(name)] = tree_of(value, sourced, child, f"{key}.")
        elif child and child.section and child.takes_one_for_all and _is_scalar(value):
            # Each key gets the number now, so that a later layer can change just one of them.
            tree[str(name)] = dict.fromkeys(child.section.model_fields, sourced(key, value))
        else:
            tree[str(name)] = sourced(key, value)
    return tree


def _in_groups(key: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return values whose names may be dotted keys as groups within groups, so that they merge."""
    by_key = dict(leaves(values))
    for name in by_key:
        if inner := next((x for x in by_key if x.startswith(f"{name}.")), None):
            raise KeyedError(f"{key}.{name}", f"{inner} lies within it; keep one of the two")
    return nested(by_key)


def nested(by_key: Mapping[str, Any]) -> dict[str, Any]:
    """Return values by their dotted keys as groups within groups."""
    root: dict[str, Any] = {}
    for key, value in by_key.items():
        *parents, name = key.split(".")
        group = root
        for parent in parents:
            group = group.setdefault(parent, {})
        group[name] = value
    return root


def rule_layer(values: Mapping[str, Any], source: str, notice: str = "", **about: Any) -> Layer:
    """Return the layer by which a rule sets these dotted keys. `about` is for each `Sourced`."""
    cited = {key: Sourced(x, source, Origin.RULE, **about) for key, x in values.items()}
    return Layer(nested(cited), replaces=tuple(values), notices=(notice,) if notice else ())


class Stack:
    """The stack holds the outcome of the layers that were laid so far."""

    def __init__(self, layers: Iterable[Layer] = ()) -> None:
        self._tree: Tree = {}
        self._places: dict[str, str] = {}
        self.height = 0  # This many layers have been laid.
        self.notices: list[str] = []
        self.remarks: list[str] = []
        self.lay(layers)

    def lay(self, layers: Iterable[Layer]) -> None:
        """Merge each layer over those before it. A rule that yields them sees each one laid."""
        for layer in layers:
            self._lay(layer)

    def _lay(self, layer: Layer) -> None:
        self.height += 1
        if layer.is_another_place and isinstance(setting := self._tree.get("setting"), dict):
            self._tree["setting"] = _borrowed(setting)
        for key in layer.removes:
            parent, _, name = key.rpartition(".")
            group = _node_at(self._tree, parent) if parent else self._tree
            if isinstance(group, dict):
                group.pop(name, None)
            elif group is not None and isinstance(group.value, dict):  # It is a year of a path.
                path = {year: x for year, x in group.value.items() if year != name}
                self._merge(self._tree, nested({parent: replace(group, value=path)}), (), "")
        self._merge(self._tree, layer.values, layer.replaces, "")
        self._places |= layer.places
        self.notices += layer.notices
        self.remarks += layer.remarks

    def _merge(self, below: Tree, above: Tree, replaces: Sequence[str], prefix: str) -> None:
        for name, new in above.items():
            key = prefix + name
            old = below.get(name)
            if key in replaces and isinstance(old, dict):
                self._note_dropped(key, old, new)
                old = None
            if isinstance(new, dict):
                group = below[name] = old if isinstance(old, dict) else {}
                self._merge(group, new, replaces, f"{key}.")
            elif not (isinstance(old, dict) and new.value == {}):  # An empty group adds nothing.
                hidden = old if isinstance(old, Sourced) else None
                value = _with_item(key, hidden, new) if new.item else new
                below[name] = replace(value, height=self.height, hides=hidden)

    def _note_dropped(self, key: str, old: Tree, new: "Sourced | Tree") -> None:
        """Tell the user if a file's group takes away an entry that a config of theirs gave."""
        if not isinstance(new, dict):
            return
        dropped = [
            name
            for name, node in old.items()
            if name not in new and any(x.is_users for _, x in _leaves({name: node}))
        ]
        if dropped:
            self.notices.append(
                f"The file's {key} replaces all of your config's, so these are left out: "
                f"{listed(dropped)}."
            )

    def leaves(self, group: str = "") -> Iterator[tuple[str, Sourced]]:
        """Yield every value by its dotted key: all of them, or those at or under `group`."""
        node = _node_at(self._tree, group) if group else self._tree
        if node is not None:
            yield from _leaves({group: node}) if group else _leaves(self._tree)

    def sourced(self, key: str) -> Sourced | None:
        """Return the one value at a key, or None if it is missing or a group."""
        node = _node_at(self._tree, key)
        return node if isinstance(node, Sourced) else None

    def value(self, key: str = "") -> Any:
        """Return the plain value or group at a key, or None. With no key, return them all."""
        node = _node_at(self._tree, key) if key else self._tree
        return None if node is None else _plain(node)

    def config(self) -> Config:
        """Return the valid configuration, without its study's keys, or raise its first fault."""
        values = {key: x for key, x in self.value().items() if key != "study"}
        return validated(Config, values, self.place_of)

    def config_with(self, layers: Iterable[Layer], before: Config) -> Config:
        """Lay the layers, and return the configuration. It is validated only if there were any."""
        height = self.height
        self.lay(layers)
        return before if self.height == height else self.config()

    def is_users(self, key: str) -> bool:
        """Say whether the user gave this key, or any key under it."""
        return any(x.is_users for _, x in self.leaves(key))

    def number(self, key: str) -> float | None:
        """Return the number at a key, or None if anything else is there."""
        leaf = self.sourced(key)
        return leaf.number if leaf else None

    def is_later(self, key: str, than: str) -> bool:
        """Say whether one key's value was laid after another's."""
        first, second = self.sourced(key), self.sourced(than)
        return bool(first and second and first.height > second.height)

    def number_before(self, key: str, other: str) -> float | None:
        """Return the number that a key held when another was laid, or None if it still does."""
        leaf, then = self.sourced(key), self.sourced(other)
        if not (leaf and then) or leaf.height <= then.height:
            return None
        return next((x.number for x in leaf.history() if x.height <= then.height), None)

    def fault(self, key: str, problem: str) -> KeyedError:
        """Return the error of a key, which names any file and line that gave it."""
        return KeyedError(key, problem, self.place_of(key))

    def place_of(self, key: str) -> str:
        """Return the file and line to blame for a key, or nothing if no file gave it."""
        leaf = self.sourced(key)
        if leaf and leaf.origin is Origin.COMMAND_LINE:
            return ""
        known = [x for x in self._places if is_under(key, [x])]
        return self._places[max(known, key=len)] if known else ""


def leaving_out(stack: Stack, keys: Sequence[str], cause: str) -> Iterator[Layer]:
    """Yield the layer by which a rule sets these keys to null, if there are any.

    It warns if one was the user's own, and otherwise only says so.
    """
    if not keys:
        return
    layer = rule_layer(dict.fromkeys(keys), f"{DERIVED} none, as {cause}")
    sentence = f"{series_of(keys)} {'are' if keys[1:] else 'is'} left out, as {cause}"
    if any(map(stack.is_users, keys)):
        yield replace(layer, notices=(f"Your {sentence}.",))
    else:
        yield replace(layer, remarks=(f"The shipped {sentence}",))


def _node_at(tree: Tree, key: str) -> "Sourced | Tree | None":
    """Return what lies at a dotted key. A name of the user's may itself hold dots."""
    if key in tree:
        return tree[key]
    dot = -1
    while (dot := key.find(".", dot + 1)) >= 0:
        node = tree.get(key[:dot])
        if isinstance(node, dict) and (found := _node_at(node, key[dot + 1 :])) is not None:
            return found
    return None


def _leaves(tree: Tree, prefix: str = "") -> Iterator[tuple[str, Sourced]]:
    for name, node in tree.items():
        if isinstance(node, dict):
            yield from _leaves(node, f"{prefix}{name}.")
        else:
            yield prefix + name, node


def _plain(node: "Sourced | Tree") -> Any:
    return {name: _plain(x) for name, x in node.items()} if isinstance(node, dict) else node.value


def _borrowed(tree: Tree) -> Tree:
    """Mark a setting's values as another place's. The user's experiment names no place."""
    marked: Tree = {}
    for name, node in tree.items():
        if isinstance(node, dict):
            marked[name] = _borrowed(node)
        else:
            marked[name] = replace(node, is_borrowed=True) if node.describes_place else node
    return marked


def _is_scalar(value: Any) -> bool:
    return isinstance(value, str | int | float)


def _with_item(key: str, below: Sourced | None, new: Sourced) -> Sourced:
    """Return the list or path below, with the one item that `new` gives."""

    def put(whole: Any, item: Sequence[str]) -> Any:
        if not item:
            return new.value
        place, *rest = item
        declared = SCHEMA.at(key)
        if declared and declared.takes_path:
            return {**(whole if is_by_year(whole) else {}), place: new.value}
        if isinstance(whole, Mapping) and declared and declared.is_list:  # An item is a group.
            return {**whole, place: put(whole.get(place), rest)}
        if whole is None:
            raise KeyedError(key, "there is no list to change an item of; give the whole list")
        items = list(whole) if isinstance(whole, list | tuple) else [whole]
        if not -len(items) <= int(place) < len(items):
            raise KeyedError(f"{key}.{place}", f"no such item; choose from 0 to {len(items) - 1}")
        items[int(place)] = put(items[int(place)], rest)
        return items

    source = f"item {'.'.join(new.item)} {new.source}"
    if below and below.citation and isinstance(below.value, dict | list):
        source += f"; the rest: {below.citation}"
    return replace(new, value=put(below.value if below else None, new.item), source=source, item=())
