"""The sheets of an xlsx, xls, xlsb or ods workbook, as rows of text."""

import io
import re
import zipfile
from pathlib import Path

from hcvjax import _text
from hcvjax._errors import HcvjaxError
from hcvjax.tables.request import text_of

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNPACKED_LIMIT_MEGABYTES = 200
_MOST_CELLS = 30_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def sheets_of(path: Path, content: bytes, wanted: str | None) -> dict[str, list[list[str]]]:
    """The sheet that is wanted, or every sheet if there is none of that name."""
    import python_calamine  # seldom needed

    try:
        if content.startswith(_ZIP):
            _check_unpacked(path, zipfile.ZipFile(io.BytesIO(content)))
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            name: [
                [text_of(value) for value in row]
                for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in book.sheet_names
            if name == wanted or wanted not in book.sheet_names
        }
    except (HcvjaxError, KeyboardInterrupt, SystemExit):
        raise
    except python_calamine.PasswordError:
        raise HcvjaxError(f"{path}: it has a password; save it without one") from None
    except BaseException:  # a damaged file can make calamine panic, which is no Exception
        raise HcvjaxError(
            f"{path}: not a readable workbook; unpack it if it is a zip archive, or save it again "
            "as .xlsx or CSV"
        ) from None


def _check_unpacked(path: Path, archive: zipfile.ZipFile) -> None:
    unpacked = sum(part.file_size for part in archive.infolist())
    _text.check_size(path, unpacked, _UNPACKED_LIMIT_MEGABYTES)
    # Calamine sets memory aside for every cell up to the furthest, and aborts if there is none.
    for name in archive.namelist():
        letters, last_row = set(), 0
        for cell in _FILLED_CELL.finditer(archive.read(name)):
            letters.add(cell[1].decode())
            last_row = max(last_row, int(cell[2]))
        last_column = max(letters, key=_column_number, default="")
        if _column_number(last_column) * last_row > _MOST_CELLS:
            raise HcvjaxError(
                f"{path}: a sheet reaches to column {last_column} and row {last_row}, which is "
                f"over the limit of {_MOST_CELLS:,} cells; copy the table to a new workbook"
            )


def _column_number(letters: str) -> int:
    return sum((ord(x) - ord("A") + 1) * 26**place for place, x in enumerate(reversed(letters)))
