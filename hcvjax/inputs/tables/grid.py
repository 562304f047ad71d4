"""A file as rows of text cells, whether it is CSV, aligned text or a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from hcvjax._errors import HcvjaxError, listed
from hcvjax.inputs import text

LIMIT_MEGABYTES = 50
_UNPACKED_LIMIT_MEGABYTES = 200
_HEADER_WITHIN_ROWS = 200
# By a file's first bytes.
_UNREAD_KINDS = {
    b"\x1f\x8b": "it is compressed; unpack it",
    b"\xd0\xcf\x11\xe0": "it is an .xls workbook, or has a password; save it as .xlsx or CSV",
    b"%PDF": "it is a PDF; copy its table into a spreadsheet, and save that as .xlsx or CSV",
}
Rows = list[list[str]]


class Grid(NamedTuple):
    """Row i is row i + 1 of the file."""

    rows: Rows
    header: int
    may_have_decimal_commas: bool
    remark: str | None


def read_grid(
    path: Path, sheet: str | None, encoding: str | None, find_header: Callable[[Rows], int | None]
) -> Grid:
    """Takes the first way of splitting the file in which `find_header` finds a table."""
    content = text.read_bytes(path, LIMIT_MEGABYTES)
    for mark, problem in _UNREAD_KINDS.items():
        if content.startswith(mark):
            raise HcvjaxError(f"{path}: {problem}")
    if content.startswith(b"PK\x03\x04"):
        sheets = _sheets(path, content)
        tables = {
            name: row
            for name, rows in sheets.items()
            if (row := find_header(rows[:_HEADER_WITHIN_ROWS])) is not None
        }
        if tables and (sheet not in tables if sheet else len(tables) > 1):
            raise HcvjaxError(
                f"{path}: set sheet to one of its sheets with a table: {listed(tables)}"
            )
        for name, header in tables.items():
            if sheet in (None, name):
                return Grid(sheets[name], header, False, None)
    else:
        decoded, code_page = text.decode(path, content, encoding)
        lines = decoded.split("\n")
        for separator in (";", "\t", "|", ",", r"\s{2,}|\t", r"\s+"):
            if (
                row := find_header(_split(path, lines[:_HEADER_WITHIN_ROWS], separator))
            ) is not None:
                remark = code_page and f"read as {code_page}"
                return Grid(_split(path, lines, separator), row, separator != ",", remark)
    raise HcvjaxError(
        f"{path}: no table by age was found; head the column of ages with Age, and put values "
        "beside it"
    )


def _split(path: Path, lines: list[str], separator: str) -> Rows:
    if len(separator) > 1:
        return [re.split(separator, line.strip()) for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: Rows = []
    try:
        for row in reader:
            rows.append([" ".join(cell.split()) for cell in row])
            rows.extend([] for _ in range(reader.line_num - len(rows)))  # a cell of several lines
    except csv.Error:
        raise HcvjaxError(
            f"{path}, row {len(rows) + 1}: a cell never ends; close its quotation mark"
        ) from None
    return rows


def _sheets(path: Path, content: bytes) -> dict[str, Rows]:
    import openpyxl  # slow to import, and seldom needed

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        text.check_size(path, unpacked, _UNPACKED_LIMIT_MEGABYTES)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not used
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # other programs often state them wrongly
            return {
                sheet.title: [
                    [_cell(value) for value in row] for row in sheet.iter_rows(values_only=True)
                ]
                for sheet in book.worksheets
            }
    except HcvjaxError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise HcvjaxError(
            f"{path}: not a readable workbook; unpack it if it is a zip archive, or save it again "
            "as .xlsx or CSV"
        ) from None


def _cell(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())
