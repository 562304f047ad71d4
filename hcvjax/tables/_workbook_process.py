"""Read an xlsx, xls, xlsb or ods workbook in a process of its own.

Calamine sets memory aside for every cell up to the furthest, and aborts if there is none. Only a
separate process can be stopped before that, whatever the format. The request comes pickled on
standard input, and the sheets or the problem go pickled to standard output.
"""

import io
import os
import pickle
import sys
import threading
import time

import psutil
import python_calamine

_SECONDS_BETWEEN_CHECKS = 0.005


def _stop_above(most_bytes: int) -> None:
    while psutil.Process().memory_info().rss < most_bytes:
        time.sleep(_SECONDS_BETWEEN_CHECKS)
    os._exit(1)


def _read(content: bytes, wanted: str | None, most_cells: int, most_bytes: int) -> object:
    """Return the rows by sheet, a problem in words, or None if a sheet is too large."""
    threading.Thread(target=_stop_above, args=[most_bytes], daemon=True).start()
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {}
        for name in [x for x in book.sheet_names if x == wanted] or book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > most_cells:
                return None
            sheets[name] = sheet.to_python(skip_empty_area=False)
    except python_calamine.PasswordError:
        return "it has a password; save it without one"
    except BaseException as error:  # A damaged file can make calamine panic, which is no Exception.
        if isinstance(error, MemoryError) or "limit exceeded" in str(error):
            return None
        return "not a readable workbook; unpack it if it is a zip archive, or save it as .xlsx"
    return sheets


if __name__ == "__main__":
    pickle.dump(_read(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
