"""How a user names a column: by its heading, or by its number from 1."""

from collections.abc import Sequence

from hcvjax._errors import listed
from hcvjax.tables.cells import plain
from hcvjax.tables.request import Request


def columns_named(name: str, headings: Sequence[str]) -> list[int]:
    """The exact heading comes first, as lx and Lx are different columns."""
    exact = [column for column, heading in enumerate(headings) if heading == name]
    alike = [column for column, x in enumerate(headings) if plain(x) and plain(x) == plain(name)]
    is_number = name.isdecimal() and 0 < int(name) <= len(headings)
    return exact or alike or ([int(name) - 1] if is_number else [])


def column_named(name: str, headings: Sequence[str], key: str, request: Request) -> int:
    columns = columns_named(name, headings)
    if len(columns) > 1:
        raise request.fault(
            f"several columns are headed {name}; in {key}, give the number of one: "
            f"{listed(column + 1 for column in columns)}"
        )
    if not columns:
        raise request.fault(
            f"it has no column {name}; in {key}, give a column's number or one of: "
            f"{listed(dict.fromkeys(filter(None, headings)))}"
        )
    return columns[0]


def key_for(column: int, headings: Sequence[str]) -> str:
    """A name for the column that needs no quotation marks, even on the command line."""
    heading = headings[column] if column < len(headings) else ""
    for name in (heading, plain(heading)):
        is_simple = name.isascii() and name.replace(" ", "").replace("_", "").isalnum()
        if is_simple and columns_named(name, headings) == [column]:
            return name
    return str(column + 1)
