"""Narrow a table's lines to those that `where` keeps, and to one place."""

import re
from dataclasses import replace

from hcvjax._errors import listed
from hcvjax.tables import cells, places, roles
from hcvjax.tables.layout import Layout
from hcvjax.tables.places import is_namesake

_WORLD_REGION = r"afri|asi[ae]|europ|ameri|ocean|pacifi|carib|mediterr|middle east|income"
_NAMESAKE = "its {} seems to be a state or province, not the country {}; to use it, pick it in {}"


def filtered(layout: Layout) -> Layout:
    for column, values in layout.filters.items():
        present = layout.sample(column)
        kept = set()
        for value in values:
            same = [x for x in present if x == value] or [x for x in present if _equal(x, value)]
            if not same:
                problem = f"no row has {value or 'a blank'} under {layout.key_for(column)}"
                nearest = listed(filter(None, places.nearest_first(value, present)))
                raise layout.request.fault(f"{problem}; in where, give one of: {nearest}")
            kept.update(same)
        layout = replace(layout, lines=[x for x in layout.lines if x.cells[column] in kept])
    return layout


def _equal(cell: str, value: str) -> bool:
    """The command line turns 03 into 3, and so does a spreadsheet."""
    number = cells.number_of(value, ".")
    is_same_number = number is not None and number == cells.number_of(cell, ".")
    return is_same_number or cell.casefold() == value.casefold()


def of_one_place(layout: Layout) -> tuple[Layout, str | None]:
    """Return the table of one place, and the place's name if the table gives it."""
    request = layout.request
    wanted = request.location
    spellings: dict[str, str] = {}
    for label in filter(cells.plain, (layout.cell(line, "location") for line in layout.lines)):
        spellings.setdefault(cells.plain(label), label)
    found = names = list(spellings.values())
    if wanted:
        found = places.matches(wanted, names) or _by_code(layout, wanted)
        if not found and (column := _other_place_column(layout, wanted)) is not None:
            return of_one_place(replace(layout, roles=layout.roles | {"location": column}))
    if not names:
        return _without_a_column(layout, wanted) if wanted else (layout, None)
    column = layout.roles["location"]
    if not found:
        nearest = listed(places.nearest_first(wanted or "", names))
        remedy = f"set location to one of, the nearest first: {nearest}"
        raise request.fault(f"it has no location {wanted}; {remedy}")
    if not wanted and len(layout.filters.get(column, ())) > 1:
        return layout, " + ".join(found)
    if len(found) > 1:
        raise request.fault(f"it holds several locations; set location to one of: {listed(found)}")
    heading = layout.labels[column]
    if wanted and column not in layout.filters and is_namesake(wanted, found[0], names, heading):
        raise request.fault(_NAMESAKE.format(found[0], wanted, "where"))
    if len(names) == 1:
        return layout, found[0]
    for line in (x for x in layout.lines if not cells.plain(x.cells[column])):
        is_aged = "age" not in layout.roles or cells.band_of(layout.cell(line, "age"))
        if is_aged and any(cells.is_number(line.cells[x.column]) for x in layout.values):
            raise request.fault("its location is blank; fill it in on every row", line.number)
    kept = [x for x in layout.lines if cells.plain(x.cells[column]) == cells.plain(found[0])]
    return replace(layout, lines=kept), found[0]


def _by_code(layout: Layout, code: str) -> list[str]:
    labels = enumerate(layout.labels if "location" in layout.roles else [])
    columns = [i for i, x in labels if roles.holds_place_codes(x, set(layout.sample(i)))]
    lines = (x for x in layout.lines if any(_equal(x.cells[column], code) for column in columns))
    return list(dict.fromkeys(layout.cell(line, "location") for line in lines))


def _other_place_column(layout: Layout, wanted: str) -> int | None:
    """Return another column that names the place, if the location's own holds wider regions."""
    words = layout.words if "location" not in layout.request.columns else {}
    own = layout.roles.get("location", -1)
    for column in sorted(words.keys() - layout.roles.values()):
        if not (names := places.matches(wanted, words[column])):
            continue
        if own not in words:
            return column
        first, *others = {x.cells[own] for x in layout.lines if x.cells[column] in names}
        is_shared = len({x.cells[column] for x in layout.lines if x.cells[own] == first}) > 1
        if not others and (is_shared or re.search(_WORLD_REGION, cells.plain(first))):
            return column
    return None


def _without_a_column(layout: Layout, wanted: str) -> tuple[Layout, str | None]:
    """The place may head a column of values. If not, no title may name another place."""
    labels = list(dict.fromkeys(x.label for x in layout.values))
    if len(heads := places.matches(wanted, labels)) == 1:
        if is_namesake(wanted, heads[0], labels):
            raise layout.request.fault(_NAMESAKE.format(heads[0], wanted, "columns"))
        return replace(layout, values=[x for x in layout.values if x.label in heads]), heads[0]
    repeated = [sample[0] for sample in layout.words.values() if len(sample) == 1]
    stated = roles.places_in_titles(layout.titles + layout.notes)
    if found := places.matches(wanted, [y for x in stated for y in (x, *x.split(", "))]):
        return layout, found[0]
    other = places.other_country(wanted, [*layout.titles, *labels, *repeated])
    if other := other or ", ".join(stated):
        remedy = f"give a table of {wanted}, or set location to {other}"
        raise layout.request.fault(f"it is a table of {other}, not of {wanted}; {remedy}")
    return layout, None
