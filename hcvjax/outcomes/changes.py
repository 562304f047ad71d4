"""List what each strategy changes from current care, from its levers alone."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from hcvjax.schema.config import Config
from hcvjax.schema.levers import DECLARED, ROLES, Drive, Levers, as_typed
from hcvjax.schema.policy import Scenario

TABLE = "changes"
_DRIVES = "drives."
_COLUMNS = ["scenario", "change", "key", "current_care", "value"]


def names_of(levers: Levers, care: Levers) -> list[str]:
    """Return the key of each change that a strategy makes. A whole drive is one change."""
    changed = levers.beyond(care).stated_levers()
    drives = [f"{_DRIVES}{name}" for name in changed.pop("drives", {})]
    return [*drives, *changed]


def only(levers: Levers, names: Iterable[str]) -> Levers:
    """Return a strategy with some of its changes alone."""
    kept = set(names)
    drives = {k: x for k, x in (levers.drives or {}).items() if f"{_DRIVES}{k}" in kept}
    others = {k: x for k, x in levers.stated_levers().items() if k in kept}
    return Levers.model_construct(**others, drives=drives or None)


def in_words(change: str) -> str:
    """Return a change as a sentence calls it."""
    if change.startswith(_DRIVES):
        return f"the screening drive \u201c{change.removeprefix(_DRIVES)}\u201d"
    return ROLES[change].action or f"\u201c{DECLARED[change].label}\u201d"


def label_of(change: str, key: str) -> str:
    """Return the meaning of one key of a change."""
    if not change.startswith(_DRIVES):
        return DECLARED[change].label
    drive = f"Drive \u201c{change.removeprefix(_DRIVES)}\u201d"
    if key == change:
        return f"{drive} is stopped"
    label = DECLARED[key.removeprefix(f"{change}.")].label
    return f"{drive}: {label[0].lower()}{label[1:]}"


def tables_of(config: Config, scenarios: Sequence[Scenario]) -> dict[str, pd.DataFrame]:
    """Return changes.csv, or nothing for the paper's rounds, which have no levers."""
    care = config.setting.current_care
    rows = [
        (x.label, name, key, as_typed(current), as_typed(value))
        for x in scenarios
        if x.policy.levers is not None
        for name in names_of(x.policy.levers, care)
        for key, current, value in _keys_of(name, x.policy.levers, care)
    ]
    return {TABLE: pd.DataFrame(rows, columns=_COLUMNS)} if rows else {}


def _keys_of(change: str, levers: Levers, care: Levers) -> Iterator[tuple[str, Any, Any]]:
    """Yield each key of one change, with its values in current care and in the strategy."""
    if not change.startswith(_DRIVES):
        yield change, getattr(care, change), getattr(levers, change)
        return
    name = change.removeprefix(_DRIVES)
    current = care.running_drives.get(name, Drive(share_per_year=0))
    if name not in levers.running_drives:
        yield change, current.pace, None
        return
    drive = levers.running_drives[name]
    for key, value in drive.stated().items():
        is_replaced = key == "share_per_year" and drive.tests_per_year is not None
        if value != getattr(current, key) and not is_replaced:
            yield f"{change}.{key}", getattr(current, key), value
