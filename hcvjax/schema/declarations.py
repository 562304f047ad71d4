"""Look up what a key declares, so that nothing has to guess from its name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

from hcvjax.schema.fields import About, KeyGroup, Needs, OneForAll
from hcvjax.schema.quantities import Kind, Quantity

Mark = TypeVar("Mark")
ANY_NAME = "*"  # In a listing of keys, this stands for a name that the user chooses.


@dataclass(frozen=True)
class Declaration:
    """A declaration holds all that the schema says of one key."""

    annotation: Any
    parent: "Declaration | None" = None

    def mark(self, kind: type[Mark]) -> Mark | None:
        """Return the key's annotation of this class, if it has one."""
        return next((x for x in self._parts if isinstance(x, kind)), None)

    @cached_property
    def about(self) -> About:
        return self.mark(About) or About("", continues_label=True)

    @cached_property
    def quantity(self) -> Quantity | None:
        """Return what kind of number the key holds, or each item of its list; else None."""
        return self.mark(Quantity)

    @property
    def kind(self) -> Kind | None:
        return self.quantity.kind if self.quantity else None

    @property
    def label(self) -> str:
        if self.about.continues_label and self.parent:
            return ": ".join(filter(None, [self.parent.label, self.about.label]))
        return self.about.label

    @property
    def unit(self) -> str:
        """Return the unit. In that of a price, the word "money" stands for the currency."""
        of_group = self.parent.about.unit if self.parent else ""
        return self.about.unit or of_group or (self.quantity.unit if self.quantity else "")

    @property
    def needs(self) -> set[Needs]:
        """Return what a run must have if it is to read this key."""
        return {x.about.needs for x in self._lineage() if x.about.needs}

    @property
    def is_drawable(self) -> bool:
        """Say whether the draws of a run may each have their own value."""
        if not self.quantity or self.quantity.is_whole or self.is_list:
            return False
        said = (x.about.is_drawable for x in self._lineage())
        return next((x for x in said if x is not None), True)

    @property
    def changes_results(self) -> bool:
        said = (x.about.changes_results for x in self._lineage())
        return next((x for x in said if x is not None), True)

    @cached_property
    def section(self) -> type[KeyGroup] | None:
        """Return the class of the key's group of fixed keys, if it is such a group."""
        return None if self.is_list else self._section_within

    @property
    def has_names(self) -> bool:
        """Say whether the key is a group whose entries the user names, as drives are."""
        return self._entry_annotation is not None

    @property
    def is_group(self) -> bool:
        return self.has_names or self.section is not None

    @property
    def takes_one_for_all(self) -> bool:
        return self.section is not None and issubclass(self.section, OneForAll)

    @property
    def takes_path(self) -> bool:
        return self.quantity is not None and self.quantity.takes_path

    @property
    def is_list(self) -> bool:
        return any(get_origin(x) is tuple for x in self._parts)

    @property
    def is_text(self) -> bool:
        return str in self._parts and not self.is_list

    @property
    def may_be_null(self) -> bool:
        return NoneType in self._parts

    def child(self, name: str) -> "Declaration | None":
        """Return the declaration of a key in this group, or of an item of this list or path."""
        if self.section:
            return self._fixed_keys.get(name)
        if self.has_names:
            return self._entry
        is_item = name.removeprefix("-").isdecimal() and (self.is_list or self.takes_path)
        if is_item and self._section_within:
            return Declaration(self._section_within, self)
        return self if is_item else None

    def at(self, key: str | Sequence[str]) -> "Declaration | None":
        """Return the declaration of a key below this one, or None if there is no such key."""
        found: Declaration | None = self
        for name in key.split(".") if isinstance(key, str) else key:
            found = found.child(name) if found else None
        return found

    def every_key(self, prefix: str = "") -> Iterator[tuple[str, "Declaration"]]:
        """Yield each dotted key below this one that holds a value, with its declaration."""
        children = {ANY_NAME: self._entry} if self.has_names else self._fixed_keys
        for name, child in children.items():
            if child.is_group:
                yield from child.every_key(f"{prefix}{name}.")
            else:
                yield prefix + name, child

    def _lineage(self) -> Iterator["Declaration"]:
        """Yield this declaration, and then those of the groups around it."""
        yield self
        if self.parent:
            yield from self.parent._lineage()

    @cached_property
    def _parts(self) -> list[Any]:
        return list(_parts_of(self.annotation))

    @cached_property
    def _section_within(self) -> type[KeyGroup] | None:
        """Return the class of the key's group, or of each item of its list, if there is one."""
        classes = (x for x in self._parts if isinstance(x, type))
        return next((x for x in classes if issubclass(x, KeyGroup)), None)

    @cached_property
    def _fixed_keys(self) -> dict[str, "Declaration"]:
        if self.section is None:
            return {}
        hints = _annotations_of(self.section)
        return {name: Declaration(hints[name], self) for name in self.section.model_fields}

    @cached_property
    def _entry_annotation(self) -> Any:
        mappings = [x for x in self._parts if get_origin(x) is dict]
        return get_args(mappings[0])[1] if mappings and not self.takes_path else None

    @cached_property
    def _entry(self) -> "Declaration":
        return Declaration(self._entry_annotation, self)


@cache
def declaration_of(section: type[KeyGroup]) -> Declaration:
    """Return the declaration from which every key of a section can be looked up."""
    return Declaration(section)


@cache
def _annotations_of(section: type[KeyGroup]) -> dict[str, Any]:
    return get_type_hints(section, include_extras=True)


def _parts_of(annotation: Any) -> Iterator[Any]:
    """Yield the types and marks in an annotation, looking into unions and lists but not dicts."""
    origin = get_origin(annotation)
    if origin is Annotated:
        inner, *marks = get_args(annotation)
        yield from marks
        yield from _parts_of(inner)
        return
    yield annotation
    if origin in (Union, UnionType, tuple):
        for option in get_args(annotation):
            yield from _parts_of(option)
