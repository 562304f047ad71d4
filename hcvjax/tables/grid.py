"""A source as rows of text cells, whether it is CSV, aligned text, a workbook or a DataFrame."""

import csv
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from hcvjax import _text
from hcvjax._errors import HcvjaxError, listed
from hcvjax.tables import header, workbook
from hcvjax.tables.header import Header, Rows
from hcvjax.tables.request import Request, text_of

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
LIMIT_MEGABYTES = 50
_SEPARATORS = (";", "\t", "|", ",", r"\s{2,}|\t", r"\s+")
# By a file's first bytes.
_UNREAD_KINDS = {
    rb"\x1f\x8b": "it is compressed; unpack it",
    rb"%PDF": "it is a PDF; copy its table into a spreadsheet, and save that as .xlsx or CSV",
    rb"(?i)\s*<(!doctype|html|table|\?xml)": "it is a web page or XML; open it in a spreadsheet, "
    "and save that as .xlsx or CSV",
}


class Grid(NamedTuple):
    """Row i is row i + 1 of the file."""

    rows: Rows
    header: Header
    sheet: str = ""
    may_have_decimal_commas: bool = False
    remark: str | None = None


def name_of(source: Source) -> str:
    return str(Path(source)) if isinstance(source, str | os.PathLike) else "DataFrame"


def read_grid(source: Source, request: Request) -> Grid:
    if not isinstance(source, str | os.PathLike):
        return _of_sheets({"": _rows_of_frame(source)}, request)
    path = Path(source)
    content = _text.read_bytes(path, LIMIT_MEGABYTES)
    for mark, problem in _UNREAD_KINDS.items():
        if re.match(mark, content):
            raise request.fault(problem)
    if workbook.is_workbook(content):
        return _of_sheets(workbook.sheets_of(path, content, request.sheet), request)
    return _of_text(*_text.decode(path, content, request.encoding), request)


def _of_sheets(sheets: dict[str, Rows], request: Request) -> Grid:
    tops = {name: rows[: header.rows_to_search(request)] for name, rows in sheets.items()}
    tables = header.find(tops, request)
    is_missing = request.sheet and request.sheet not in sheets and "" not in sheets
    if is_missing:
        raise request.fault(
            f"it has no sheet {request.sheet}; set sheet to one of: {listed(tables or sheets)}"
        )
    if len(tables) > 1:
        raise request.fault(f"set sheet to one of its sheets with a table: {listed(tables)}")
    if not tables:
        raise header.not_found(list(tops.values()), request)
    name, found = tables.popitem()
    return Grid(sheets[name], found, name)


def _of_text(content: str, code_page: str | None, request: Request) -> Grid:
    """Takes the first way of splitting the lines that shows a table."""
    lines = content.split("\n")
    top = lines[: header.rows_to_search(request)]
    tops = {separator: _split(top, separator, request) for separator in _SEPARATORS}
    for separator, found in header.find(tops, request, first_only=True).items():
        remark = code_page and f"read as {code_page}"
        return Grid(_split(lines, separator, request), found, "", separator != ",", remark)
    raise header.not_found(list(tops.values()), request)


def _split(lines: list[str], separator: str, request: Request) -> Rows:
    if len(separator) > 1:
        return [re.split(separator, line.strip()) for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: Rows = []
    try:
        for row in reader:
            rows.append([" ".join(cell.split()) for cell in row])
            rows.extend([] for _ in range(reader.line_num - len(rows)))  # a cell of several lines
    except csv.Error:
        raise request.fault("a cell never ends; close its quotation mark", len(rows) + 1) from None
    return rows


def _rows_of_frame(frame: "pd.DataFrame") -> Rows:
    """The headings come first, as in the frame's CSV file."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise HcvjaxError(f"path: {type(frame).__name__} is no table; give a path or a DataFrame")
    # An index of whole numbers without a name only counts the rows.
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    headings = [
        [re.sub(r"^Unnamed: \d+.*", "", text_of(x)) for x in frame.columns.get_level_values(level)]
        for level in range(frame.columns.nlevels)
    ]
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return headings + [[text_of(value) for value in row] for row in values]
