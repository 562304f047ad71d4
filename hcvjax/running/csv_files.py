"""This module writes tables as CSV files that are safe in a spreadsheet, and reads them back.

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

import numpy as np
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
_NEEDS_QUOTING = re.compile(r'[,"\r\n]')
# From pandas 3.1 floats are always read exactly, and the option is deprecated.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def to_csv(table: pd.DataFrame) -> bytes:
    """Return the content of the table's file.

    Each distinct value of a column is formatted once, which is several times as fast.
    """
    headers = [str(name) for name in table]
    needs_mark = any(_NEEDS_GUARD.search(header) for header in headers)
    columns = []
    for name in table:
        codes, distinct = pd.factorize(table[name])
        values = distinct.tolist()
        needs_mark |= any(_needs_more_guards(x) for x in values if isinstance(x, str))
        cells = [_as_cell(x) if isinstance(x, str) else str(x) for x in values]
        # A missing value has the code -1, which picks the empty cell at the end.
        columns.append(np.array([*cells, ""], object)[codes].tolist())
    rows = [map(_as_cell, headers), *zip(*columns, strict=True)]
    # A row of one empty cell is quoted, or a reader would skip it as a blank line.
    lines = [",".join(row) or '""' for row in rows]
    content = "\n".join([*lines, ""]).encode(errors="replace")
    return codecs.BOM_UTF8 + content if needs_mark or not content.isascii() else content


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
    is_marked = content.startswith(codecs.BOM_UTF8)
    for name in table:
        if not pd.api.types.is_numeric_dtype(table[name]):
            table[name] = _unguarded(table[name], _GUARD if is_marked else _PLAIN_GUARD)
    if is_marked:
        table.columns = [_GUARD.sub("", header) for header in table]
    return table


def _as_cell(text: str) -> str:
    """Return the text with its guards, and quoted if CSV requires that."""
    text = _NEEDS_GUARD.sub("'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTING.search(text) else text


def _needs_more_guards(text: str) -> bool:
    """Return whether a cell's text needs a guard that a plain file cannot hold."""
    return _NEEDS_GUARD.sub("'", text) != _NEEDS_PLAIN_GUARD.sub("'", text)


def _unguarded(column: pd.Series, guard: re.Pattern[str]) -> pd.Series:
    """Return the column with each match of `guard` taken out of its text."""
    guarded = [x for x in column.unique() if isinstance(x, str) and guard.search(x)]
    return column.replace({x: guard.sub("", x) for x in guarded}) if guarded else column
