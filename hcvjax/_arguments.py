"""The command and `hcvjax.run` share these arguments, and reports print them."""

import argparse
import re
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn

from hcvjax._errors import HcvjaxError

# Inside double quotes, a Unix shell would still read these.
_READ_IN_DOUBLE_QUOTES = re.compile(r'["$`!\n]|\\(\\|$)')


def command_line(arguments: Iterable[str]) -> str:
    """Return the command with these arguments, as Unix shells and Windows both take it.

    Windows knows only double quotes. Single ones are left for text that no one form would suit.
    """

    def quoted(text: str) -> str:
        as_unix = shlex.quote(text)
        return as_unix if as_unix == text or _READ_IN_DOUBLE_QUOTES.search(text) else f'"{text}"'

    return " ".join(["hcvjax", *map(quoted, arguments)])


class Parser(argparse.ArgumentParser):
    """A parser that refuses in one line, and does not exit."""

    def __init__(self, *, add_help: bool) -> None:
        super().__init__(
            prog="hcvjax",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
            add_help=add_help,
        )
        self.add_argument("overrides", nargs="*", metavar="key=value", help="Hydra overrides")
        self.add_argument("-m", "--multirun", action="store_true", help="sweep over key=a,b,c")
        self.add_argument(
            "-cd",
            "--config-dir",
            type=Path,
            action="append",
            default=[],
            metavar="DIR",
            help="also look for Hydra configs here, as for +experiment=NAME",
        )

    def error(self, message: str) -> NoReturn:
        raise HcvjaxError(f"{message}; see hcvjax --help")
