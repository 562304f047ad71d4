"""What the command prints. Text from users' files is never read as markup."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hcvjax.engine.scheduler import Progress

_PIPED_WIDTH = 120
_MOST_COLUMNS_ON_ONE_LINE = 4


class Screen:
    """Results go to standard output, and progress to standard error."""

    def __init__(self, *, quiet: bool, progress: bool | Progress = False) -> None:
        """`progress` shows it even when `quiet`, or is told of it."""
        self._progress = progress
        self._out, self._err = (
            Console(stderr=stderr, quiet=silent, markup=False, highlight=False, emoji=False)
            for stderr, silent in ((False, quiet), (True, quiet and progress is not True))
        )
        if not self._out.is_terminal:
            self._out.width = _PIPED_WIDTH

    def of_a_job(self) -> "Screen":
        """In a sweep."""
        return Screen(quiet=True, progress=self._progress)

    def say(self, line: str) -> None:
        self._out.print(line, soft_wrap=True)

    def table(self, cells: pd.DataFrame) -> None:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for number, name in enumerate(cells.columns):
            # A long heading breaks best at its first comma.
            heading = name.replace(", ", ",\n", 1) if number else name
            table.add_column(Text(heading), overflow="fold")
        if len(cells.columns) > _MOST_COLUMNS_ON_ONE_LINE:  # or an interval breaks anywhere
            cells = cells.replace(r" (\(\S+ to \S+\))$", r"\n\1", regex=True)
        for row in cells.to_numpy():
            table.add_row(*map(Text, row))
        self._out.print(table)

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        """A bar on a terminal; elsewhere a line for each quarter of a long experiment."""
        if callable(self._progress):
            yield self._progress
            return
        if not self._err.is_terminal:
            quarters: dict[str, int] = {}

            def report(name: str, done: int, total: int) -> None:
                quarter = (
                    4 * done // total
                    if not quarters or name == next(iter(quarters))
                    else 4 * (done == total)
                )
                if quarter > quarters.setdefault(name, 0):
                    quarters[name] = quarter
                    self._err.print(f"{name}: {done}/{total}", soft_wrap=True)

            yield report
            return
        columns = (
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
        )
        with bars.Progress(*columns, console=self._err, transient=True) as bar:
            task = bar.add_task("Compiling")
            yield lambda name, done, total: bar.update(
                task, description=name, completed=done, total=total
            )
