"""Narrows a table's lines to those that the row filter keeps, and to one place."""

from dataclasses import replace

from hcvjax._errors import listed
from hcvjax.tables import cells, naming, places
from hcvjax.tables.layout import Layout, Line


def filters_of(layout: Layout) -> dict[int, tuple[str, ...]]:
    """The values that `where` keeps, by column."""
    request = layout.request
    return {
        naming.column_named(name, layout.labels, "where", request): values
        for name, values in request.where.items()
    }


def filtered(layout: Layout) -> Layout:
    lines = layout.lines
    for column, values in filters_of(layout).items():
        present, kept = list(dict.fromkeys(line.cells[column] for line in lines)), set()
        for value in values:
            same = [x for x in present if x == value] or [x for x in present if _equal(x, value)]
            if not same:
                raise layout.request.fault(
                    f"no row has {value or 'a blank'} under {layout.key_for(column)}; in where, "
                    f"give one of: {listed(filter(None, places.nearest_first(value, present)))}"
                )
            kept.update(same)
        lines = [line for line in lines if line.cells[column] in kept]
    return replace(layout, lines=lines)


def _equal(cell: str, value: str) -> bool:
    """The command line turns 03 into 3, and so does a spreadsheet."""
    number = cells.number_of(value, ".")
    is_same_number = number is not None and number == cells.number_of(cell, ".")
    return is_same_number or cell.casefold() == value.casefold()


def of_one_place(layout: Layout) -> tuple[Layout, str | None]:
    """With the place's name, if the table gives it."""
    request, wanted = layout.request, layout.request.location
    spellings = dict.fromkeys(layout.cell(line, "location") for line in layout.lines)
    names: dict[str, str] = {}
    for label in filter(cells.plain, spellings):
        names.setdefault(cells.plain(label), label)
    found = list(names.values())
    if not found:
        return _without_a_column(layout, wanted) if wanted else (layout, None)
    if wanted:
        found = places.matches(wanted, found) or _by_code(layout, wanted)
        if not found:
            raise request.fault(
                f"it has no location {wanted}; set location to one of, the nearest first: "
                f"{listed(places.nearest_first(wanted, names.values()), 10)}"
            )
    elif len(filters_of(layout).get(layout.roles["location"], ())) > 1:
        return layout, " + ".join(found)
    if len(found) > 1:
        raise request.fault(f"it holds several locations; set location to one of: {listed(found)}")
    if len(names) == 1:
        return layout, found[0]
    for line in layout.lines:
        if not cells.plain(layout.cell(line, "location")) and _is_of_an_age(layout, line):
            raise request.fault("its location is blank; fill it in on every row", line.number)
    chosen = {label for label in spellings if cells.plain(label) == cells.plain(found[0])}
    kept = [line for line in layout.lines if layout.cell(line, "location") in chosen]
    return replace(layout, lines=kept), found[0]


def _is_of_an_age(layout: Layout, line: Line) -> bool:
    is_aged = "age" not in layout.roles or cells.band_of(layout.cell(line, "age"))
    return bool(is_aged) and any(cells.is_number(line.cells[x.column]) for x in layout.values)


def _by_code(layout: Layout, code: str) -> list[str]:
    found = (
        layout.cell(line, "location")
        for line in layout.lines
        if any(_equal(line.cells[column], code) for column in layout.place_codes)
    )
    return list(dict.fromkeys(found))


def _without_a_column(layout: Layout, wanted: str) -> tuple[Layout, str | None]:
    """The place may head a column of values, or be in a column whose heading is not known."""
    labels = list(dict.fromkeys(x.label for x in layout.values))
    words = {
        column: [x for x in dict.fromkeys(line.cells[column] for line in layout.lines) if x]
        for column in range(len(layout.labels))
        if column not in layout.roles.values()
    }
    words = {i: x for i, x in words.items() if x and not any(map(cells.is_number, x))}
    for column, sample in words.items():
        if places.matches(wanted, sample):
            return of_one_place(replace(layout, roles=layout.roles | {"location": column}))
    if len(heads := places.matches(wanted, labels)) == 1:
        return replace(layout, values=[x for x in layout.values if x.label in heads]), heads[0]
    said = [*layout.titles, *labels, *(x[0] for x in words.values() if len(x) == 1)]
    if other := places.other_country(wanted, said):
        raise layout.request.fault(
            f"it is a table of {other}, not of {wanted}; give a table of {wanted}, or set "
            f"location to {other}"
        )
    return layout, None
