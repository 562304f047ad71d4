"""Finds the columns that tell apart rows of the same age, and so the filter that keeps one."""

from hcvjax._errors import listed
from hcvjax.tables import cells
from hcvjax.tables.layout import Layout
from hcvjax.tables.records import Record

_USUAL = ("estimates", "medium", "median", "baseline")


def without_copies(records: list[Record]) -> list[Record]:
    """The UN lists some regions twice, the same in every cell."""
    single = {(x.age, *x.line.cells): x for x in reversed(records)}
    return list(reversed(single.values())) if len(records) == 2 * len(single) else records


def check_ages_come_once(layout: Layout, records: list[Record]) -> None:
    """Stays silent if no column explains a repeat, which is then a slip in the ages."""
    chosen: dict[str, list[str]] = {}
    seen = []
    while _surplus(records) and (split := _best_split(layout, records)):
        column, groups = split
        value = min(groups, key=lambda x: not (cells.is_total(x) or cells.plain(x) in _USUAL))
        chosen[layout.key_for(column)] = [value]
        seen.append(f"{layout.labels[column] or f'column {column + 1}'} ({listed(groups, 8)})")
        records = groups[value]
    if chosen:
        raise layout.request.fault(
            f"its ages come once for each {' and '.join(seen)}; set "
            f"{layout.request.where_with(chosen)}, or to the rows that you want"
        )


def _surplus(records: list[Record]) -> int:
    ages = [x.age for x in records if x.band]
    return len(ages) - len(set(ages))


def _best_split(
    layout: Layout, records: list[Record]
) -> tuple[int, dict[str, list[Record]]] | None:
    """Words come before codes, and few groups before many."""
    ages = len({x.age for x in records})
    splits = []
    for column in range(len(layout.labels)):
        if column == records[0].series or any(x.column == column and x.age for x in layout.values):
            continue
        groups: dict[str, list[Record]] = {}
        for record in records:
            groups.setdefault(record.line.cells[column], []).append(record)
        whole = {
            x: group for x, group in groups.items() if len({y.age for y in group}) > 0.8 * ages
        }
        if len(whole) > 1:
            splits.append((column, whole))
    return min(
        splits,
        key=lambda split: (any(map(cells.is_number, split[1])), "" in split[1], len(split[1])),
        default=None,
    )
