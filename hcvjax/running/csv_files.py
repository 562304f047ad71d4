"""Write tables as CSV files that are safe in a spreadsheet, and read them back.

An apostrophe, called a guard here, goes before any text that a spreadsheet would run as a formula.
Text that only looks guarded gets a guard too, so that reading can always take exactly one off.

A file is in one of two forms, and its first bytes say which. A plain file has guards only at the
start of its cells. A marked file starts with UTF-8's byte-order mark, without which Excel garbles
text that is not ASCII, and has guards in its headers and within its text too. A table is written
plain whenever that is safe. Earlier versions wrote only plain files, so theirs read as before.
"""

import codecs
import io
import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

# A spreadsheet runs a cell that starts with one of these characters as a formula.
_FORMULA = r"[=+\-@\t\r]"
# Where a comma is the decimal sign, a spreadsheet splits at semicolons or tabs. It then overlooks
# our quoting, so a cell can also begin after a line break, and may lose its opening quote marks.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_NEEDS_GUARD = re.compile(rf"""{_CELL_START}(?=["']*{_FORMULA})""")
_GUARD = re.compile(rf"""{_CELL_START}'(?=["']*{_FORMULA})""")
_NEEDS_PLAIN_GUARD = re.compile(rf"^(?='*{_FORMULA})")
_PLAIN_GUARD = re.compile(rf"^'(?='*{_FORMULA})")
# From pandas 3.1 floats are always read exactly, and the option is deprecated.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def to_csv(table: pd.DataFrame) -> bytes:
    """Return the content of the table's file."""
    guarded = _substituted(table, _NEEDS_GUARD, "'").rename(
        columns=lambda x: _NEEDS_GUARD.sub("'", str(x))
    )
    text: str = guarded.to_csv(index=False, lineterminator="\n")
    if "\r" in text:  # A cell is quoted only for the characters of the line's own end.
        text = guarded.to_csv(index=False, lineterminator="\r\n")
    content = text.encode(errors="replace")
    is_plain = content.isascii() and guarded.equals(_substituted(table, _NEEDS_PLAIN_GUARD, "'"))
    return content if is_plain else codecs.BOM_UTF8 + content


def read_csv(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    """Return the table in a file that `to_csv` wrote, with its guards taken off.

    The `text_columns` stay text even if their cells look like numbers.
    """
    content = path.read_bytes()
    table = pd.read_csv(
        io.BytesIO(content),
        dtype=dict.fromkeys(text_columns, str),
        keep_default_na=False,  # A strategy may be named None or NA.
        na_values=[""],
        **_EXACT_FLOATS,
    )
    if not content.startswith(codecs.BOM_UTF8):
        return _substituted(table, _PLAIN_GUARD, "")
    return _substituted(table, _GUARD, "").rename(columns=lambda x: _GUARD.sub("", x))


def _substituted(table: pd.DataFrame, pattern: re.Pattern[str], new: str) -> pd.DataFrame:
    """Return the table with each match of `pattern` in its text replaced."""
    changes = {
        name: {x: pattern.sub(new, x) for x in texts}
        for name, column in table.select_dtypes(exclude="number").items()
        if (texts := [x for x in column.unique() if isinstance(x, str) and pattern.search(x)])
    }
    return table.replace(changes) if changes else table
