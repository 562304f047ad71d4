"""Turn CSV, aligned text, a workbook or a DataFrame into rows of text cells."""

import csv
import io
import os
import pickle
import re
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hcvjax import _text
from hcvjax._errors import HcvjaxError, listed
from hcvjax.tables import header
from hcvjax.tables.request import Request, Source, text_of

_LIMIT_MEGABYTES = 50
_UNPACKED_LIMIT_MEGABYTES = 200
# A table may span so many cells, and more for each byte that it holds. One stray cell holds little.
_SPARE_CELLS = 4_000_000
_CELLS_PER_CHARACTER = 4
_MOST_CELLS_IN_A_SHEET = 30_000_000
# A workbook's memory is allowed in the same way. Full sheets were measured at under half of this.
_SPARE_MEMORY_BYTES = 400 * 10**6
_MEMORY_PER_BYTE = 30
_MOST_MEMORY_BYTES = 2 * 10**9
_TOO_LARGE = "it spans too many cells; delete any far from the table, or name its sheet"
_DELIMITERS = ";\t|,"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # These begin a zip archive and an xls file.
_PROBLEM_BY_FIRST_BYTES = {
    rb"\x1f\x8b": "it is compressed; unpack it",
    rb"%PDF": "it is a PDF; copy its table into a spreadsheet, and save that as .xlsx or CSV",
    rb"(?i)\s*<(!doctype|html|table|\?xml)": "it is a web page or XML; open it in a spreadsheet, "
    "and save that as .xlsx or CSV",
}


class RawTable(NamedTuple):
    """Row i is row i + 1 of the file."""

    rows: header.Rows
    header: header.Header
    sheet: str = ""
    may_have_decimal_commas: bool = False
    guessed_code_page: str | None = None


def read(source: Source, request: Request) -> RawTable:
    if not isinstance(source, str | os.PathLike):
        return _of_sheets({"": _rows_of_frame(source)}, request)
    content = _text.read_bytes(Path(source), _LIMIT_MEGABYTES)
    for mark, problem in _PROBLEM_BY_FIRST_BYTES.items():
        if re.match(mark, content):
            raise request.fault(problem)
    if content.startswith(_WORKBOOK_MARKS):
        return _of_sheets(_sheets_of_workbook(content, request), request)
    return _of_text(*_text.decode(Path(source), content, request.encoding), request)


def _sheets_of_workbook(content: bytes, request: Request) -> dict[str, header.Rows]:
    """Return the sheet that is wanted, or every sheet if there is none of that name."""
    size_bytes = len(content)
    with suppress(Exception):  # An xls file is no archive, and calamine reports a damaged one.
        size_bytes = sum(x.file_size for x in zipfile.ZipFile(io.BytesIO(content)).infolist())
    _text.check_size(Path(request.name), size_bytes, _UNPACKED_LIMIT_MEGABYTES)
    most_cells = min(_SPARE_CELLS + size_bytes, _MOST_CELLS_IN_A_SHEET)
    most_bytes = min(_SPARE_MEMORY_BYTES + _MEMORY_PER_BYTE * size_bytes, _MOST_MEMORY_BYTES)
    command = [sys.executable, "-P", str(Path(__file__).with_name("_workbook_process.py"))]
    question = pickle.dumps((content, request.sheet, most_cells, most_bytes))
    reader = subprocess.run(command, input=question, capture_output=True, check=False)
    sheets = None if reader.returncode else pickle.loads(reader.stdout)
    if not isinstance(sheets, dict):
        raise request.fault(sheets or _TOO_LARGE)
    return {name: [list(map(text_of, row)) for row in rows] for name, rows in sheets.items()}


def _of_sheets(sheets: dict[str, header.Rows], request: Request) -> RawTable:
    tops = {name: rows[: request.rows_to_search] for name, rows in sheets.items()}
    tables = header.find(tops, request)
    if request.sheet and request.sheet not in sheets and "" not in sheets:
        names = listed(tables or sheets)
        raise request.fault(f"it has no sheet {request.sheet}; set sheet to one of: {names}")
    if len(tables) > 1:
        raise request.fault(f"several sheets hold a table; set sheet to one of: {listed(tables)}")
    if not tables:
        raise header.not_found(list(tops.values()), request)
    name, found = tables.popitem()
    return RawTable(sheets[name], found, name)


def _of_text(content: str, code_page: str | None, request: Request) -> RawTable:
    """Take the first way of splitting the lines that shows a table."""
    characters = len(content) - sum(map(content.count, f'{_DELIMITERS}\n" '))
    most_cells = _SPARE_CELLS + _CELLS_PER_CHARACTER * characters
    lines = content.split("\n", most_cells)
    width = 1 + max(line.count(mark) for line in set(lines) for mark in _DELIMITERS)
    if len(lines) * width > most_cells:
        raise request.fault(_TOO_LARGE)
    top = lines[: request.rows_to_search]
    tops = {mark: _split(top, mark, request) for mark in _DELIMITERS}
    if not any(map(header.has_column_of_ages, tops.values())):  # Spaces would cut "0 à 14" short.
        tops |= {mark: _split(top, mark, request) for mark in (r"\s{2,}|\t", r"\s+")}
    for mark, found in header.find(tops, request).items():
        if len(lines) * len(tops[mark][found.row]) > most_cells:
            raise request.fault(_TOO_LARGE)
        return RawTable(_split(lines, mark, request), found, "", mark != ",", code_page)
    raise header.not_found(list(tops.values()), request)


def _split(lines: list[str], separator: str, request: Request) -> header.Rows:
    if len(separator) > 1:
        return [re.split(separator, line.strip()) for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: header.Rows = []
    try:
        for row in reader:
            rows.append([" ".join(cell.split()) for cell in row])
            rows.extend([] for _ in range(reader.line_num - len(rows)))  # A cell may span lines.
    except csv.Error:
        raise request.fault("a cell never ends; close its quotation mark", len(rows) + 1) from None
    return rows


def _rows_of_frame(frame: Source) -> header.Rows:
    """Put the headings first, as in the frame's CSV file."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise HcvjaxError(f"path: {type(frame).__name__} is no table; give a path or a DataFrame")
    # An index of whole numbers without a name only counts the rows.
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[x or "" for x in frame.index.names], allow_duplicates=True)
    levels = map(frame.columns.get_level_values, range(frame.columns.nlevels))
    headings = [[re.sub(r"^Unnamed: \d+.*", "", text_of(x)) for x in level] for level in levels]
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return headings + [[text_of(value) for value in row] for row in values]
