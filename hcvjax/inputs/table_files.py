"""Decide whether a table's file or its lists hold, and read the file."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from hcvjax._errors import HcvjaxError, KeyedError, series_of
from hcvjax._files import CONF
from hcvjax.inputs.stack import Layer, Origin, Sourced, Stack, leaving_out, rule_layer
from hcvjax.schema.people import READING_KEYS, TABLE_LISTS, TableFile
from hcvjax.schema.setting import Setting

if TYPE_CHECKING:
    from hcvjax.tables.age_table import AgeTable
    from hcvjax.tables.life_table import LifeTable

Table = TypeVar("Table", "AgeTable", "LifeTable")
SHIPPED = "hcvjax:"  # A file with this prefix comes with the package.
_PEOPLE = "setting.people"
_UNITS_OF_PEOPLE = (1, 1e3, 1e6)
# A census some years old is within this factor of today's population.
_SAME_POPULATION_WITHIN = 1.25
_TINY = 1e-300  # This keeps a share from dividing by zero where nobody survives.


def latest_word_holds(stack: Stack) -> Iterator[Layer]:
    """Settle each table's file against its lists, so that the one that was said last is used.

    A layer that only says how to read the file, as with a `location`, keeps the file below it.
    """
    for table, list_names in TABLE_LISTS.items():
        group = f"{_PEOPLE}.{table}"
        file = stack.sourced(f"{group}.file")
        if file is None or file.value is None:
            continue
        lists = {key: x for name in list_names if (x := stack.sourced(key := f"{group}.{name}"))}
        later = {key: x for key, x in lists.items() if _was_said_after(x, file)}
        typed = [key for key, x in lists.items() if x.origin is Origin.COMMAND_LINE]
        if len(later) == len(list_names):
            stale = _reading_keys_below(stack, table, max(x.height for x in later.values()))
            yield from leaving_out(stack, stale, "lists replace the table's file")
        elif later or typed:
            key = next(iter(later or typed))
            raise stack.fault(
                key,
                "the table's file would replace this; set its file to null, and give "
                f"{series_of(list_names)}",
            )
        else:
            if file.origin is Origin.FILE:
                stale = _reading_keys_below(stack, table, file.height)
                yield from leaving_out(stack, stale, "the table's file is another")
            if any(x.is_users and x.height == file.height for x in lists.values()):
                notice = f"{group} has both a file and lists, and the file is used; leave one out."
                yield Layer({}, notices=(notice,))


def _was_said_after(value: Sourced, other: Sourced) -> bool:
    """Say whether `value` lies higher. The overrides of one command line are said at once."""
    are_typed = value.origin is other.origin is Origin.COMMAND_LINE
    return value.height > other.height and not are_typed


def _reading_keys_below(stack: Stack, table: str, height: int) -> list[str]:
    """Return the keys that say how to read a file, and that were set below this layer."""
    keys = (f"{_PEOPLE}.{table}.{name}" for name in READING_KEYS[table])
    return [
        key
        for key in keys
        if any(x.value is not None for _, x in stack.leaves(key))
        and all(x.height < height for _, x in stack.leaves(key))
    ]


@dataclass
class TableFiles:
    """What reading a setting's files gave."""

    layers: list[Layer] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)  # Each file is described in a line.
    hashes: dict[str, str] = field(default_factory=dict)


def read_tables(stack: Stack, setting: Setting) -> TableFiles:
    """Read the files that the validated `setting` names, into layers that set the lists."""
    people = setting.people
    found = TableFiles([Layer({}, notices=tuple(_keys_without_a_file(stack)))])
    if not (people.life_table.file or people.age_table.file):
        return found
    from hcvjax.tables.age_table import read_age_table  # Most runs need neither reader.
    from hcvjax.tables.life_table import LifeTable, read_life_table

    life = LifeTable(people.life_table.from_age_years, people.life_table.hazard_per_year)
    if people.life_table.file:
        life = _read(read_life_table, stack, "life_table", people.life_table, found)
        found.layers.append(
            _layer_of(stack, "life_table", life, (life.from_age_years, life.hazard_per_year))
        )
    if people.age_table.file:
        ages = _read(read_age_table, stack, "age_table", people.age_table, found)
        layer = _layer_of(stack, "age_table", ages, _closed(ages, life, people.max_age_years))
        notices = (*layer.notices, *_other_population(stack, setting, ages))
        found.layers.append(replace(layer, notices=notices))
    return found


def _keys_without_a_file(stack: Stack) -> Iterator[str]:
    for table, names in READING_KEYS.items():
        group = f"{_PEOPLE}.{table}"
        idle = [x for x in names if stack.is_users(f"{group}.{x}") and stack.value(f"{group}.{x}")]
        if idle and stack.value(f"{group}.file") is None:
            yield (
                f"{group}.{idle[0]} has no effect, as this table is not read from a file; give "
                f"{group}.file too."
            )


def _read(
    reader: Callable[..., Table], stack: Stack, table: str, keys: TableFile, found: TableFiles
) -> Table:
    """Read one file, and note in `found` its hash and what was understood of it."""
    group = f"{_PEOPLE}.{table}"
    file = stack.sourced(f"{group}.file")
    assert file and keys.file
    path = file.folder / Path(keys.file.replace("\\", "/")).expanduser()
    if keys.file.startswith(SHIPPED):
        path = CONF / "data" / keys.file.removeprefix(SHIPPED)
    arguments = keys.model_dump(include=set(READING_KEYS[table]) - {"file"})
    result = None
    try:
        result = reader(path, **arguments)
    except HcvjaxError as error:
        # A file put in place of a shipped setting's need not be of that setting's place.
        if file.is_users and keys.location and not stack.is_users(f"{group}.location"):
            with suppress(HcvjaxError):
                result = reader(path, **arguments | {"location": None})
                cause = f"your file does not have {keys.location}"
                found.layers += leaving_out(stack, [f"{group}.location"], cause)
        if result is None:
            raise KeyedError(group, str(error)) from None
    found.understood.append(str(result))
    found.hashes[keys.file] = hashlib.sha256(path.read_bytes()).hexdigest()
    return result


def _layer_of(stack: Stack, table: str, read: Table, lists: tuple[Any, Any]) -> Layer:
    """Return the layer that sets a table's two lists, and cites its file."""
    group = f"{_PEOPLE}.{table}"
    file = stack.sourced(f"{group}.file")
    assert file
    # The file's comment may name the place or year that the user has since changed.
    is_reread = any(x.is_users and x.height > file.height for _, x in stack.leaves(group))
    comment = "" if file.is_borrowed or (is_reread and not file.is_users) else file.source
    notice = ""
    if stack.value(f"{group}.sex") is None and read._sex != "both":
        whom = "men" if read._sex == "male" else "women"
        notice = (
            f"{group} is for {whom} only, and is used for everyone; give a table of both "
            "sexes, or set its sex if that is meant."
        )
    keys = (f"{group}.{name}" for name in TABLE_LISTS[table])
    source = ". ".join(filter(None, [comment, str(read)]))
    return rule_layer(dict(zip(keys, lists, strict=True)), source, notice)


def _other_population(stack: Stack, setting: Setting, ages: "AgeTable") -> Iterator[str]:
    """Warn if the user's age table counts far more or fewer people than results are scaled to."""
    table = setting.people.age_table
    is_own_file = table.file is not None and not table.file.startswith(SHIPPED)
    is_own_choice = stack.is_users(f"{_PEOPLE}.age_table")
    # The template reads a shipped table, and gives a population of its own beside it.
    is_in_doubt = is_own_file or (is_own_choice and not stack.is_users("setting.real_population"))
    ratios = [ages.total * unit / setting.real_population for unit in _UNITS_OF_PEOPLE]
    agrees = any(1 / _SAME_POPULATION_WITHIN <= x <= _SAME_POPULATION_WITHIN for x in ratios)
    if is_in_doubt and ages._counts_people and not agrees:
        yield (
            f"The age table's counts add to {ages.total:,.0f}, but results are scaled to the "
            f"{setting.real_population:,} people of setting.real_population, and the table gives "
            "only the pattern of ages. If it is of another population, set that key too."
        )


def _closed(
    ages: "AgeTable", life: "LifeTable", max_age_years: int
) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """Return the bands and shares, with the open last band spread as the life table's survivors.

    Spreading it evenly would make too many people very old.
    """
    *closed_starts, open_start = ages.from_age_years
    years = range(open_start, max(max_age_years, open_start + 1))
    survivors = life.survivors([age + 0.5 for age in years]) + _TINY
    spread = ages.shares[-1] * survivors / survivors.sum()
    return (*closed_starts, *years), (*ages.shares[:-1], *spread.tolist())
