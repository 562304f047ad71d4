"""Read a user's file as text, within a limit on its size."""

from pathlib import Path

from hcvjax._errors import HcvjaxError

_UNICODE = "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"
_WINDOWS_CODE_PAGES = tuple(f"cp{x}" for x in range(1250, 1258))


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
    import chardet  # Most runs read no file of the user's.

    known = *_UNICODE, *_WINDOWS_CODE_PAGES
    name = encoding or chardet.detect(
        content, max_bytes=len(content) + 1, include_encodings=known, compat_names=False
    ).get("encoding")
    try:
        text = content.decode(name or "utf-8")
    except (UnicodeError, LookupError):
        text = "\0"
    if "\0" in text:
        raise HcvjaxError(
            f"{path}: this is not text in {name or 'UTF-8'}; save it as UTF-8, or a table as .xlsx"
        )
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return text, name if name in _WINDOWS_CODE_PAGES and not encoding else None
