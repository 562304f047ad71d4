"""The command and `hcvjax.run` share these arguments."""

import argparse
from pathlib import Path
from typing import NoReturn

from hcvjax._errors import HcvjaxError


class Parser(argparse.ArgumentParser):
    """This parser refuses in one line, and does not exit."""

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
