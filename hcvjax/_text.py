"""This module alone checks the size of a user's file, and finds its encoding."""

import codecs
from pathlib import Path

from charset_normalizer import from_bytes

from hcvjax._errors import HcvjaxError

_WINDOWS_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
]
_LEAST_SHARE_OF_ZEROS_IN_UTF16 = 0.05  # This is assumed.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_bytes(path: Path, limit_megabytes: int) -> bytes:
    try:
        if path.is_dir():
            raise HcvjaxError(f"{path} is a folder; name a file in it")
        if not path.is_file():
            raise HcvjaxError(f"{path}: no such file; check the path")
        check_size(path, path.stat().st_size, limit_megabytes)
        return path.read_bytes()
    except OSError as error:
        raise HcvjaxError(f"{path}: {error.strerror}; check that it can be read") from None


def check_size(path: Path, size_bytes: int, limit_megabytes: int) -> None:
    if size_bytes > limit_megabytes * 10**6:
        raise HcvjaxError(
            f"{path}: {size_bytes / 1e6:,.1f} MB is over the limit of {limit_megabytes} MB; "
            "save only what your region needs"
        )


def decode(path: Path, content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """Return the text with plain line ends, and the code page if one had to be inferred."""
    inferred = None
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), None
    )
    if encoding is None:
        encoding = _detect(content)
        inferred = encoding if encoding in _WINDOWS_CODE_PAGES else None
    try:
        text = content.decode(encoding)
    except (UnicodeError, LookupError):
        text = "\0"
    if "\0" in text:
        raise HcvjaxError(
            f"{path}: this is not text in {encoding}; save it as UTF-8, or a table as .xlsx"
        )
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), inferred


def _detect(content: bytes) -> str:
    # In UTF-16 every digit has a zero byte, so a stray one is no sign of it.
    if content.count(b"\0") > _LEAST_SHARE_OF_ZEROS_IN_UTF16 * len(content):
        best = from_bytes(content, cp_isolation=["utf_16_le", "utf_16_be"]).best()
        return best.encoding if best else "utf-16"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        matches = list(from_bytes(content, cp_isolation=_WINDOWS_CODE_PAGES))
        # A few accents fit many code pages equally well, and the Western one is the commonest.
        tied = [
            name for x in matches if x.chaos <= matches[0].chaos for name in x.could_be_from_charset
        ]
        return "cp1252" if "cp1252" in tied or not tied else matches[0].encoding
    return "utf-8"
